import type { Table } from './table.ts';
import { readTimes, type TimeOptions } from './times.ts';

export interface SeriesRow {
  readonly timeMs: number;
  readonly line: number;
  /** One for each column asked for. NaN where the cell has no value, or the column is -1. */
  readonly values: readonly number[];
}

/**
 * Columns of numbers in order of time. A repeated row counts once; a time with two different rows is refused.
 *
 *     const table = new Table(text, 'the upload'); // or Table.fromFile(path, maxMegabytes)
 *     const { rows } = readSeries(table, [table.findColumn(/^lower/i), table.findColumn(/^upper/i)], { timezone });
 */
export function readSeries(
  table: Table,
  columns: readonly number[],
  options: Omit<TimeOptions, 'allowSkipped' | 'seriesOf'> = {},
): { rows: SeriesRow[]; warnings: readonly string[] } {
  const { timesMs, warnings } = readTimes(table, options);
  const all = table.rows.map((row, index): SeriesRow => {
    const cells = table.cells(row);
    const values = columns.map((column) => table.number(row, column, cells[column] ?? ''));
    return { timeMs: timesMs[index], line: row.line, values };
  });
  all.sort((a, b) => a.timeMs - b.timeMs);
  const rows = all.filter((row, index) => {
    const before: SeriesRow | undefined = all[index - 1];
    if (before?.timeMs !== row.timeMs) return true;
    if (String(before.values) === String(row.values)) return false;
    throw table.error(row.line, `this time is also on line ${before.line}, with other values`);
  });
  return { rows, warnings };
}
