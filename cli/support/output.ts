import { roundTo } from '../../shared/numbers.ts';

export interface OutputOptions {
  readonly json?: boolean;
}

export function print(...lines: string[]): void {
  process.stdout.write(`${lines.join('\n')}\n`);
}

export function printJson(document: object): void {
  print(JSON.stringify(document));
}

export function warn(message: string): void {
  process.stderr.write(`warning: ${message}\n`);
}

export function fixed(value: number, decimals: number): string {
  return roundTo(value, decimals).toFixed(decimals);
}

/** The first column is left-aligned, the others right-aligned. */
export function table(rows: readonly (readonly string[])[]): string {
  const widths = rows[0].map((_, column) => rows.reduce((widest, row) => Math.max(widest, row[column].length), 0));
  const set = (cell: string, column: number): string =>
    column ? cell.padStart(widths[column]) : cell.padEnd(widths[0]);
  return rows.map((row) => row.map(set).join('  ').trimEnd()).join('\n');
}

const BARS = '▁▂▃▄▅▆▇█';
const CHART_COLUMNS = 72;

/** One line of bars for each series, all on the same scale. Where steps share a bar, it shows their mean. */
export function sparklines(series: readonly (readonly number[])[]): {
  lines: string[];
  lowest: number;
  highest: number;
} {
  const perBar = Math.ceil(series[0].length / CHART_COLUMNS);
  const means = series.map((values) =>
    Array.from({ length: Math.ceil(values.length / perBar) }, (_, bar) => {
      const group = values.slice(bar * perBar, (bar + 1) * perBar);
      return group.reduce((sum, value) => sum + value) / group.length;
    }),
  );
  const [lowest, highest] = [Math.min(...means.flat()), Math.max(...means.flat())];
  const barOf = (value: number): string =>
    BARS[Math.round(((value - lowest) / (highest - lowest || 1)) * (BARS.length - 1))];
  return { lines: means.map((values) => values.map(barOf).join('')), lowest, highest };
}

export interface Progress {
  update(done: number): void;
  end(): void;
}

/** A bar on standard error, if that is a terminal. With `always`, a pipe gets a line at each quarter. */
export function progress(total: number, unit: string, always = false): Progress {
  const { stderr } = process;
  const marks = stderr.isTTY ? 40 : 4;
  let shown = 0;
  return {
    update(done: number): void {
      const mark = Math.floor((marks * done) / total);
      if (mark === shown) return;
      shown = mark;
      if (stderr.isTTY) stderr.write(`\r[${'#'.repeat(mark).padEnd(marks)}] ${done} of ${total} ${unit}`);
      else if (always) stderr.write(`${done} of ${total} ${unit}\n`);
    },
    end(): void {
      if (stderr.isTTY) stderr.write('\r\x1b[K');
    },
  };
}
