import { copyFileSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'libsql';
import { causeOf, UserError } from '../../shared/errors.ts';

export type Connection = Database.Database;
/** Reads nothing while there is no database. */
export type Select = <Row>(sql: string, ...values: (string | number)[]) => Row[];

export const DATABASE_FILE = 'coordinator.db';

/** Only ever append. SQLite's `user_version` says how many of these a file has had. */
export const MIGRATIONS: readonly string[] = [
  `CREATE TABLE steps (
     time_ms INTEGER PRIMARY KEY, minutes INTEGER NOT NULL, homes REAL, measured_homes REAL,
     measured_kw REAL, baseline_kw REAL, planned_kw REAL, reference_kw REAL,
     lower_kw REAL, upper_kw REAL, lower_source TEXT, upper_source TEXT,
     kappa REAL, rounds INTEGER, gap REAL
   ) STRICT;
   CREATE TABLE audit (
     id INTEGER PRIMARY KEY AUTOINCREMENT, time_ms INTEGER NOT NULL,
     actor TEXT NOT NULL, address TEXT, action TEXT NOT NULL, detail TEXT NOT NULL
   ) STRICT;
   CREATE INDEX audit_by_time ON audit (time_ms);
   CREATE TABLE state (name TEXT PRIMARY KEY, json TEXT NOT NULL) STRICT;
   CREATE TABLE roster (part INTEGER PRIMARY KEY, json TEXT NOT NULL, profiles BLOB NOT NULL) STRICT;`,
  // Each row says how the clock was set when it was written: see `Store.clockOffsetMs`.
  `ALTER TABLE steps RENAME TO steps_1;
   CREATE TABLE steps (
     time_ms INTEGER NOT NULL, minutes INTEGER NOT NULL, homes REAL, measured_homes REAL,
     measured_kw REAL, baseline_kw REAL, planned_kw REAL, reference_kw REAL,
     lower_kw REAL, upper_kw REAL, lower_source TEXT, upper_source TEXT,
     kappa REAL, rounds INTEGER, gap REAL, clock_offset_ms INTEGER NOT NULL,
     PRIMARY KEY (time_ms, clock_offset_ms)
   ) STRICT, WITHOUT ROWID;
   INSERT INTO steps SELECT *, 0 FROM steps_1;
   DROP TABLE steps_1;
   CREATE INDEX steps_by_age ON steps (time_ms - clock_offset_ms);
   ALTER TABLE audit ADD COLUMN clock_offset_ms INTEGER NOT NULL DEFAULT 0;
   DROP INDEX audit_by_time;
   CREATE INDEX audit_by_age ON audit (time_ms - clock_offset_ms);`,
  // Some files of format 2 have this table already.
  `CREATE TABLE IF NOT EXISTS limit_steps (
     time_ms INTEGER NOT NULL, minutes INTEGER NOT NULL, clock_offset_ms INTEGER NOT NULL, lines BLOB NOT NULL,
     PRIMARY KEY (time_ms, clock_offset_ms)
   ) STRICT;
   CREATE INDEX IF NOT EXISTS limit_steps_by_age ON limit_steps (time_ms - clock_offset_ms);`,
  // An alarm's age counts from when it cleared, in running time.
  `CREATE TABLE alarms (id INTEGER PRIMARY KEY, cleared_running_ms INTEGER, json TEXT NOT NULL) STRICT;
   CREATE INDEX alarms_by_age ON alarms (cleared_running_ms);`,
  `CREATE TABLE gateways (id TEXT PRIMARY KEY, written_running_ms INTEGER NOT NULL, json TEXT NOT NULL) STRICT;
   CREATE INDEX gateways_by_age ON gateways (written_running_ms);`,
  `CREATE TABLE home_steps (
     time_ms INTEGER NOT NULL, minutes INTEGER NOT NULL, clock_offset_ms INTEGER NOT NULL,
     settled INTEGER NOT NULL, records BLOB NOT NULL, PRIMARY KEY (time_ms, clock_offset_ms)
   ) STRICT;
   CREATE INDEX home_steps_by_age ON home_steps (time_ms - clock_offset_ms);
   CREATE TABLE home_ids (
     id TEXT PRIMARY KEY, number INTEGER NOT NULL, used_running_ms INTEGER NOT NULL
   ) STRICT, WITHOUT ROWID;`,
];

/**
 * Keeps a second coordinator out of the folder, until the result is called or this process dies. It is `undefined` if
 * the disk is too full to create the lock; nothing may be written then.
 */
export function lockFolder(folder: string): (() => void) | undefined {
  let lock: Connection | undefined;
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    lock = new Database(join(folder, 'coordinator.lock'));
    // With no journal this writes nothing, so it works on a full disk. Without the wait, two at once could both fail.
    lock.exec('PRAGMA busy_timeout = 200; PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE');
    return (): void => void lock?.close();
  } catch (error) {
    lock?.close();
    if (codeOf(error) === 'SQLITE_BUSY') {
      throw new UserError(`${folder}: a coordinator is running with this stateDir; stop it, or set another stateDir`);
    }
    if (isDiskFull(error)) return undefined;
    throw new UserError(`${folder}: cannot use it as stateDir: ${causeOf(error)}`);
  }
}

/** Opens the file and brings it up to date. One from an earlier release is copied first. */
export function openDatabase(file: string, migrations: readonly string[] = MIGRATIONS): Connection {
  const database = new Database(file);
  try {
    database.exec('PRAGMA busy_timeout = 200');
    // The version comes first: the statements below can change a later release's file, or take it for damaged.
    const [version] = database.prepare('PRAGMA user_version').pluck().all([]) as number[];
    if (version > migrations.length) {
      throw new UserError(`${file}: a later Evenkeel wrote it (format ${version}); upgrade, or restore a backup`);
    }
    // For a full disk: unlike WAL, a persistent journal needs no free space for reads, and keeps its space between
    // writes.
    database.exec('PRAGMA journal_mode = PERSIST; PRAGMA synchronous = FULL');
    const [verdict] = database.prepare('PRAGMA quick_check(1)').pluck().all([]);
    if (verdict !== 'ok') throw Object.assign(new Error(String(verdict)), { code: 'SQLITE_CORRUPT' });
    if (version === migrations.length) return database;
    if (version > 0) copyFileSync(file, `${file}.format-${version}`);
    inTransaction(database, () =>
      database.exec(`${migrations.slice(version).join(';')}; PRAGMA user_version = ${migrations.length}`),
    );
    return database;
  } catch (error) {
    database.close();
    throw error;
  }
}

/** The library's own wrapper loses the cause when SQLite has already rolled back, as it does on a full disk. */
export function inTransaction(database: Connection, work: () => void): void {
  database.exec('BEGIN IMMEDIATE');
  try {
    work();
    database.exec('COMMIT');
  } catch (error) {
    if (database.inTransaction) database.exec('ROLLBACK');
    throw error;
  }
}

/** Moves a damaged file out of the way, and returns its new name. */
export function setAside(file: string, nowMs: number): string {
  const kept = `${file}.damaged-${Math.floor(nowMs)}`;
  renameSync(file, kept);
  rmSync(`${file}-journal`, { force: true });
  return kept;
}

export function isDamage(error: unknown): boolean {
  return /^SQLITE_(?:CORRUPT|NOTADB)/.test(codeOf(error));
}

export function isDiskFull(error: unknown): boolean {
  return ['SQLITE_FULL', 'ENOSPC', 'EDQUOT'].includes(codeOf(error));
}

function codeOf(error: unknown): string {
  return String(Object(error).code);
}
