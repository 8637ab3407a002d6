import { roundTo } from '../../shared/numbers.ts';
import { isoOf } from '../../shared/time/instant.ts';
import type { TimeSteps } from '../../shared/time/steps.ts';
import type { GatewayPool } from '../fleet/gateway-pool.ts';
import { confirmsHold } from '../fleet/notices.ts';
import { type ReleaseTally, tallyRelease, type Unreleased } from '../fleet/release-tally.ts';
import { isGone, type Report } from '../fleet/report-book.ts';
import type { Member } from '../fleet/roster.ts';
import type { Gateway, GatewayQuery } from './documents.ts';
import type { HoldEntry } from './holds.ts';

/** States that need the operator's attention. The coordinator assigns the first three; gateways report the others. */
const PROBLEM_STATES = ['gone', 'silent', 'set-aside', 'fault', 'conflict', 'outage'];

const MAX_LABELS = 30;

export interface GatewaySources {
  readonly pool: GatewayPool;
  readonly holds: ReadonlyMap<string, HoldEntry>;
  readonly timeSteps: TimeSteps;
}

type TimeOf = (timeMs: number) => string;

/** Every gateway that the coordinator knows of, whether it takes part or not. */
export function gatewaysOf(sources: GatewaySources): Gateway[] {
  const { roster, book, validator, notices } = sources.pool;
  const times = new Map<number, string>();
  // Many gateways share each time, and formatting one is slow.
  const timeOf = (timeMs: number): string => {
    if (!times.has(timeMs)) times.set(timeMs, isoOf(timeMs));
    return times.get(timeMs) as string;
  };
  const ids = new Set([...roster.members.keys(), ...book.reports.keys(), ...validator.setAside, ...notices.heldIds]);
  return [...ids].map((id) => gatewayOf(id, sources, timeOf));
}

export function gatewayOf(id: string, { pool, holds, timeSteps }: GatewaySources, timeOf: TimeOf = isoOf): Gateway {
  const { roster, book, validator } = pool;
  const member = roster.members.get(id);
  const report = book.reports.get(id);
  const condition = report?.condition ?? member?.condition;
  const old = !report || book.isOld(report);
  const hasGone = report !== undefined && isGone(report);
  const isPolled = report?.session !== undefined && !old;
  const missedPlan = member?.silent ?? false;
  const lastWord = condition ? `; its last state was "${condition.state}: ${condition.reason}"` : '';
  const problem = validator.problemOf(id);
  const hold = holdOf(holds.get(id), report);
  const heldFor = hold?.since && `the operator has ${hold.kind} this home${hold.note && `: ${hold.note}`}`;
  let { state, reason } = condition ?? { state: 'silent', reason: 'it has reported no state' };
  if (heldFor && hold?.kind === 'excluded') [state, reason] = ['excluded', heldFor];
  else if (problem !== undefined) [state, reason] = ['set-aside', problem];
  else if (hasGone) [state, reason] = ['gone', `its connection has ended${lastWord}`];
  else if (missedPlan && !isPolled) [state, reason] = ['silent', `it made no offer${lastWord}`];
  // Version 0.1.0 takes its own release for the fleet's.
  else if (heldFor && state === 'released') reason = heldFor;
  const trackingErrorKw = missedPlan ? null : (member?.trackingErrorKw ?? null);
  return {
    id,
    state,
    reason,
    old,
    connected: hasGone ? false : isPolled || null,
    lastHeard: report ? timeOf(1000 * Math.round(book.heardAtWallMs(report) / 1000)) : null,
    missedPlan,
    silentHomes: member ? silentHomesOf(member) : 0,
    version: condition?.version ?? null,
    homes: member?.offer.homes ?? 0,
    trackingErrorKw: trackingErrorKw === null ? null : roundTo(trackingErrorKw, 3),
    lastPlan: member ? timeOf(timeSteps.startMs(member.offer.step)) : null,
    hold,
  };
}

