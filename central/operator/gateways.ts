import { roundTo } from '../../shared/numbers.ts';
import type { TimeSteps } from '../../shared/time/steps.ts';
import type { GatewayPool } from '../fleet/gateway-pool.ts';
import type { Gateway, GatewayQuery } from './documents.ts';

/** States that need the operator's attention. The coordinator assigns the first two; gateways report the others. */
const PROBLEM_STATES = ['silent', 'set-aside', 'fault', 'conflict'];

/** Every gateway that the coordinator knows of, whether it takes part or not. */
export function gatewaysOf({ roster, validator }: GatewayPool, timeSteps: TimeSteps): Gateway[] {
  const gateways = new Map<string, Gateway>();
  const unknown = { old: true, connected: null, lastHeard: null };
  const nonMember = { ...unknown, missedPlan: false, version: null, homes: 0, trackingErrorKw: null, lastPlan: null };
  const times = new Map<number, string>();
  for (const [id, { state, reason, version }] of roster.unavailable) {
    gateways.set(id, { ...nonMember, id, state, reason, version });
  }
  for (const { id, offer, condition, silent, trackingErrorKw } of roster.members.values()) {
    if (!times.has(offer.step)) times.set(offer.step, new Date(timeSteps.startMs(offer.step)).toISOString());
    gateways.set(id, {
      ...unknown,
      missedPlan: silent,
      id,
      state: silent ? 'silent' : condition.state,
      reason: silent
        ? `it made no offer; its last state was "${condition.state}: ${condition.reason}"`
        : condition.reason,
      version: condition.version,
      homes: offer.homes,
      trackingErrorKw: silent || trackingErrorKw === null ? null : roundTo(trackingErrorKw, 3),
      lastPlan: times.get(offer.step) ?? null,
    });
  }
  for (const id of validator.setAside) {
    gateways.set(id, {
      ...nonMember,
      ...gateways.get(id),
      id,
      state: 'set-aside',
      reason: validator.problemOf(id) ?? '',
    });
  }
  return [...gateways.values()];
}

/** A gateway that has not confirmed the release, or an aggregator with such homes. */
export interface UnconfirmedRelease {
  readonly id: string;
  readonly homes: number;
  /** From an aggregator: the first few of those homes. */
  readonly gateways: readonly string[];
  /** When its plan runs out at the latest; `null` if that is not known. */
  readonly plansEnd: string | null;
}

export interface ReleaseProgress {
  readonly confirmedHomes: number;
  readonly unconfirmedHomes: number;
  readonly unconfirmed: readonly UnconfirmedRelease[];
  /** The latest of the known ends. */
  readonly plansEnd: string | null;
}

export function releaseProgressOf(pool: GatewayPool, timeSteps: TimeSteps): ReleaseProgress {
  const gateways = gatewaysOf(pool, timeSteps);
  const unconfirmed = gateways
    .filter(({ state }) => state !== 'released')
    .map(({ id }) => ({ id, homes: 1, gateways: [], plansEnd: null }));
  const unconfirmedHomes = unconfirmed.length;
  return { confirmedHomes: gateways.length - unconfirmedHomes, unconfirmedHomes, unconfirmed, plansEnd: null };
}

export function countByState(gateways: readonly Gateway[]): Record<string, number> {
  const counts = new Map<string, number>();
  for (const { state } of gateways) counts.set(state, (counts.get(state) ?? 0) + 1);
  return Object.fromEntries(counts);
}

const byName = new Intl.Collator('en', { numeric: true }).compare;

const ORDERS: Record<GatewayQuery['sort'], (a: Gateway, b: Gateway) => number> = {
  attention: (a: Gateway, b: Gateway): number => +PROBLEM_STATES.includes(b.state) - +PROBLEM_STATES.includes(a.state),
  id: (): number => 0,
  trackingError: (a: Gateway, b: Gateway): number => errorOf(b) - errorOf(a),
};

function errorOf({ trackingErrorKw }: Gateway): number {
  return trackingErrorKw === null ? -1 : Math.abs(trackingErrorKw);
}

/** The gateways that have every word of the search in their id, state, reason or version. */
export function searchGateways(gateways: readonly Gateway[], { search = '', state, sort }: GatewayQuery): Gateway[] {
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  return gateways
    .filter((gateway) => {
      if (state !== undefined && gateway.state !== state) return false;
      if (words.length === 0) return true;
      const text = `${gateway.id} ${gateway.state} ${gateway.reason} ${gateway.version ?? ''}`.toLowerCase();
      return words.every((word) => text.includes(word));
    })
    .sort((a, b) => ORDERS[sort](a, b) || byName(a.id, b.id));
}
