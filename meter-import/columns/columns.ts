import { quote } from '../../shared/errors.ts';
import {
  type Column,
  dividesRows,
  holdsUnits,
  isNumeric,
  named,
  numbered,
  surveyOf,
  type TimeColumns,
  timeColumnsOf,
} from '../../shared/files/csv/columns.ts';
import { isNoValue } from '../../shared/files/csv/numbers.ts';
import type { Table } from '../../shared/files/csv/table.ts';
import { MS_PER_MINUTE } from '../../shared/time/steps.ts';
import { listed } from '../../shared/wording.ts';
import { type ImportOptions, ROLES } from '../job.ts';
import { meaningOf, saysGas, unitOf } from './names.ts';

/** In order of preference: a connection keeps its number when its meter is changed. */
const HOMES = ['nmi|ean|mpan|mprn|cups|pod|prm', 'home|house|household|customer|site|building|lc ?lid', 'meter'].map(
  (names) => new RegExp(`^(${names})( ?(id|name|code|number|no))?$`),
);
const SERIES = /entity|statistic id|register|channel|direction|richting|series|sensor|field|category|type$|obis/;
const NO_SERIES = /stat(us|ut)|quality|valid|note|comment|meter ?type/;
const VALUE = /^(state|value|volume|read(ing)? value|wert|messwert|quantity|amount|waarde|valeur)\b/;
const LENGTH =
  /^(\w*intervall?e?|duration|dauer|duur|resolution|pas)( length)?( (in |en )?(s|sec|seconds|min|minutes|minuten))?$/;
const USUAL_MINUTES = [5, 10, 15, 20, 30, 60];
/** As in "0.42 kWh". */
export const UNIT_AFTER_NUMBER = /(?<=\d)\s?([kM]?Wh?)$/i;

/** What each column of a table is for. */
export interface Columns extends TimeColumns {
  readonly survey: readonly Column[];
  readonly home?: number;
  /** In a table with one value per row: the column that names its quantity. */
  readonly series?: number;
  /** Those that give the values' unit, the length of their interval, and whether they are of gas. */
  readonly units: readonly number[];
  readonly lengths: readonly number[];
  readonly fuel?: number;
  readonly values: readonly number[];
  /** Those of a shorter table beside this one, with times of its own, such as the totals of days. */
  readonly aside: readonly number[];
}

export function columnNamed(table: Table, flag: string, name: string | undefined): number | undefined {
  if (name === undefined) return undefined;
  const columns = numbered(table.header).map((own, index) => ({ name: own, index }));
  const found = named(columns, name);
  if (found.length === 1 || (found.length > 1 && table.header[found[0].index] === name)) return found[0].index;
  const cause = found.length > 1 ? `${quote(name)} fits each of` : `there is no column ${quote(name)}, only`;
  throw table.error(
    table.headerLine,
    `${flag}: ${cause} ${listed((found.length > 1 ? found : columns).map((each) => each.name))}`,
  );
}

/** The length in a cell such as "15min", "PT1H", "QH" or "900"; NaN for any other. */
export function lengthMsOf(cell: string): number {
  const [, count, unit] = /^(?:PT)?(\d+) ?(h|m|s|)[a-z]*$/i.exec(cell === 'QH' ? '15' : cell) ?? [];
  const minutes =
    Number(count) * ({ h: 60, m: 1, s: 1 / 60 }[unit?.toLowerCase()] ?? (Number(count) > 60 ? 1 / 60 : 1));
  return unit || USUAL_MINUTES.includes(minutes) ? Math.round(minutes * MS_PER_MINUTE) : Number.NaN;
}

