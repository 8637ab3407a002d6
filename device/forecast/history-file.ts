import * as z from 'zod';
import { causeOf, UserError } from '../../shared/errors.ts';
import { HISTORY_DAYS, type History } from '../../shared/forecast/history.ts';
import { listOf, roundTo } from '../../shared/numbers.ts';
import type { Log } from '../../shared/process/log.ts';
import type { TimeSteps } from '../../shared/time/steps.ts';
import { refuseLaterVersion, type Storage, verifyChecksum, withChecksum } from '../state/storage.ts';

const FILE = 'history';
/** A copy of the lines that were imported, which tells them from those that were measured. */
const IMPORTED_FILE = 'history-imported';
const VERSION = 1;
const MINUTES_KEPT = HISTORY_DAYS * 1440;
const HEADER = withChecksum({ version: VERSION });

/** Start in minutes since the epoch, length in minutes, mean net kW. Not a step number, so that steps may change. */
const entry = z.tuple([z.int().min(0), z.int().min(1).max(1440), z.number()]);
type Entry = z.infer<typeof entry>;

/**
 * The measured history on disk, one line per step. Appending limits SD card wear, and a power cut tears only one line.
 */
export class HistoryFile {
  /** The time that the file's lines add up to. */
  private minutes = 0;
  private endsCleanly = false;
  private damage: { damagedLines: number; keptLines: number } | undefined;

  constructor(
    private readonly storage: Storage,
    private readonly timeSteps: TimeSteps,
    private readonly log: Log,
  ) {}

  loadInto(history: History): void {
    this.guarded(() => {
      const entries = this.read();
      const steps = new Map<number, { minutes: number; kwMinutes: number }>();
      const stepMinutes = this.timeSteps.minutes;
      // A later line for the same time replaces an earlier one.
      for (const [start, length, kw] of new Map(entries.map((line) => [line[0], line])).values()) {
        for (let step = Math.floor(start / stepMinutes); step * stepMinutes < start + length; step++) {
          const minutes = Math.min(start + length, (step + 1) * stepMinutes) - Math.max(start, step * stepMinutes);
          const sum = steps.get(step) ?? { minutes: 0, kwMinutes: 0 };
          steps.set(step, { minutes: sum.minutes + minutes, kwMinutes: sum.kwMinutes + minutes * kw });
        }
      }
      for (const [step, { minutes, kwMinutes }] of steps) history.set(step, kwMinutes / minutes);
      if (!this.endsCleanly) this.rewrite(entries);
    });
  }

  add(step: number, netKw: number): void {
    this.guarded(() => {
      if (!this.endsCleanly || this.minutes >= 2 * MINUTES_KEPT) this.rewrite(this.read());
      this.endsCleanly = false;
      this.storage.append(
        FILE,
        withChecksum([step * this.timeSteps.minutes, this.timeSteps.minutes, roundTo(netKw, 4)]),
      );
      this.endsCleanly = true;
      this.minutes += this.timeSteps.minutes;
    });
  }

  /**
   * Adds net kW from another meter, by step, in one write. What the gateway measured stays; what an earlier import gave
   * for the same time is replaced, so a mistake can be put right. Returns how many steps were taken.
   */
  seed(netKwByStep: ReadonlyMap<number, number>): number {
    const { minutes } = this.timeSteps;
    const stepsOf = ([start, length]: Entry): number[] => {
      const first = Math.floor(start / minutes);
      return listOf(Math.ceil((start + length) / minutes) - first, (n) => first + n);
    };
    const entries = this.read();
    const importedLines = new Set(this.storage.read(IMPORTED_FILE)?.split(/(?<=\n)/));
    refuseLaterVersion(IMPORTED_FILE, [...importedLines].map(verifyChecksum), VERSION);
    const imported = new Set(entries.filter((line) => importedLines.has(withChecksum(line))));
    const measuredSteps = new Set(entries.filter((line) => !imported.has(line)).flatMap(stepsOf));
    const added = [...netKwByStep]
      .filter(([step]) => !measuredSteps.has(step))
      .map(([step, netKw]): Entry => [step * minutes, minutes, roundTo(netKw, 4)]);
    if (added.length === 0) return 0;
    const kept = entries.filter((line) => !imported.has(line) || !stepsOf(line).some((step) => netKwByStep.has(step)));
    // Lines are loaded and pruned from the top, so insert each new one before the first line that is newer.
    const merged: Entry[] = [];
    const waiting = added.toSorted((a, b) => b[0] - a[0]);
    for (const line of kept) {
      while (waiting.length > 0 && waiting[waiting.length - 1][0] < line[0]) merged.push(...waiting.splice(-1));
      merged.push(line);
    }
    this.storage.replace(IMPORTED_FILE, HEADER + [...imported, ...added].map(withChecksum).join(''));
    this.replace([...merged, ...waiting.reverse()]);
    return added.length;
  }

  private read(): Entry[] {
    const text = this.storage.read(FILE);
    const lines = text?.split('\n').filter(Boolean).map(verifyChecksum) ?? [];
    refuseLaterVersion(FILE, lines, VERSION);
    const entries = lines.flatMap((line) =>
      line === undefined ? [] : [entry.safeParse(line).data].filter((e) => !!e),
    );
    const damagedLines = lines.filter((line) => line === undefined).length;
    this.damage = damagedLines > 0 ? { damagedLines, keptLines: entries.length } : undefined;
    this.minutes = minutesOf(entries);
    this.endsCleanly = damagedLines === 0 && text !== undefined && text.startsWith(HEADER) && text.endsWith('\n');
    return entries;
  }

  /** Prunes by length, not by date: one line from a wrong clock must not make all the others look old. */
  private rewrite(entries: Entry[]): void {
    let leftMinutes = minutesOf(entries);
    const keptMinutes = leftMinutes >= 2 * MINUTES_KEPT ? MINUTES_KEPT : leftMinutes;
    const kept = entries.filter(([, length]) => {
      leftMinutes -= length;
      return leftMinutes < keptMinutes;
    });
    this.replace(kept);
  }

  /** A damaged file is copied here and not when it is read, so that a full disk does not keep it from being read. */
  private replace(entries: readonly Entry[]): void {
    if (this.damage) {
      const copy = this.storage.setAside(FILE);
      this.log.error({ copy, ...this.damage }, 'the history file was damaged; the rest is kept');
    }
    this.storage.replace(FILE, HEADER + entries.map(withChecksum).join(''));
    this.minutes = minutesOf(entries);
    this.endsCleanly = true;
  }

  /** Logs a disk error and carries on, because control works without the file. */
  private guarded(work: () => void): void {
    try {
      work();
    } catch (error) {
      if (error instanceof UserError) throw error;
      this.log.error({ file: FILE, cause: causeOf(error) }, 'cannot use a state file; history stays in memory');
    }
  }
}

function minutesOf(entries: readonly Entry[]): number {
  return entries.reduce((sum, [, length]) => sum + length, 0);
}
