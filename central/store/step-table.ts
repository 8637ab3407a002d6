import type { Connection, Select } from './database.ts';

/** How many steps are held in memory while saving fails. */
export const MAX_UNSAVED_STEPS = 20_000;

export interface TableSource {
  readonly select: Select;
  /** See `Store.clockOffsetMs`. */
  clockOffsetMs(): number;
}

/** A table with a row for each step. Its columns are the row's fields in snake case. Unsaved rows are read too. */
export class StepTable<Row extends { readonly timeMs: number; readonly minutes: number }> {
  private readonly unsaved = new Map<number, { row: Row; clockOffsetMs: number }>();
  private readonly columns: string[];

  constructor(
    private readonly name: string,
    private readonly fields: readonly (keyof Row & string)[],
    private readonly source: TableSource,
  ) {
    this.columns = fields.map((field) => field.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`));
  }

  get hasUnsaved(): boolean {
    return this.unsaved.size > 0;
  }

  /** In order of time. Of the rows for one step, the one whose clock was set most like the present one. */
  between(fromMs: number, untilMs: number): Row[] {
    const { name, columns, fields, unsaved, source } = this;
    const sql = `SELECT ${columns.map((column, n) => `${column} AS ${fields[n]}`)} FROM (
      SELECT *, min(abs(clock_offset_ms - ?)) FROM ${name} WHERE time_ms >= ? AND time_ms < ? GROUP BY time_ms)`;
    const saved = source.select<Row>(sql, source.clockOffsetMs(), fromMs, untilMs);
    const held = [...unsaved.values()].flatMap(({ row }) => (row.timeMs >= fromMs && row.timeMs < untilMs ? row : []));
    return [...saved.filter(({ timeMs }) => !unsaved.has(timeMs)), ...held].sort((a, b) => a.timeMs - b.timeMs);
  }

  /** When the first step from this time on begins; infinite if there is none. */
  firstFrom(fromMs: number): number {
    const held = [...this.unsaved.keys()].filter((timeMs) => timeMs >= fromMs);
    return Math.min(this.saved('min(time_ms)', 'time_ms >= ?', fromMs) ?? Infinity, ...held);
  }

  /** When the last step before this time begins; minus infinity if there is none. */
  lastBefore(untilMs: number): number {
    const held = [...this.unsaved.keys()].filter((timeMs) => timeMs < untilMs);
    return Math.max(this.saved('max(time_ms)', 'time_ms < ?', untilMs) ?? -Infinity, ...held);
  }

  countSaved(fromMs: number, untilMs: number): number {
    return this.saved('count(*)', 'time_ms >= ? AND time_ms < ?', fromMs, untilMs) ?? 0;
  }

  put(row: Row, mostUnsaved = MAX_UNSAVED_STEPS): void {
    const { unsaved } = this;
    unsaved.set(row.timeMs, { row, clockOffsetMs: this.source.clockOffsetMs() });
    if (unsaved.size > mostUnsaved) unsaved.delete(unsaved.keys().next().value ?? 0);
  }

  /** Call in a transaction, and `markSaved` once that is committed. `forgetBeforeMs` is a running time. */
  write(database: Connection, forgetBeforeMs: number | null): void {
    const { name, columns, fields } = this;
    database.prepare(`DELETE FROM ${name} WHERE time_ms - clock_offset_ms < ?`).run([forgetBeforeMs]);
    // A row replaces only one that was written with the clock set the same, to within half a step.
    const remove = database.prepare(
      `DELETE FROM ${name} WHERE time_ms = ? AND abs(clock_offset_ms - ?) < minutes * 30000`,
    );
    const insert = database.prepare(
      `INSERT INTO ${name} (${columns}, clock_offset_ms) VALUES (${columns.map(() => '?')}, ?)`,
    );
    for (const { row, clockOffsetMs } of this.unsaved.values()) {
      remove.run([row.timeMs, clockOffsetMs]);
      insert.run([...fields.map((field) => row[field]), clockOffsetMs]);
    }
  }

  markSaved(): void {
    this.unsaved.clear();
  }

  private saved(figure: string, condition: string, ...values: number[]): number | null | undefined {
    const sql = `SELECT ${figure} AS figure FROM ${this.name} WHERE ${condition}`;
    return this.source.select<{ figure: number | null }>(sql, ...values)[0]?.figure;
  }
}
