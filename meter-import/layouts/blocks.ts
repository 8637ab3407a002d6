import { quote } from '../../shared/errors.ts';
import { splitCells } from '../../shared/files/csv/cells.ts';
import { parseNumber } from '../../shared/files/csv/numbers.ts';
import type { Block, Row, Table } from '../../shared/files/csv/table.ts';
import { roundTo } from '../../shared/numbers.ts';
import { meaningOf } from '../columns/names.ts';
import { groupBy, type Job } from '../job.ts';

const LEAST_ROWS_IN_SUM = 10;

export interface NamedBlock extends Block {
  /** The words of its title that the others do not share, if they say what it holds. */
  readonly label: string;
}

/**
 * Finds each row's block, where blocks hold different quantities: they have other names, or start at one time with other
 * values. Undefined where they are only downloads that were joined.
 */
export function blockFinderOf(table: Table, { options }: Job): ((row: Row) => NamedBlock) | undefined {
  if (table.blocks.length < 2) return undefined;
  const counts = groupBy(
    table.blocks.flatMap(({ title }) => title),
    ({ text }) => text.trim(),
  );
  const labels = table.blocks.map(({ title }) =>
    title
      .filter(({ text }) => (counts.get(text.trim())?.length ?? 0) < table.blocks.length)
      .map(({ text }) => (splitCells(text, table.delimiter) ?? []).filter(Boolean).join(' '))
      .findLast((label) => !['other', 'plain', undefined].includes(meaningOf(label))),
  );
  // A line above the first block alone is the title of the whole file.
  const isLabelled = labels.slice(1).some(Boolean);
  const blocks = table.blocks.map((block, n): NamedBlock => ({ ...block, label: (isLabelled && labels[n]) || '' }));
  const blockOf = ({ line }: Row): NamedBlock => {
    let [low, high] = [0, blocks.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (blocks[middle].line < line) low = middle;
      else high = middle - 1;
    }
    return blocks[low];
  };
  // Blocks of one kind may come again, for each day or month.
  const kinds = groupBy(blocks, ({ label, header }) => `${meaningOf(label)} ${header}`);
  const firsts = new Map([...kinds.values()].flatMap((kind) => kind.map((block) => [block, kind[0]])));
  if (kinds.size > 1) return (row: Row): NamedBlock => firsts.get(blockOf(row)) as NamedBlock;
  const runs = [...groupBy(table.rows, blockOf).values()];
  const differ = (textOf: (rows: Row[]) => string): boolean => new Set(runs.map(textOf)).size > 1;
  const startAlike = !differ(([row]) => table.cell(row, table.timeColumn));
  return !options.repeats && startAlike && differ((rows) => rows.map(({ text }) => text).join()) ? blockOf : undefined;
}

/** Leaves out a first or last row in which every number is the sum of its column, though no word says so. */
export function dropBareTotals(table: Table, { findings }: Job): void {
  const numbersOf = (row: Row): number[] =>
    (splitCells(row.text, table.delimiter) ?? []).map(
      (cell, column) => (column !== table.timeColumn && parseNumber(cell, table.delimiter === ';' ? ',' : '.')) || 0,
    );
  const isSum = (row: Row): boolean => {
    const totals = numbersOf(row);
    if (!totals.some((total) => total > 0)) return false;
    const left = [...totals];
    let count = 0;
    for (const other of table.rows) {
      if (other === row) continue;
      const numbers = numbersOf(other);
      if (numbers.some(Boolean)) count++;
      for (const column of left.keys()) left[column] -= totals[column] && (numbers[column] ?? 0);
      if (left.some((rest, column) => rest < -0.01 * Math.abs(totals[column]) && totals[column] > 0)) return false;
    }
    return count >= LEAST_ROWS_IN_SUM && left.every((rest, n) => Math.abs(rest) <= 0.001 * Math.abs(totals[n]));
  };
  const total = [table.rows[table.rows.length - 1], table.rows[0]].find(isSum);
  if (!total) return;
  table.rows = table.rows.filter((row) => row !== total);
  findings.warn(`line ${total.line} is left out, since it is the sum of the other rows`);
}

/** Warns if the file's one row of totals does not match the sum of a column. */
export function checkTotal(table: Table, column: number, sum: number, { findings }: Job): void {
  const [row, another] = table.totals.filter(({ text }) => /tota|sum|som|gesamt/i.test(text));
  const cell = row && !another ? table.cell(row, column) : '';
  const totals = (['.', ','] as const).map((mark) => parseNumber(cell, mark) ?? Number.NaN);
  if (!totals.every((total) => Math.abs(total - sum) > 0.01 * Math.abs(total) + 0.5)) return;
  findings.warn(
    `${quote(table.header[column])} adds up to ${roundTo(sum, 3)}, but line ${row.line} gives a total of ${cell}; rows may be missing`,
  );
}
