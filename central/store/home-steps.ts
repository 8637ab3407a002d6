import { MS_PER_DAY } from '../../shared/time/steps.ts';
import type { Connection } from './database.ts';
import { type HomeRecord, packRecords, unpackRecords } from './home-records.ts';
import { MAX_UNSAVED_STEPS, StepTable, type TableSource } from './step-table.ts';

/** While saving fails, the oldest steps beyond this are dropped. */
const MAX_UNSAVED_BYTES = 100e6;

/** Every gateway in one step. It is plain JSON, and means the same in any database. */
export interface HomeStep {
  readonly timeMs: number;
  readonly minutes: number;
  /** False from the step's plan until the next one, whose offers bring the measurements. */
  readonly isSettled: boolean;
  readonly records: readonly HomeRecord[];
}

interface PackedStep extends Pick<HomeStep, 'timeMs' | 'minutes'> {
  readonly settled: number;
  readonly records: Uint8Array;
}

/** The tables `home_steps` and `home_ids`. A step names its gateways by number, and an id is kept while any step may. */
export class HomeSteps {
  readonly table: StepTable<PackedStep>;
  private readonly numbers = new Map<string, number>();
  private readonly ids: (string | undefined)[] = [];
  private readonly usedIds = new Map<string, number>();
  private expiredIds: string[] = [];

  constructor(source: TableSource) {
    this.table = new StepTable('home_steps', ['timeMs', 'minutes', 'settled', 'records'], source);
    for (const { id, number } of source.select<{ id: string; number: number }>('SELECT id, number FROM home_ids')) {
      this.numbers.set(id, number);
      this.ids[number] = id;
    }
  }

  get hasUnsaved(): boolean {
    return this.table.hasUnsaved;
  }

  /** How many gateways are in any step. */
  get gateways(): number {
    return this.numbers.size;
  }

  has(id: string): boolean {
    return this.numbers.has(id);
  }

  /** In order of time, with the records of all gateways or of one. */
  between(fromMs: number, untilMs: number, onlyId?: string): HomeStep[] {
    const only = this.numbers.get(onlyId ?? '');
    const idOf = (number: number): string | undefined =>
      onlyId === undefined || number === only ? this.ids[number] : undefined;
    return this.table.between(fromMs, untilMs).map(({ timeMs, minutes, settled, records }) => {
      return { timeMs, minutes, isSettled: settled === 1, records: unpackRecords(records, idOf) };
    });
  }

  /** It replaces the step of the same time. */
  put({ timeMs, minutes, isSettled, records }: HomeStep): void {
    const packed = packRecords(records, (id) => this.use(id));
    const mostUnsaved = Math.min(MAX_UNSAVED_STEPS, MAX_UNSAVED_BYTES / packed.length);
    this.table.put({ timeMs, minutes, settled: Number(isSettled), records: packed }, mostUnsaved);
  }

  /** Call in a transaction, and `markSaved` once that is committed. Both times are running times. */
  write(database: Connection, forgetBeforeMs: number | null, runningMs: number): void {
    this.table.write(database, forgetBeforeMs);
    // An id's date is renewed once a day, so that a step does not rewrite them all.
    database
      .prepare(`INSERT INTO home_ids SELECT value ->> 0, value ->> 1, ? FROM json_each(?) WHERE true
        ON CONFLICT (id) DO UPDATE SET used_running_ms = excluded.used_running_ms
        WHERE used_running_ms < excluded.used_running_ms - ${MS_PER_DAY}`)
      .run([runningMs, JSON.stringify([...this.usedIds])]);
    this.expiredIds = database
      .prepare(`DELETE FROM home_ids WHERE used_running_ms < ? - ${2 * MS_PER_DAY} RETURNING id`)
      .pluck()
      .all([forgetBeforeMs]) as string[];
  }

  markSaved(): void {
    this.table.markSaved();
    this.usedIds.clear();
    for (const id of this.expiredIds.splice(0)) {
      this.ids[this.numbers.get(id) ?? 0] = undefined;
      this.numbers.delete(id);
    }
  }

  private use(id: string): number {
    const number = this.numbers.get(id) ?? this.ids.push(id) - 1;
    this.numbers.set(id, number);
    this.usedIds.set(id, number);
    return number;
  }
}