export function columnsOf(table: Table, options: ImportOptions): Columns {
  const survey = surveyOf(table, UNIT_AFTER_NUMBER);
  const flagged = (flag: string, name?: string): Column | undefined => survey[columnNamed(table, flag, name) ?? -1];
  const cellsOf = ({ index }: Column): string[] =>
    table.rows.map((row) => table.cell(row, index)).filter((cell) => !isNoValue(cell));
  const times = timeColumnsOf(table, survey, flagged('--time-column', options.timeColumn)?.index);
  const aside = survey.filter(({ index, filled }) => {
    const own: Column | undefined = survey[times.all.findLast((time) => time < index) ?? -1];
    return (
      !times.all.includes(index) && filled > 0 && filled <= own?.filled && 2 * own.filled < survey[times.time].filled
    );
  });
  let rest = survey.filter((column) => !times.all.includes(column.index) && !aside.includes(column));

  const isName = (column: Column): boolean => {
    if (!isNumeric(column)) return true;
    const ids = [...new Set(cellsOf(column))];
    const isBeforeValues = rest.some((other) => other.index > column.index && isNumeric(other));
    return isBeforeValues && ids.length <= table.rows.length / 2 && ids.every((cell) => /^\d+$/.test(cell));
  };
  const home = options.wide
    ? undefined
    : (flagged('--home-column', options.homeColumn) ??
      HOMES.flatMap((name) => rest.filter(({ words, filled }) => name.test(words) && filled > 0)).find(isName));
  const units = rest.filter(holdsUnits);
  const lengths = rest.filter(
    (column) => LENGTH.test(column.words) && column.filled > 0 && cellsOf(column).every(lengthMsOf),
  );
  const flaggedSeries = flagged('--series-column', options.seriesColumn);
  rest = rest.filter((column) => ![home, flaggedSeries, ...units, ...lengths].includes(column));

  const flaggedNames = ROLES.flatMap((role) => options[role] ?? []);
  const isHinted = ({ words, name }: Column): boolean => VALUE.test(words) || unitOf(name) !== undefined;
  let numeric = rest.filter(
    (column) =>
      options.wide ||
      isNumeric(column) ||
      flaggedNames.includes(column.name) ||
      (column.numbers > 0 && isHinted(column)) ||
      // An empty column of exports still shows that the one beside it is the grid's.
      (column.filled === 0 && meaningOf(column.name) === 'export'),
  );
  if (numeric.length === 0) numeric = rest.filter(isHinted);
  const meant = numeric.filter(({ name }) => (meaningOf(name) ?? 'other') !== 'other');
  const flaggedValue = flagged('--value-column', options.valueColumn);
  const value =
    flaggedValue ??
    numeric.find(({ words }) => VALUE.test(words)) ??
    [numeric, meant].find((columns) => columns.length === 1)?.[0];

  const labels = rest.filter((column) => !numeric.includes(column) && !NO_SERIES.test(column.words));
  const hasRole = (label: string): boolean => !['other', 'plain', 'gas', undefined].includes(meaningOf(label));
  const keys = [...times.all, ...(home ? [home.index] : [])];
  const series =
    flaggedSeries ??
    (value === undefined || options.wide
      ? undefined
      : (labels.find(({ words }) => /^(entity|statistic) id$/.test(words)) ??
        labels.find(({ texts }) => [...texts].some(hasRole) && ![...texts].every(saysGas)) ??
        labels.find(({ words, texts }) => SERIES.test(words) && texts.size > 1) ??
        labels.find((column) => !options.repeats && dividesRows(table, column, keys))));
  if (series !== undefined && value === undefined) {
    throw table.error(table.headerLine, 'name the column that holds the numbers with --value-column');
  }
  const values = value !== undefined && (series !== undefined || flaggedValue !== undefined) ? [value] : numeric;
  if (values.length === 0) {
    throw table.error(table.headerLine, `no column holds numbers among ${listed(table.header)}`);
  }
  const indexesOf = (columns: readonly Column[]): number[] => columns.map(({ index }) => index);
  return {
    ...times,
    survey,
    home: home?.index,
    series: series?.index,
    units: indexesOf(units),
    lengths: indexesOf(lengths),
    fuel: labels.find(({ texts }) => [...texts].some(saysGas))?.index,
    values: indexesOf(values),
    aside: indexesOf(aside),
  };
}