function holdOf(entry: HoldEntry | undefined, report: Report | undefined): Gateway['hold'] {
  const kind = entry ? entry.hold : report?.condition?.hold;
  if (!kind) return null;
  return {
    kind,
    note: entry?.note ?? '',
    since: entry ? isoOf(entry.sinceMs) : null,
    by: entry?.by ?? null,
    confirmed: confirmsHold(report, kind),
    planEnd: entry?.planEndMs ? isoOf(entry.planEndMs) : null,
  };
}

/** A `ReleaseTally` with times in place of steps. */
export interface ReleaseProgress extends Pick<ReleaseTally, 'confirmedHomes' | 'unconfirmedHomes'> {
  readonly unconfirmed: readonly (Omit<Unreleased, 'plansEndStep'> & { readonly plansEnd: string | null })[];
  readonly plansEnd: string | null;
}

export function releaseProgressOf(
  pool: GatewayPool,
  timeSteps: TimeSteps,
  headMeters: ReadonlySet<string>,
): ReleaseProgress {
  const timeOf = (step: number | null): string | null => (step === null ? null : isoOf(timeSteps.startMs(step)));
  const { unconfirmed, plansEndStep, ...counts } = tallyRelease(pool, headMeters);
  return {
    ...counts,
    unconfirmed: unconfirmed
      .map(({ id, homes, gateways, plansEndStep: step }) => ({ id, homes, gateways, plansEnd: timeOf(step) }))
      .sort((a, b) => compareNames(a.id, b.id)),
    plansEnd: timeOf(plansEndStep),
  };
}

/** When the last unconfirmed plan runs out. `null` if the end of any is unknown. */
export function plansEndOf({ unconfirmed, plansEnd }: ReleaseProgress): string | null {
  return unconfirmed.some((gateway) => gateway.plansEnd === null) ? null : plansEnd;
}

function silentHomesOf({ offer, formerShard }: Member): number {
  return (offer.shard?.silentHomes ?? 0) + Math.ceil((formerShard?.homes ?? offer.homes) - offer.homes);
}

export function countByState(gateways: readonly Gateway[]): Record<string, number> {
  return Object.fromEntries(countsOf(gateways.map(({ state }) => state)));
}

export function countByVersion(gateways: readonly Gateway[]): Record<string, number> {
  return Object.fromEntries(commonestOf(countsOf(gateways.map(({ version }) => version ?? 'unknown'))));
}

function countsOf(names: readonly string[]): Map<string, number> {
  const counts = new Map<string, number>();
  for (const name of names) counts.set(name, (counts.get(name) ?? 0) + 1);
  return counts;
}

/** The most common first, and the rest as "other": a gateway can report any version or state. */
export function commonestOf(counts: Iterable<[string, number]>): Map<string, number> {
  const capped = new Map<string, number>();
  for (const [n, [name, count]] of [...counts].sort((a, b) => b[1] - a[1]).entries()) {
    const label = n < MAX_LABELS ? name : 'other';
    capped.set(label, (capped.get(label) ?? 0) + count);
  }
  return capped;
}

export const compareNames = new Intl.Collator('en', { numeric: true }).compare;

const ORDERS: Record<GatewayQuery['sort'], (a: Gateway, b: Gateway) => number> = {
  attention: (a: Gateway, b: Gateway): number => +PROBLEM_STATES.includes(b.state) - +PROBLEM_STATES.includes(a.state),
  id: (): number => 0,
  trackingError: (a: Gateway, b: Gateway): number => errorOf(b) - errorOf(a),
};

function errorOf({ trackingErrorKw }: Gateway): number {
  return trackingErrorKw === null ? -1 : Math.abs(trackingErrorKw);
}

/** The gateways that have every word of the search in their id, state, reason or version. */
export function searchGateways(
  gateways: readonly Gateway[],
  { search = '', state, version, sort }: GatewayQuery,
): Gateway[] {
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  return gateways
    .filter((gateway) => {
      if (state !== undefined && gateway.state !== state) return false;
      if (version !== undefined && (gateway.version ?? 'unknown') !== version) return false;
      if (words.length === 0) return true;
      const text = `${gateway.id} ${gateway.state} ${gateway.reason} ${gateway.version ?? ''}`.toLowerCase();
      return words.every((word) => text.includes(word));
    })
    .sort((a, b) => ORDERS[sort](a, b) || compareNames(a.id, b.id));
}
