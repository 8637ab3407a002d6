import { quote } from '../../shared/errors.ts';
import { isNoValue, parseNumber } from '../../shared/files/csv/numbers.ts';
import { isClock, parseStamp } from '../../shared/files/csv/stamps.ts';
import type { Row, Table } from '../../shared/files/csv/table.ts';
import { type ImportOptions, ROLES } from '../job.ts';
import { listed } from '../wording.ts';
import { meaningOf, unitOf, wordsOf } from './names.ts';
import { isSameName } from './roles.ts';

const SAMPLED_ROWS = 500;
const START = /\b(start|from|begin|beginn|von|van|debut|desde|inizio)/;
const END = /\b(end|ending|ende|endzeit|to|until|bis|tot|eind\w*|fin|hasta|fine)\b/;
/** In order of preference: a connection keeps its number when its meter is changed. */
const HOMES = ['nmi|ean|mpan|mprn|cups|pod|prm', 'home|house|household|customer|site|building|lc ?lid', 'meter'].map(
  (names) => new RegExp(`^(${names})( ?(id|name|code|number|no))?$`),
);
const SERIES = /entity|statistic id|register|channel|direction|richting|series|sensor|field|category|type$|obis/;
const NO_SERIES = /stat(us|ut)|quality|valid|note|comment|meter ?type/;
const VALUE = /^(state|value|volume|read(ing)? value|wert|messwert|quantity|amount|waarde|valeur)\b/;
const UNIT = /^(units?|uom|unit of measure(ment)?|eenheid|einheit|unite|unidad|unita)$/;
/** As in "0.42 kWh". */
export const UNIT_AFTER_NUMBER = /(?<=\d)\s?([kM]?Wh?)$/i;

/** What each column of a table is for. */
export interface Columns {
  readonly time: number;
  /** Whether the time's name says that it ends its interval. */
  readonly timeIsEnd: boolean;
  /** The clock time at which each row ends. */
  readonly end?: number;
  readonly home?: number;
  /** In a table with one value per row: the column that names its quantity. */
  readonly series?: number;
  readonly unit?: number;
  readonly values: readonly number[];
}

export function columnNamed(table: Table, flag: string, name: string | undefined): number | undefined {
  if (name === undefined) return undefined;
  const exact = table.header.indexOf(name);
  const column = exact >= 0 ? exact : table.header.findIndex((cell) => isSameName(cell, name));
  if (column >= 0) return column;
  throw table.error(table.headerLine, `${flag}: there is no column ${quote(name)}, only ${listed(table.header)}`);
}

/** Samples the whole table in runs of ten rows, so that interleaved series are all included. */
function sampleOf(rows: readonly Row[]): readonly Row[] {
  const stride = Math.ceil(rows.length / SAMPLED_ROWS);
  return rows.filter((_, index) => Math.floor(index / 10) % stride === 0);
}

export function columnsOf(table: Table, options: ImportOptions): Columns {
  const sample = sampleOf(table.rows).map((row) => table.cells(row));
  const words = table.header.map(wordsOf);
  const all = words.map((_, column) => column);
  const cells = all.map((column) => sample.map((row) => row[column] ?? '').filter((cell) => !isNoValue(cell)));
  const mostly = (column: number, test: (cell: string) => boolean): boolean =>
    2 * cells[column].filter(test).length > cells[column].length;
  const isNumber = (cell: string): boolean => parseNumber(cell.replace(UNIT_AFTER_NUMBER, '')) !== undefined;

  const times = all.filter(
    (column) =>
      column === table.timeColumn ||
      mostly(column, (cell) => !isNumber(cell) && (isClock(cell) || parseStamp(cell) !== undefined)),
  );
  const dates = times.filter((column) => !isClock(cells[column][0] ?? ''));
  const time =
    columnNamed(table, '--time-column', options.timeColumn) ??
    dates.find((column) => START.test(words[column])) ??
    Math.max(table.timeColumn, 0);
  const timeWords = times.includes(time + 1) && !dates.includes(time + 1) ? words[time + 1] : '';
  const timeIsEnd = END.test(`${words[time]} ${timeWords}`) && !START.test(`${words[time]} ${timeWords}`);
  const end = times.findLast((column) => !timeIsEnd && column !== time && END.test(words[column]));

  let rest = all.filter((column) => column !== time && !times.includes(column));
  const isName = (column: number): boolean =>
    !mostly(column, isNumber) ||
    (cells[column].every((cell) => /^\d+$/.test(cell)) &&
      new Set(cells[column]).size <= sample.length / 2 &&
      rest.some((other) => other > column && mostly(other, isNumber)));
  const home = options.wide
    ? undefined
    : (columnNamed(table, '--home-column', options.homeColumn) ??
      HOMES.flatMap((name) => rest.filter((column) => name.test(words[column]) && cells[column].length > 0)).find(
        isName,
      ));
  const unit = rest.find((column) => UNIT.test(words[column]));
  const flaggedSeries = columnNamed(table, '--series-column', options.seriesColumn);
  rest = rest.filter((column) => column !== home && column !== unit && column !== flaggedSeries);

  const named = ROLES.flatMap((role) => options[role] ?? []);
  const numeric = rest.filter(
    (column) =>
      options.wide ||
      mostly(column, isNumber) ||
      VALUE.test(words[column]) ||
      unitOf(table.header[column]) !== undefined ||
      named.includes(table.header[column]),
  );
  const meant = numeric.filter((column) => (meaningOf(table.header[column]) ?? 'other') !== 'other');
  const flaggedValue = columnNamed(table, '--value-column', options.valueColumn);
  const value =
    flaggedValue ??
    numeric.find((column) => VALUE.test(words[column])) ??
    [numeric, meant].find((columns) => columns.length === 1)?.[0];
  const labels = rest.filter((column) => !numeric.includes(column) && !NO_SERIES.test(words[column]));
  const hasRole = (label: string): boolean => !['other', 'plain', undefined].includes(meaningOf(label));
  const series =
    flaggedSeries ??
    (value === undefined || options.wide
      ? undefined
      : (labels.find((column) => /^(entity|statistic) id$/.test(words[column])) ??
        labels.find((column) => [...new Set(cells[column])].some(hasRole)) ??
        labels.find((column) => SERIES.test(words[column]) && new Set(cells[column]).size > 1)));
  if (series !== undefined && value === undefined) {
    throw table.error(table.headerLine, 'name the column that holds the numbers with --value-column');
  }
  const values = value !== undefined && (series !== undefined || flaggedValue !== undefined) ? [value] : numeric;
  if (values.length === 0) {
    throw table.error(
      table.headerLine,
      `no column holds numbers among ${listed(table.header)}; name one with --value-column`,
    );
  }
  return { time, timeIsEnd, end, home, series, unit, values };
}
