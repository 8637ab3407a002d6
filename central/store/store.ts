import { rmSync, statfsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { causeOf, UserError } from '../../shared/errors.ts';
import type { Clock } from '../../shared/time/clock.ts';
import type { Member } from '../fleet/roster.ts';
import { consistentCopyOf } from './backup.ts';
import {
  type Connection,
  DATABASE_FILE,
  inTransaction,
  isDamage,
  isDiskFull,
  lockFolder,
  openDatabase,
  type Select,
  setAside,
} from './database.ts';
import { GatewayRecords } from './gateway-records.ts';
import { HomeSteps } from './home-steps.ts';
import { type LimitRow, namesIn, type PackedRows, packLimitRows, unpackLimitRows } from './limit-rows.ts';
import { packRoster, unpackRoster } from './roster-parts.ts';
import { STEP_FIELDS, type StepRow } from './step-row.ts';
import { StepTable, type TableSource } from './step-table.ts';

/** How many audit entries are held in memory while saving fails. */
const MAX_UNSAVED = 20_000;

/** Where the running time starts in a file that has none yet, so that a wrong clock cannot age its rows. */
const SELECT_LATEST = `SELECT coalesce(max(time_ms) FILTER (WHERE time_ms <= ?), max(time_ms)) AS ms
  FROM (SELECT time_ms FROM steps UNION ALL SELECT time_ms FROM audit)`;

export interface AuditEntry {
  readonly id: number;
  readonly timeMs: number;
  /** The token's name. */
  readonly actor: string;
  readonly address: string | null;
  readonly action: string;
  readonly detail: string;
}

interface StoredAlarm {
  readonly id: number;
  readonly until: string | null;
}

type Stamped<Value> = readonly [value: Value, clockOffsetMs: number];

/**
 * The coordinator's stored state. Writes are buffered until `save` succeeds, so a full disk loses nothing while the
 * process lives, and never throws at the caller.
 */
export class Store {
  /** Why the last `save` failed, if it did. */
  problem: string | undefined;
  /** Where a file that was found damaged at the start has been moved. */
  damagedFile: string | undefined;
  readonly gateways: GatewayRecords;
  readonly homeSteps: HomeSteps;
  private readonly file: string;
  private unlock: (() => void) | undefined;
  private database: Connection | undefined;
  private readonly states = new Map<string, string>();
  private readonly fleetSteps: StepTable<StepRow>;
  private readonly limitSteps: StepTable<PackedRows>;
  private entries: Stamped<AuditEntry>[] = [];
  private readonly unsavedAlarms = new Map<number, StoredAlarm>();
  private members: readonly Member[] | undefined;
  private forgetBeforeMs: number | undefined;
  /** Transactions begun, whether or not they were committed. */
  private writes = 0;
  private lastAuditId: number;
  private readonly runningAheadOfUptimeMs: number;
  private readonly select: Select = <Row>(sql: string, ...values: (string | number)[]): Row[] =>
    (this.database?.prepare(sql).all(values) ?? []) as Row[];

  constructor(
    readonly folder: string,
    private readonly clock: Pick<Clock, 'nowMs' | 'uptimeMs'>,
  ) {
    this.file = join(folder, DATABASE_FILE);
    try {
      this.open();
    } catch (error) {
      if (isDamage(error)) this.damagedFile = setAside(this.file, clock.nowMs());
      // On a full disk, start if there is no database yet, but never without the settings in an existing one.
      else if (!isDiskFull(error) || statSync(this.file, { throwIfNoEntry: false })?.size) {
        this.unlock?.();
        throw error instanceof UserError ? error : new UserError(`${this.file}: cannot open it: ${causeOf(error)}`);
      }
    }
    const source: TableSource = { select: this.select, clockOffsetMs: (): number => this.clockOffsetMs };
    this.fleetSteps = new StepTable('steps', STEP_FIELDS, source);
    this.limitSteps = new StepTable('limit_steps', ['timeMs', 'minutes', 'lines'], source);
    this.homeSteps = new HomeSteps(source);
    this.gateways = new GatewayRecords(this.select);
    const [latest] = this.select<{ ms: number | null }>(SELECT_LATEST, clock.nowMs());
    this.runningAheadOfUptimeMs = (this.state<number>('runningMs') ?? latest?.ms ?? clock.nowMs()) - clock.uptimeMs();
    this.save();
    this.lastAuditId =
      this.select<{ seq: number }>("SELECT seq FROM sqlite_sequence WHERE name = 'audit'")[0]?.seq ?? 0;
  }

  /** The shape of each state belongs to the file's format, and changes only through a migration. */
  state<Value>(name: string): Value | undefined {
    const json =
      this.states.get(name) ?? this.select<{ json: string }>('SELECT json FROM state WHERE name = ?', name)[0]?.json;
    return (json && JSON.parse(json)) ?? undefined;
  }

  putState(name: string, value: unknown): void {
    this.states.set(name, JSON.stringify(value ?? null));
  }

  /** In order of time. */
  steps(fromMs: number, untilMs: number): StepRow[] {
    return this.fleetSteps.between(fromMs, untilMs);
  }

  /** When the first recorded step from this time on begins; infinite if there is none. */
  firstStepFrom(fromMs: number): number {
    return this.fleetSteps.firstFrom(fromMs);
  }

  lastStepBefore(untilMs: number): number {
    return this.fleetSteps.lastBefore(untilMs);
  }

  putStep(row: StepRow): void {
    this.fleetSteps.put(row);
  }

  /** In order of time: those of one feeder or `WHOLE_FLEET`, or else all. */
  limitRows(fromMs: number, untilMs: number, name?: string): LimitRow[] {
    return this.limitSteps.between(fromMs, untilMs).flatMap((packed) => unpackLimitRows(packed, name));
  }

  limitNames(fromMs: number, untilMs: number): string[] {
    return namesIn(this.limitSteps.between(fromMs, untilMs));
  }

  /** All the rows of one step. */
  putLimitRows(rows: readonly LimitRow[]): void {
    this.limitSteps.put(packLimitRows(rows));
  }

  /** The latest first. */
  audit(beforeId: number, limit: number): AuditEntry[] {
    const saved = this.select<AuditEntry>(
      'SELECT id, time_ms AS timeMs, actor, address, action, detail FROM audit WHERE id < ? ORDER BY id DESC LIMIT ?',
      beforeId,
      limit,
    );
    const unsaved = this.entries.map(([entry]) => entry).filter(({ id }) => id < beforeId);
    return [...unsaved.reverse(), ...saved].slice(0, limit);
  }

  putAudit(entry: Omit<AuditEntry, 'id'>): void {
    if (this.entries.push([{ id: ++this.lastAuditId, ...entry }, this.clockOffsetMs]) > MAX_UNSAVED)
      this.entries.shift();
  }

  /** The latest first. */
  alarms<Alarm extends StoredAlarm>(beforeId: number, limit: number): Alarm[] {
    const saved = this.selectAlarms('id < ? ORDER BY id DESC LIMIT ?', beforeId, limit);
    const byId = new Map([...saved, ...this.unsavedAlarms.values()].map((alarm) => [alarm.id, alarm as Alarm]));
    return [...byId.values()]
      .filter(({ id }) => id < beforeId)
      .sort((a, b) => b.id - a.id)
      .slice(0, limit);
  }

  /** Those that had not cleared at the last save. */
  openAlarms<Alarm extends StoredAlarm>(): Alarm[] {
    return this.selectAlarms('cleared_running_ms IS NULL') as Alarm[];
  }

  putAlarm(alarm: StoredAlarm): void {
    this.unsavedAlarms.set(alarm.id, alarm);
  }

  roster(): Member[] {
    return this.select<{ json: string; profiles: ArrayBuffer }>('SELECT json, profiles FROM roster').flatMap(
      ({ json, profiles }) => unpackRoster({ json, profiles: new Uint8Array(profiles) }),
    );
  }

  putRoster(members: Iterable<Member>): void {
    this.members = [...members];
  }

  /** Age is counted in running time, so that no jump of the clock deletes anything. */
  forgetOlderThan(ageMs: number): void {
    this.forgetBeforeMs = this.runningMs - ageMs;
  }

  /** Whether everything is now on the disk. Settings go first and alone, because they are small and matter most. */
  save(): boolean {
    try {
      const database = this.open();
      if (this.states.size + this.entries.length + this.unsavedAlarms.size > 0) {
        this.putState('runningMs', this.runningMs);
        this.writes++;
        inTransaction(database, () => this.writeSettings(database));
        this.states.clear();
        this.entries = [];
        this.unsavedAlarms.clear();
      }
      const tables = [this.fleetSteps, this.limitSteps, this.homeSteps, this.gateways];
      if (tables.some(({ hasUnsaved }) => hasUnsaved) || this.members || this.forgetBeforeMs !== undefined) {
        this.writes++;
        inTransaction(database, () => {
          for (const table of tables) table.write(database, this.forgetBeforeMs ?? null, this.runningMs);
          this.writeRest(database);
        });
        for (const table of tables) table.markSaved();
        this.members = this.forgetBeforeMs = undefined;
      }
      this.problem = undefined;
    } catch (error) {
      this.problem = isDiskFull(error) ? 'the disk is full' : causeOf(error);
    }
    return this.problem === undefined;
  }

  /** The database file's bytes. No transaction is open between calls. */
  backup(): Promise<Buffer> {
    this.save();
    if (!this.database) throw new UserError(`there is nothing to back up: ${this.problem}`);
    return consistentCopyOf(this.file, () => {
      // Reading makes SQLite finish a rollback that a failing disk may have cut short.
      this.select('PRAGMA user_version');
      return this.writes;
    });
  }

  get freeBytes(): number | undefined {
    try {
      const { bavail, bsize } = statfsSync(this.folder);
      return bavail * bsize;
    } catch {
      return undefined;
    }
  }

  close(): void {
    const isSaved = this.save();
    this.database?.close();
    if (isSaved) rmSync(`${this.file}-journal`, { force: true });
    this.unlock?.();
  }

  /** Advances only while a coordinator runs on this folder, over all its starts, and never jumps. */
  private get runningMs(): number {
    return Math.round(this.clock.uptimeMs() + this.runningAheadOfUptimeMs);
  }

  /** The wall clock minus the running time. It changes when the clock jumps, and grows by each downtime. */
  private get clockOffsetMs(): number {
    return Math.round(this.clock.nowMs()) - this.runningMs;
  }

  private open(): Connection {
    this.unlock ??= lockFolder(this.folder);
    if (!this.unlock) throw Object.assign(new Error('there is no room for the lock'), { code: 'ENOSPC' });
    this.database ??= openDatabase(this.file);
    return this.database;
  }

  private writeSettings(database: Connection): void {
    const putState = database.prepare('REPLACE INTO state VALUES (?, ?)');
    for (const state of this.states) putState.run(state);
    const putEntry = database.prepare('REPLACE INTO audit VALUES (?, ?, ?, ?, ?, ?, ?)');
    for (const [{ id, timeMs, actor, address, action, detail }, clockOffsetMs] of this.entries) {
      putEntry.run([id, Math.floor(timeMs), actor, address, action, detail, clockOffsetMs]);
    }
    const putAlarm = database.prepare('REPLACE INTO alarms VALUES (?, ?, ?)');
    for (const alarm of this.unsavedAlarms.values())
      putAlarm.run([alarm.id, alarm.until === null ? null : this.runningMs, JSON.stringify(alarm)]);
  }

  private writeRest(database: Connection): void {
    database.prepare('DELETE FROM audit WHERE time_ms - clock_offset_ms < ?').run([this.forgetBeforeMs ?? null]);
    // The last alarm stays, so that no id is used twice.
    database
      .prepare('DELETE FROM alarms WHERE cleared_running_ms < ? AND id < (SELECT max(id) FROM alarms)')
      .run([this.forgetBeforeMs ?? null]);
    if (!this.members) return;
    database.exec('DELETE FROM roster');
    const putPart = database.prepare('INSERT INTO roster VALUES (?, ?, ?)');
    for (const [part, { json, profiles }] of packRoster(this.members).entries()) putPart.run([part, json, profiles]);
  }

  private selectAlarms(condition: string, ...values: number[]): StoredAlarm[] {
    return this.select<{ json: string }>(`SELECT json FROM alarms WHERE ${condition}`, ...values).map(({ json }) =>
      JSON.parse(json),
    );
  }
}
