import { quote, UserError } from '../../shared/errors.ts';
import { named } from '../../shared/files/csv/columns.ts';
import { parseStamp } from '../../shared/files/csv/stamps.ts';
import { Table } from '../../shared/files/csv/table.ts';
import { decodeText, readBytes } from '../../shared/files/text-file.ts';
import { listed } from '../../shared/wording.ts';
import { meaningOf } from '../columns/names.ts';
import { MAX_COLUMNS, MAX_MEGABYTES } from '../job.ts';
import { nem12DelimiterOf } from '../layouts/nem12.ts';
import { greenButtonTable, isGreenButton } from './green-button.ts';

/** A meter's export as the text of a table. */
export interface Source {
  readonly text: string;
  /** What it was made from, unless that was the text itself. */
  readonly format?: string;
  readonly warnings?: readonly string[];
}

/** A sheet of a workbook, or a file in an archive. */
interface Part {
  readonly name: string;
  readonly text: string;
}

/** Opens text, a workbook, Green Button XML, or a zip archive of those. `sheet` picks one sheet or archived file. */
export async function sourceOf(file: string, sheet?: string): Promise<Source> {
  const bytes = readBytes(file, MAX_MEGABYTES);
  if (!isZip(bytes)) {
    if (sheet !== undefined) throw new UserError(`${file}: --sheet is for a workbook or a zip archive`);
    const text = decodeText(bytes, file);
    return isGreenButton(text) ? { ...greenButtonTable([text], file), format: 'Green Button XML' } : { text };
  }
  const parts = await partsOf(bytes, file);
  const chosen = sheet === undefined ? withReadings(parts) : named(parts, sheet).slice(0, 2);
  const namesOf = (list: readonly Part[]): string => listed(list.map(({ name }) => name));
  if (chosen.length === 0 || (sheet !== undefined && chosen.length > 1)) {
    const cause =
      sheet === undefined
        ? 'it holds no table of readings'
        : `--sheet: ${quote(sheet)} is not the name of one of its parts`;
    throw new UserError(`${file}: ${cause}; it has ${namesOf(parts) || 'none that can be read'}`);
  }
  const left = parts.filter((part) => !chosen.includes(part) && part.text.trim() !== '');
  const warnings =
    sheet === undefined && left.length > 0
      ? [`left out, as gas or not readings: ${namesOf(left)}; --sheet picks one`]
      : [];
  if (chosen.every(({ text }) => isGreenButton(text))) {
    const feeds = chosen.map(({ text }) => text);
    const table = greenButtonTable(feeds, file);
    return { text: table.text, format: 'Green Button XML', warnings: [...warnings, ...table.warnings] };
  }
  const format = namesOf(chosen);
  if (chosen.length === 1) return { text: chosen[0].text, format, warnings };
  if (new Set(chosen.map((part) => String(tableOf(part)?.header))).size > 1) {
    throw new UserError(`${file}: each of ${format} holds a table, with other columns; pick one with --sheet`);
  }
  // As titles, the names tell a sheet of imports from one of exports.
  return { text: chosen.map(({ name, text }) => `${quote(name)}\n${text}`).join('\n'), format, warnings };
}

function isZip(bytes: Buffer): boolean {
  return bytes.toString('latin1', 0, 4) === 'PK\x03\x04';
}

async function partsOf(bytes: Buffer, name: string, isInner = false): Promise<Part[]> {
  const members = await (await import('./archive.ts')).unzip(bytes, name, MAX_MEGABYTES);
  if (members.some((member) => member.name === 'xl/workbook.xml')) {
    return (await import('./workbook.ts')).sheetsOf(bytes, members, name, MAX_MEGABYTES);
  }
  if (members.some((member) => /^(content\.xml|\[Content_Types\]\.xml)$/.test(member.name))) {
    throw new UserError(`${name}: it is a document of another kind than xlsx; save it as xlsx or CSV`);
  }
  const own = members.filter((member) => !/(^|\/)(__MACOSX\/|\.)/.test(member.name));
  const texts = own.filter((member) => /\.(csv|tsv|txt|dat|xml)$/i.test(member.name));
  const workbooks = own.filter((member) => /\.xlsx$/i.test(member.name));
  // One workbook at most is opened, so that the limits hold for the whole.
  if (texts.length === 0 && workbooks.length === 1 && !isInner) return partsOf(workbooks[0].bytes, name, true);
  if (workbooks.length > 0) throw new UserError(`${name}: it holds workbooks among other files; unpack it first`);
  return texts.map((member) => ({
    name: member.name,
    text: decodeText(member.bytes, `${name}: ${quote(member.name)}`),
  }));
}

/** A cover sheet has no column of dates, or a date or two. */
function withReadings(parts: readonly Part[]): readonly Part[] {
  if (parts.length < 2) return parts;
  const tables = parts.filter((part) => isGreenButton(part.text) || nem12DelimiterOf(part.text) || tableOf(part));
  return tables.filter(({ name, text }) => isGreenButton(text) || meaningOf(name.replace(/.*\//, '')) !== 'gas');
}

function tableOf({ name, text }: Part): Table | undefined {
  try {
    const table = new Table(text, name, { maxColumns: MAX_COLUMNS, hasBlocks: true });
    const dated = table.rows.slice(0, 100).filter((row) => parseStamp(table.cell(row, table.timeColumn)));
    return table.timeColumn >= 0 && dated.length > 2 ? table : undefined;
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
}
