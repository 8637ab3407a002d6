import { parseStamp } from './stamps.ts';
import type { Table } from './table.ts';

const NAME = /^(?:hours?|hora|ora|stunde|uur|heure|(hour[ _]?ending|he))$/i;
const ROWS_SEARCHED_FOR_CLOCK = 20;

export interface NumberedHours {
  readonly column: number;
  /** For each of the table's rows. */
  readonly numbers: readonly number[];
  /** The number of the hour that starts at midnight. */
  readonly first: 0 | 1;
}

/** The hours beside a column of dates, if they are numbered from 0 to 23 or from 1 to 24. */
export function numberedHoursOf(table: Table, dateColumn: number): NumberedHours | undefined {
  const column = dateColumn + 1;
  const name = NAME.exec(table.header[column] ?? '');
  const sample = table.rows.slice(0, ROWS_SEARCHED_FOR_CLOCK);
  if (!name || sample.some((row) => parseStamp(table.cell(row, dateColumn))?.clockMs)) return undefined;
  const numbers = table.rows.map((row) => Number(/^\d\d?$/.exec(table.cell(row, column))?.[0]));
  if (!numbers.every((number) => number <= 25)) return undefined;
  if (numbers.includes(0)) return name[1] || numbers.some((n) => n > 23) ? undefined : { column, numbers, first: 0 };
  // A part of a day does not show where the count starts.
  return numbers.includes(24) || (numbers.includes(1) && numbers.includes(23))
    ? { column, numbers, first: 1 }
    : undefined;
}
