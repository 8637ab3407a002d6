import { quote, UserError } from '../../shared/errors.ts';
import type { DecimalMark } from '../../shared/files/csv/numbers.ts';
import { type Row, Table, type TableOptions } from '../../shared/files/csv/table.ts';
import { decodeText } from '../../shared/files/text-file.ts';

// What an uploaded tube and an uploaded list of feeders have in common: a table with columns of bounds.

const NAME = 'the upload';
const KW_PER_UNIT: Record<string, number> = { w: 0.001, kw: 1, mw: 1000 };
export const FEEDER_COLUMN = /^feeder(?: name| id)?$/;

export interface TableUploadOptions {
  readonly decimalMark?: DecimalMark | undefined;
}

interface BoundColumn {
  readonly index: number;
  /** From the column's unit and sign to kW of import. */
  readonly factor: number;
  readonly isMagnitude: boolean;
}

export function tableOf(
  bytes: Buffer,
  { decimalMark }: TableUploadOptions,
  maxRows: number,
  undated?: TableOptions['undated'],
): Table {
  const decimalAdvice = 'set decimalMark to point or comma';
  const table = new Table(decodeText(bytes, NAME), NAME, { decimalMark, decimalAdvice, undated });
  if (table.rows.length > maxRows) throw new UserError(`${NAME}: it has more than ${maxRows} rows`);
  return table;
}

interface BoundColumns {
  readonly lower: BoundColumn | undefined;
  readonly upper: BoundColumn | undefined;
  /** A row's lower and upper bound, in kW of import. */
  read(row: Row): (number | undefined)[];
}

export function boundColumnsOf(table: Table): BoundColumns {
  const names = table.header.map(wordsOf);
  const [lower, upper] = [columnOf(table, names, 'lower'), columnOf(table, names, 'upper')];
  const read = (row: Row): (number | undefined)[] => {
    const cells = table.cells(row);
    return [lower, upper].map((side) => {
      const value = side ? table.number(row, side.index, cells[side.index] ?? '') : Number.NaN;
      if (!side || Number.isNaN(value)) return undefined;
      if (side.isMagnitude && value < 0) throw table.cellError(row, side.index, 'give an export limit with no sign');
      return value * side.factor + 0;
    });
  };
  return { lower, upper, read };
}

/** "upperKw", "UPPER_KW" and "Upper (kW)" all become "upper kw". */
export function wordsOf(name: string): string {
  return name
    .replace(/([a-z]{2})([A-Z])/g, '$1 $2')
    .toLowerCase()
    .replace(/(lower|upper|min|max)(?=[km]wh?\b)/, '$1 ')
    .replace(/[^a-z]+/g, ' ')
    .trim();
}

function sideOf(name: string): 'lower' | 'upper' | undefined {
  // The least import is a lower bound, but the least export is an upper one.
  const isLeast = /\b(?:lower|min|minimum|floor)\b/.test(name);
  if (/\bexport\b/.test(name)) return isLeast ? 'upper' : 'lower';
  if (isLeast) return 'lower';
  return /\b(?:upper|max|maximum|ceiling|import)\b/.test(name) ? 'upper' : undefined;
}

function columnOf(table: Table, names: readonly string[], side: 'lower' | 'upper'): BoundColumn | undefined {
  const [index, another] = names.flatMap((name, at) => (sideOf(name) === side ? at : []));
  if (index === undefined) return undefined;
  const name = quote(table.header[index]);
  if (another !== undefined) {
    throw table.error(table.headerLine, `${name} and ${quote(table.header[another])} both give the ${side} bound`);
  }
  const unit = /\b[kmg]?(?:wh?|va|a)\b/.exec(names[index])?.[0] ?? 'kw';
  if (!(unit in KW_PER_UNIT)) throw table.error(table.headerLine, `column ${name}: must be a power in W, kW or MW`);
  const isMagnitude = /\bexport\b/.test(names[index]);
  return { index, isMagnitude, factor: KW_PER_UNIT[unit] * (isMagnitude ? -1 : 1) };
}
