import readWorkbook from 'read-excel-file/universal';
import { causeOf, UserError } from '../../shared/errors.ts';
import { lineOf } from '../../shared/files/csv/cells.ts';
import type { Member } from './archive.ts';
import { refuseDeclarations } from './xml.ts';

const MAX_CELLS = 20e6;
const MAX_ROWS = 1_048_576;
/** The address of a row or a cell, and the end of its tag if it has no value. */
const ADDRESS = /\sr\s*=\s*["']([^"']{0,20})([\w\s="']{0,200}\/>)?/g;

/** Each sheet of an xlsx workbook as a table, in which a line's number is that of its row. `members` are its files. */
export async function sheetsOf(
  bytes: Buffer,
  members: readonly Member[],
  name: string,
  maxMegabytes: number,
): Promise<{ name: string; text: string }[]> {
  const parts = members
    .filter((member) => /\.(xml|rels)$/.test(member.name))
    .map((member) => member.bytes.toString('latin1'));
  for (const xml of parts) refuseDeclarations(xml, name);
  if (!(parts.reduce((sum, xml) => sum + extentOf(xml), 0) <= MAX_CELLS)) {
    throw new UserError(`${name}: its sheets span more than the limit of ${MAX_CELLS} cells`);
  }
  const sheets = await readWorkbook(new Blob([bytes])).catch((error: unknown) => {
    throw new UserError(`${name}: cannot read the workbook: ${causeOf(error)}; save it as CSV`);
  });
  // Any number of cells may refer to one long text.
  let length = 0;
  const cellOf = (value: unknown): unknown => {
    length += typeof value === 'string' ? value.length : 0;
    if (length > maxMegabytes * 1e6)
      throw new UserError(`${name}: its text is larger than the limit of ${maxMegabytes} MB`);
    return value instanceof Date ? timeOf(value) : value;
  };
  return sheets.map(({ sheet, data }) => ({
    name: sheet,
    text: data.map((row) => lineOf(row.map(cellOf))).join('\n'),
  }));
}

/** Rows times columns. The library fills that whole rectangle, however few of its cells have a value. */
function extentOf(xml: string): number {
  let [rows, lastRow, columns] = [0, 0, 0];
  for (const [, address, isEmpty] of xml.includes('sheetData') ? xml.matchAll(ADDRESS) : []) {
    const [, letters = '', row] = /^([A-Z]{0,3})(\d+)$/.exec(address) ?? [];
    if (!(Number(row) <= MAX_ROWS)) return Infinity;
    lastRow = Math.max(lastRow, Number(row));
    if (letters === '' || isEmpty) continue;
    rows = Math.max(rows, Number(row));
    columns = Math.max(
      columns,
      [...letters].reduce((sum, letter) => 26 * sum + letter.charCodeAt(0) - 64, 0),
    );
  }
  return lastRow + rows * columns;
}

/**
 * A workbook's times have no zone. The library gives them as if in UTC, rounded down from a fraction of a day, and a
 * time of day alone on a date long ago.
 */
function timeOf(date: Date): string {
  const text = new Date(Math.round(date.getTime() / 1000) * 1000).toJSON()?.slice(0, 19).replace('T', ' ') ?? 'no date';
  if (text >= '1970') return text;
  return text === '1899-12-31 00:00:00' ? '24:00:00' : text.slice(11);
}
