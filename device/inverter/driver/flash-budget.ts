import * as z from 'zod';
import { causeOf } from '../../../shared/errors.ts';
import { MS_PER_DAY, MS_PER_HOUR } from '../../../shared/time/steps.ts';
import { type Storage, verifyChecksum, withChecksum } from '../../state/storage.ts';

const FILE = 'flash-writes';
const VERSION = 1;
/** Extra writes kept for restoring the owner's settings, so that commands cannot use up the whole budget. */
const RESERVE = 10;
/** After `RESERVE` writes that did not read back, a setting is tried this often, and after three hours once an hour. */
const RETRY_MS = 300_000;
const MISSES_BEFORE_HOURLY = RESERVE + (3 * MS_PER_HOUR) / RETRY_MS;

const record = z.object({ version: z.literal(VERSION), writesAtMs: z.record(z.string(), z.array(z.number())) });

/** Counts each flash setting's writes in the last 24 hours. The count is on disk, so a restart loop cannot reset it. */
export class FlashBudget {
  private writesAtMs: Map<string, number[]> | undefined;
  /** A later release's file is left as it is, and the count is then kept in memory. */
  private isFileOfLaterVersion = false;

  constructor(
    private readonly writesPerDay: number,
    private readonly storage: Storage,
    readonly nowMs: () => number,
  ) {}

  /** Throws unless a command may write the setting now. */
  check(name: string): void {
    this.checkMisses(name);
    if (this.recent(name).length < this.writesPerDay) return;
    throw new Error(
      `${name} is kept in the inverter's flash and has had its ${this.writesPerDay} writes in 24 hours; ` +
        'look for a restart loop or another controller, or raise inverter.flashWritesPerDay',
    );
  }

  /** Counted before the write, which may take effect although its answer is lost. */
  spend(name: string): void {
    this.check(name);
    try {
      this.save(name, [...this.recent(name), this.nowMs()]);
    } catch (error) {
      this.recent(name).pop();
      throw new Error(`writes to flash cannot be counted in stateDir: ${causeOf(error)}`);
    }
  }

  /** Commands cannot block a restore. Only a setting that keeps losing its value is limited, to one write an hour. */
  spendOnRestoring(name: string): void {
    this.checkMisses(name);
    const recent = this.recent(name);
    if (recent.length >= this.writesPerDay + RESERVE && this.nowMs() - Math.max(...recent) < MS_PER_HOUR) {
      throw new Error(`${name} does not keep the owner's value; it is in flash, so it is now tried once an hour`);
    }
    this.saveIfPossible(name, [...recent, this.nowMs()]);
  }

  /** For a register that may be in flash. Its writes are paced, and a full disk does not stop them. */
  count(name: string): void {
    this.saveIfPossible(name, [...this.recent(name), this.nowMs()]);
  }

  /** How long ago each of the last 24 hours' writes was. */
  agesMs(name: string): number[] {
    return this.recent(name).map((atMs) => this.nowMs() - atMs);
  }

  /** For a write that the device refused. */
  refund(name: string): void {
    this.saveIfPossible(name, this.recent(name).slice(0, -1));
  }

  /** For a write that did not read back. It is counted apart, so a spell of ignored writes locks nothing for a day. */
  miss(name: string): void {
    this.refund(name);
    this.count(`${name} missed`);
  }

  private checkMisses(name: string): void {
    const agesMs = this.agesMs(`${name} missed`);
    const waitMs = agesMs.length > MISSES_BEFORE_HOURLY ? MS_PER_HOUR : RETRY_MS;
    if (agesMs.length <= RESERVE || Math.min(...agesMs) >= waitMs) return;
    throw new Error(
      `${name} does not take what is written; it is in flash, so it is tried every ${waitMs / 60_000} minutes`,
    );
  }

  private recent(name: string): number[] {
    const nowMs = this.nowMs();
    this.writesAtMs ??= this.load();
    // A clock that was set back must neither free the budget nor lock it for longer than a day.
    const recent = (this.writesAtMs.get(name) ?? [])
      .map((atMs) => Math.min(atMs, nowMs))
      .filter((atMs) => nowMs - atMs < MS_PER_DAY);
    this.writesAtMs.set(name, recent);
    return recent;
  }

  /** A damaged file resets the count. Losing one day's count is less harm than losing control of the battery. */
  private load(): Map<string, number[]> {
    try {
      const stored = verifyChecksum(this.storage.read(FILE) ?? '');
      this.isFileOfLaterVersion = Object(stored).version > VERSION;
      return new Map(Object.entries(record.parse(stored).writesAtMs));
    } catch {
      return new Map();
    }
  }

  private save(name: string, atMs: number[]): void {
    const writesAtMs = Object.fromEntries(this.writesAtMs?.set(name, atMs) ?? []);
    if (!this.isFileOfLaterVersion) this.storage.replace(FILE, withChecksum({ version: VERSION, writesAtMs }));
  }

  private saveIfPossible(name: string, atMs: number[]): void {
    try {
      this.save(name, atMs);
    } catch {
      // The count in memory still holds.
    }
  }
}
