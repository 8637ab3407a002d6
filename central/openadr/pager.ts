import * as z from 'zod';
import { MS_PER_DAY, MS_PER_MINUTE } from '../../shared/time/steps.ts';
import type { Listed } from './wire.ts';

// A server may list every event that it has ever had, in any order, and cannot be asked for the new ones. So a run of
// old events is read once. While its first and last event stay as far apart, nothing was added to it, and it is skipped.

export const PAGE_SIZE = 50;
const MAX_RUN_LENGTH = 1000;
const MAX_LIST_LENGTH = 1_000_000;
/** An event is old when it has been over for this long. */
const OLD_MS = MS_PER_DAY;
/** An edit can bring an old event back, so the runs take turns to be read again. */
const TURN_MS = 30 * MS_PER_MINUTE;

/** Old events that follow one another in a list. `endMs` is the latest of their ends. */
export const oldRun = z.object({ firstId: z.string(), lastId: z.string(), length: z.int().min(1), endMs: z.number() });
export type OldRun = z.infer<typeof oldRun>;

export interface Reader {
  fetch(skip: number, limit: number): Promise<Listed[]>;
  /** Takes an item that was read, and returns when it ends. */
  take(item: Listed): number;
  mustPause(): boolean;
}

export function isOld(endMs: number, nowMs: number): boolean {
  return endMs < nowMs - OLD_MS;
}

/** Reads one list again and again, without the old events that it has read before. */
export class Pager {
  private turn: number | undefined;

  constructor(public runs: OldRun[] = []) {}

  /** Returns false after a pause. The next call starts from the top, and skips what this one has learned. */
  async read(reader: Reader, nowMs: number): Promise<boolean> {
    const known = this.trustedRuns(nowMs);
    const found: OldRun[] = [];
    let open: OldRun | undefined;
    const note = (run: OldRun): void => {
      if (!isOld(run.endMs, nowMs)) open = undefined;
      else if (open && open.length + run.length <= MAX_RUN_LENGTH) {
        open.lastId = run.lastId;
        open.length += run.length;
        open.endMs = Math.max(open.endMs, run.endMs);
      } else {
        open = { ...run };
        found.push(open);
      }
    };
    try {
      let ahead: Listed[] = [];
      let hasMore = true;
      for (let position = 0; hasMore || ahead.length > 0; ) {
        if (position > MAX_LIST_LENGTH) throw new Error(`a list has more than ${MAX_LIST_LENGTH} entries`);
        const item = ahead.shift();
        if (!item) {
          if (reader.mustPause()) return false;
          ahead = await reader.fetch(position, PAGE_SIZE);
          hasMore = ahead.length >= PAGE_SIZE;
          continue;
        }
        let run = known.get(item.id);
        known.delete(item.id);
        // The answer holds the run's last event and the one after it, which may open the next run.
        const [last, ...next] = run && run.length > PAGE_SIZE ? await reader.fetch(position + run.length - 1, 2) : [];
        if (run && last?.id === run.lastId) [ahead, hasMore] = [next, next.length > 0];
        else run = { firstId: item.id, lastId: item.id, length: 1, endMs: reader.take(item) };
        note(run);
        position += run.length;
      }
      known.clear();
      return true;
    } finally {
      this.runs = [...found, ...known.values()];
    }
  }

  /** By first id. A clock that was ahead may have taken current events for old, so their ends are checked anew. */
  private trustedRuns(nowMs: number): Map<string, OldRun> {
    const turn = Math.floor(nowMs / TURN_MS);
    const due = turn === (this.turn ?? turn) ? undefined : this.runs[turn % this.runs.length];
    this.turn = turn;
    return new Map(this.runs.filter((run) => run !== due && isOld(run.endMs, nowMs)).map((run) => [run.firstId, run]));
  }
}
