import { quote } from '../../../shared/errors.ts';
import { type Column, dividesRows, isNumeric, named, wordsOf } from '../../../shared/files/csv/columns.ts';
import type { Table } from '../../../shared/files/csv/table.ts';
import { listed } from '../../../shared/wording.ts';
import type { PriceFileSettings } from './config.ts';
import { priceUnitIn } from './units.ts';

const PRICE = /import|buy|price|preis|prijs|pris\b|prix|precio|prezzo|\brrp\b|\brates?\b|\bvat\b/;
const EXPORT = /export|feed|sell|outgoing|einspeis|teruglever/;
/** Of several columns of prices, each of these in turn keeps those that it fits, if any. */
const PREFERRED = [
  /^(import )?price$/,
  /price/,
  /import|buy/,
  /\b(inc|incl|including|inkl) (vat|btw|mwst|ust)|brutto/,
  /\bday ahead\b/,
];

export interface PriceColumns {
  readonly imports: Column;
  readonly exports?: Column;
}

/** Keeps only the rows of the named zone, and says whether that name was found in the rows. */
export function narrowToZone(
  table: Table,
  rest: readonly Column[],
  timeColumns: readonly number[],
  zone?: string,
): boolean {
  const values = rest
    .filter((column) => !isNumeric(column))
    .flatMap(({ index, texts }) => [...texts].map((name) => ({ index, name })));
  // Two names may be needed, as in "DE-LU, Sequence 1".
  const chosen = (zone?.split(/,\s*/) ?? [])
    .map((name) => named(values, name))
    .filter(({ length }) => length === 1)
    .flat();
  table.rows = table.rows.filter((row) => chosen.every(({ index, name }) => table.cell(row, index) === name));
  const open = rest.find((column) => !isNumeric(column) && dividesRows(table, column, timeColumns));
  if (!open) return chosen.length > 0;
  const advice = chosen.length > 0 ? 'add one to "zone", after a comma' : 'name one with "zone"';
  throw table.error(
    table.headerLine,
    `column ${quote(open.name)} gives prices for each of ${listed(open.texts)}; ${advice}`,
  );
}

/** `isMarket` says that several columns are those of zones, so that the first is no better than another. */
export function priceColumnsOf(
  table: Table,
  rest: readonly Column[],
  { column, exportColumn, zone }: PriceFileSettings,
  { isMarket, hasUnit, warnings }: { isMarket: boolean; hasUnit: boolean; warnings: string[] },
): PriceColumns {
  const namesOf = (columns: readonly Column[]): string => listed(columns.map(({ name }) => name));
  const isPrice = ({ words, name }: Column): boolean =>
    PRICE.test(words) || (!!priceUnitIn(name) && /\/|\bper\b/.test(name));
  // A price column with a mistyped cell must be refused for that cell.
  const numeric = rest.filter(
    (each) => isNumeric(each) || (each.filled > 0 && /^(import |export )?price$/.test(each.words)),
  );
  const byName = (key: string, name: string): Column => {
    const found = named(numeric, name);
    if (found.length === 1) return found[0];
    const cause =
      found.length > 1
        ? `fits each of ${namesOf(found)}`
        : `names no column of prices; it has ${namesOf(numeric) || 'none'}`;
    throw table.error(table.headerLine, `"${key}": ${quote(name)} ${cause}`);
  };
  const oneOf = (columns: readonly Column[], key: string): Column | undefined => {
    const fits = PREFERRED.reduce((left, pattern) => {
      const better = left.filter(({ words }) => pattern.test(words));
      return better.length > 0 ? better : left;
    }, columns);
    if (fits.length <= 1) return fits[0];
    const advice = `name the right one with "${key}"`;
    if (isMarket || fits.some(({ name }) => /mwh/.test(wordsOf(name)))) {
      throw table.error(table.headerLine, `each of ${namesOf(fits)} could be the price; ${advice}`);
    }
    warnings.push(`of ${namesOf(fits)} the first is used; ${advice}`);
    return fits[0];
  };

  const given = column !== undefined ? byName('column', column) : zone !== undefined ? byName('zone', zone) : undefined;
  const others = numeric.filter((each) => each !== given);
  const exports =
    exportColumn !== undefined
      ? byName('exportColumn', exportColumn)
      : oneOf(
          others.filter(({ words }) => EXPORT.test(words)),
          'exportColumn',
        );
  const free = others.filter((each) => each !== exports && !EXPORT.test(each.words));
  const imports = given ?? oneOf(free.some(isPrice) || !hasUnit ? free.filter(isPrice) : free, 'column');
  if (imports) return { imports, exports };
  const advice = free.length > 0 ? `; name one of ${namesOf(free)} with "column"` : '';
  throw table.error(table.headerLine, `no column is named importPrice or price and holds numbers${advice}`);
}
