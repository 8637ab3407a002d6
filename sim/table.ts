import { parse } from 'csv-parse/sync';
import { causeOf, quote, UserError } from '../shared/errors.ts';
import { INSTANT_EXAMPLE, parseInstant } from '../shared/instant.ts';
import { MAX_HOME_KW } from '../shared/messages.ts';
import { quantile } from '../shared/numbers.ts';
import type { StepGrid } from '../shared/steps.ts';
import { readTextFile } from '../shared/text-file.ts';

const MAX_MEGABYTES = 400;
const MAX_TITLE_LINES = 50;
const MAX_KW = MAX_HOME_KW / 2;
const NUMBER = /^[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?$/i;
const NO_VALUE = /^(?:|-|nan|n\/?a|#n\/a|null|none)$/i;

interface Row {
  readonly timeMs: number;
  readonly line: number;
  readonly text: string;
}

/** A table of net kW: `time`, then a column for each home. Only the rows that are asked for are taken apart. */
export class NetTable {
  readonly homeIds: readonly string[];
  private readonly delimiter: string;
  /** In order of time. */
  private readonly rows: Row[] = [];

  constructor(readonly file: string) {
    const lines = readTextFile(file, MAX_MEGABYTES).split('\n');
    const isBlank = (text: string): boolean => /^(?:[\s,;|"]*$|#)/.test(text);
    const firstRow = lines.slice(0, MAX_TITLE_LINES).findIndex((text) => /^[\s"]*\d{1,4}[-/.]\d.*[\t;,|]/.test(text));
    const header = lines.slice(0, Math.max(firstRow, 0)).findLastIndex((text) => !isBlank(text));
    if (header < 0) {
      throw new UserError(
        `${file}: expected a header such as "time,home-1", then rows such as "${INSTANT_EXAMPLE},0.42"`,
      );
    }
    this.delimiter = /[\t;,|]/.exec(lines[firstRow])?.[0] ?? ',';
    this.homeIds = this.readHeader({ timeMs: 0, line: header + 1, text: lines[header] });
    for (let index = firstRow; index < lines.length; index++) {
      const text = lines[index];
      if (isBlank(text) || text === lines[header]) continue;
      const cell = text.split(this.delimiter, 1)[0].replaceAll('"', '');
      const timeMs = parseInstant(cell)?.timeMs;
      if (timeMs === undefined) {
        throw this.error(index + 1, `${quote(cell)} is not a time with its UTC offset, such as ${INSTANT_EXAMPLE}`);
      }
      this.rows.push({ timeMs, line: index + 1, text });
    }
    this.rows.sort((a, b) => a.timeMs - b.timeMs);
  }

  get spanMs(): { first: number; last: number } {
    return { first: this.rows[0].timeMs, last: this.rows[this.rows.length - 1].timeMs };
  }

  /** For each of the first `homes` columns, the mean in each step. A step that the rows do not cover wholly is NaN. */
  resample(grid: StepGrid, firstStep: number, steps: number, homes: number): Float64Array[] {
    const { rows } = this;
    const gapsMs = rows.slice(1).flatMap((row, index) => row.timeMs - rows[index].timeMs || []);
    const intervalMs = gapsMs.length > 0 ? quantile(gapsMs, 0.25) : grid.lengthMs;
    const [fromMs, toMs] = [grid.startMs(firstStep), grid.startMs(firstStep + steps)];
    const columns = Array.from({ length: homes }, () => new Float64Array(steps));
    const coveredMs = new Float64Array(steps);
    rows.forEach((row, index) => {
      const next: Row | undefined = rows[index + 1];
      if (row.timeMs >= toMs || row.timeMs + intervalMs <= fromMs) return;
      const valuesKw = this.valuesOf(row, homes);
      if (next?.timeMs === row.timeMs && String(this.valuesOf(next, homes)) !== String(valuesKw)) {
        throw this.error(next.line, `this time is also on line ${row.line}, with other values`);
      }
      const endMs = Math.min(row.timeMs + intervalMs, next?.timeMs ?? Infinity, toMs);
      for (let atMs = Math.max(row.timeMs, fromMs); atMs < endMs; ) {
        const step = grid.stepAt(atMs);
        const lengthMs = Math.min(endMs, grid.startMs(step + 1)) - atMs;
        coveredMs[step - firstStep] += lengthMs;
        for (let home = 0; home < homes; home++) {
          columns[home][step - firstStep] += valuesKw[home] * (lengthMs / grid.lengthMs);
        }
        atMs += lengthMs;
      }
    });
    coveredMs.forEach((ms, n) => {
      if (ms < grid.lengthMs) for (const column of columns) column[n] = Number.NaN;
    });
    return columns;
  }

  /** The line of the last row at or before a time. */
  lineAt(timeMs: number): number {
    return (this.rows.findLast((row) => row.timeMs <= timeMs) ?? this.rows[0]).line;
  }

  private readHeader(row: Row): string[] {
    const ids = this.cellsOf(row).slice(1);
    while (ids.at(-1) === '') ids.pop();
    if (ids.length === 0) throw this.error(row.line, 'the header names no home after the time');
    const seen = new Set<string>();
    ids.forEach((id, index) => {
      if (id === '') throw this.error(row.line, `column ${index + 2} has no name`);
      if (seen.has(id)) throw this.error(row.line, `two columns are named ${quote(id)}`);
      seen.add(id);
    });
    return ids;
  }

  private valuesOf(row: Row, homes: number): number[] {
    const cells = this.cellsOf(row);
    const expected = this.homeIds.length + 1;
    if (cells.slice(expected).some(Boolean)) {
      const hint = this.delimiter === ',' ? '; a decimal comma needs quotes, or semicolons between columns' : '';
      throw this.error(row.line, `${cells.length} columns, but the header has ${expected}${hint}`);
    }
    return this.homeIds.slice(0, homes).map((id, home) => {
      const cell = cells[home + 1] ?? '';
      // A comma cannot be grouping thousands: no home draws a thousand kW.
      const text = NUMBER.test(cell) ? cell : cell.replace(',', '.').replace('−', '-');
      if (text !== cell || !NUMBER.test(text)) {
        if (NO_VALUE.test(text)) return Number.NaN;
        if (!NUMBER.test(text)) throw this.error(row.line, `column ${quote(id)}: ${quote(cell)} is not a number`);
      }
      if (Math.abs(Number(text)) <= MAX_KW) return Number(text);
      throw this.error(row.line, `column ${quote(id)}: ${quote(cell)} is beyond ±${MAX_KW} kW; is the table in watts?`);
    });
  }

  private cellsOf({ text, line }: Row): string[] {
    const { delimiter } = this;
    if (!text.includes('"')) return text.split(delimiter).map((cell) => cell.trim());
    try {
      return parse(text, { delimiter, trim: true })[0].map((cell) => cell.trim());
    } catch (error) {
      throw this.error(line, causeOf(error).replace(/ at line 1/, ''));
    }
  }

  private error(line: number, cause: string): UserError {
    return new UserError(`${this.file}:${line}: ${cause}`);
  }
}
