import { MS_PER_DAY } from '../../shared/time/steps.ts';
import type { GridEvent, Side } from './event.ts';
import type { Stretch } from './timing.ts';

/** Enough for the longest horizon and the past that a chart shows, on both sides. */
const MAX_CACHED_DAYS = 128;

/** An event's limit, clipped to one day. */
export interface Claim extends Stretch {
  readonly eventId: string;
  readonly kw: number;
  readonly isFallback: boolean;
  readonly priority: number;
}

/** The limit in force from each edge to the next. */
interface Winners {
  readonly edgesMs: Float64Array;
  readonly claims: readonly (Claim | undefined)[];
}

/** Resolves overlapping events into limits. A plan asks about hundreds of steps, so each day is cached. */
export class Schedule {
  private readonly days = new Map<string, Winners>();

  constructor(readonly events: readonly GridEvent[]) {}

  /** The tightest limit that is in force at some instant of the step. */
  tightest(side: Side, { fromMs, toMs }: Stretch, withFallbacks: boolean): Claim | undefined {
    let tightest: Claim | undefined;
    for (let day = Math.floor(fromMs / MS_PER_DAY); day * MS_PER_DAY < toMs; day++) {
      const { edgesMs, claims } = this.winnersOn(day, side);
      for (let n = placeOf(edgesMs, fromMs); n < claims.length && edgesMs[n] < toMs; n++) {
        const claim = claims[n];
        if (claim && (withFallbacks || !claim.isFallback) && claim.kw < (tightest?.kw ?? Infinity)) tightest = claim;
      }
    }
    return tightest;
  }

  private winnersOn(day: number, side: Side): Winners {
    const key = `${side} ${day}`;
    let winners = this.days.get(key);
    if (winners) return winners;
    const stretch = { fromMs: day * MS_PER_DAY, toMs: (day + 1) * MS_PER_DAY };
    winners = winnersOf(this.events.flatMap((event) => claimsOf(event, side, stretch)));
    if (this.days.size >= MAX_CACHED_DAYS) this.days.clear();
    this.days.set(key, winners);
    return winners;
  }
}

/** Each limit takes the time that is still free, in order: fallbacks last, then by priority, then the tightest. */
function winnersOf(contenders: Claim[]): Winners {
  contenders.sort((a, b) => Number(a.isFallback) - Number(b.isFallback) || a.priority - b.priority || a.kw - b.kw);
  const edgesMs = Float64Array.from(new Set(contenders.flatMap(({ fromMs, toMs }) => [fromMs, toMs]))).sort();
  const claims = new Array<Claim | undefined>(edgesMs.length).fill(undefined);
  // For each taken segment, an index up to which all are taken, so that they can be skipped.
  const takenUntil = new Int32Array(edgesMs.length);
  for (const claim of contenders) {
    const end = placeOf(edgesMs, claim.toMs);
    for (let n = placeOf(edgesMs, claim.fromMs); n < end; ) {
      const next = Math.max(n + 1, takenUntil[n]);
      claims[n] ??= claim;
      takenUntil[n] = Math.max(next, end);
      n = next;
    }
  }
  return { edgesMs, claims };
}

/** The last edge that is not after the time, or else the first. */
function placeOf(edgesMs: Float64Array, timeMs: number): number {
  let low = 0;
  for (let high = edgesMs.length; high - low > 1; ) {
    const middle = (low + high) >> 1;
    if (edgesMs[middle] <= timeMs) low = middle;
    else high = middle;
  }
  return low;
}

function claimsOf({ wire, timing, limits }: GridEvent, side: Side, day: Stretch): Claim[] {
  const startMs = Math.max(day.fromMs, timing.fromMs);
  const endMs = Math.min(day.toMs, timing.toMs);
  const claims: Claim[] = [];
  if (startMs >= endMs) return claims;
  const { cycleMs } = timing;
  const priority = wire.priority ?? Number.MAX_SAFE_INTEGER;
  let offsetMs = cycleMs ? Math.floor((startMs - timing.fromMs) / cycleMs) * cycleMs : 0;
  for (; timing.fromMs + offsetMs < endMs; offsetMs += cycleMs ?? Infinity) {
    for (const limit of limits) {
      const fromMs = Math.max(startMs, limit.fromMs + offsetMs);
      const toMs = Math.min(endMs, limit.toMs + offsetMs);
      if (fromMs >= toMs || limit.side !== side) continue;
      claims.push({ eventId: wire.id, kw: limit.kw, isFallback: limit.isFallback, priority, fromMs, toMs });
    }
  }
  return claims;
}
