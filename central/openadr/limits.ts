import type { GridEvent, Side } from './event.ts';
import type { Stretch } from './timing.ts';

/** A limit as it bears on one step. */
export interface Claim extends Stretch {
  readonly eventId: string;
  readonly kw: number;
  readonly isFallback: boolean;
  readonly priority: number;
}

/** The tightest limit that is in force at some instant of the step. At each instant only the first priority counts. */
export function tightestOf(
  events: readonly GridEvent[],
  side: Side,
  step: Stretch,
  withFallbacks: boolean,
): Claim | undefined {
  const claims = events
    .flatMap((event) => claimsOf(event, side, step))
    .filter(({ isFallback }) => withFallbacks || !isFallback)
    .sort(byRank);
  let tightest: Claim | undefined;
  let taken: Stretch[] = [];
  let rankStart = 0;
  for (const [index, claim] of claims.entries()) {
    if (byRank(claims[rankStart], claim) !== 0) {
      taken = unionOf([...taken, ...claims.slice(rankStart, index)]);
      rankStart = index;
    }
    if (tightest && tightest.kw <= claim.kw) continue;
    if (!taken.some(({ fromMs, toMs }) => fromMs <= claim.fromMs && claim.toMs <= toMs)) tightest = claim;
  }
  return tightest;
}

function byRank(a: Claim, b: Claim): number {
  return Number(a.isFallback) - Number(b.isFallback) || a.priority - b.priority;
}

function claimsOf({ wire, timing, limits }: GridEvent, side: Side, step: Stretch): Claim[] {
  const startMs = Math.max(step.fromMs, timing.fromMs);
  const endMs = Math.min(step.toMs, timing.toMs);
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

function unionOf(stretches: Stretch[]): Stretch[] {
  const union: { fromMs: number; toMs: number }[] = [];
  for (const { fromMs, toMs } of stretches.sort((a, b) => a.fromMs - b.fromMs)) {
    const last = union.at(-1);
    if (last && fromMs <= last.toMs) last.toMs = Math.max(last.toMs, toMs);
    else union.push({ fromMs, toMs });
  }
  return union;
}
