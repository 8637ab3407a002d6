import type { HoldOrder } from '../../shared/protocol/messages.ts';
import type { TimeSteps } from '../../shared/time/steps.ts';
import type { ListedFeeder } from '../feeders/list.ts';
import type { GatewayPool } from '../fleet/gateway-pool.ts';
import { planEndOf } from '../fleet/roster.ts';
import type { Store } from '../store/store.ts';
import type { Gateway } from './documents.ts';
import type { GatewayHistory } from './gateway-history.ts';
import { type GatewaySources, gatewayOf, gatewaysOf, type ReleaseProgress, releaseProgressOf } from './gateways.ts';
import type { OperatorPolicy } from './policy.ts';
import type { Stamp } from './setting-stamps.ts';
import type { Actor } from './tube-ledger.ts';

export interface GatewayRegisterParts {
  readonly timeSteps: TimeSteps;
  readonly aggregators: readonly string[];
  readonly pool: GatewayPool;
  readonly policy: OperatorPolicy;
  readonly store: Store;
  readonly history: GatewayHistory;
}

/** The gateways as the operator sees them, and the operator's orders for single homes. */
export class GatewayRegister {
  private readonly sources: GatewaySources;

  constructor(private readonly parts: GatewayRegisterParts) {
    const { pool, policy, timeSteps } = parts;
    this.sources = { pool, holds: policy.holds.entries, timeSteps };
  }

  list(): Gateway[] {
    return gatewaysOf(this.sources);
  }

  get(id: string): Gateway {
    return gatewayOf(id, this.sources);
  }

  /** Whether a gateway is in the list. */
  knows(id: string): boolean {
    const { roster, book, validator, notices } = this.parts.pool;
    return roster.members.has(id) || book.reports.has(id) || !!(validator.problemOf(id) ?? notices.holdOf(id));
  }

  /** A feeder's ids that are of no known gateway. Of `aggregator/gateway`, only the aggregator can be known. */
  unseenOf({ gateways, meter }: ListedFeeder): string[] {
    return gateways.concat(meter ?? []).filter((id) => {
      const [first, inShard] = id.split('/');
      if (inShard !== undefined && !this.parts.aggregators.includes(first)) return true;
      return !this.knows(first);
    });
  }

  /** Who has confirmed the release; `null` unless the fleet is released. */
  releaseProgress(): ReleaseProgress | null {
    const { pool, policy, timeSteps } = this.parts;
    if (!policy.released) return null;
    return releaseProgressOf(pool, timeSteps, new Set(policy.feeders.list.flatMap(({ meter }) => meter ?? [])));
  }

  /** Releases, excludes or resumes one home. */
  setHold(id: string, order: HoldOrder, actor: Actor): void {
    const { pool, policy, timeSteps, history } = this.parts;
    const offer = pool.roster.members.get(id)?.offer;
    const endStep = pool.book.reports.get(id)?.planEndStep ?? (offer && planEndOf(offer));
    const before = policy.holds.entries.get(id);
    const planEndMs = endStep === undefined ? null : timeSteps.startMs(endStep);
    policy.holds.set(id, order, before?.hold ? before.planEndMs : planEndMs, actor);
    pool.applyHold(id);
    history.noteState(this.get(id));
  }

  forget(id: string, actor: Actor): void {
    this.drop(id);
    this.parts.policy.holds.forget(id, actor);
  }

  /** Takes a setting of another coordinator, and carries out any order for a home that is in it. */
  adopt(name: string, value: unknown, stamp: Stamp): void {
    const { pool, policy } = this.parts;
    const before = new Map(policy.holds.entries);
    const { forgotten } = policy.holds;
    policy.adopt(name, value, stamp);
    for (const [id, { hold }] of policy.holds.entries) if (hold !== before.get(id)?.hold) pool.applyHold(id);
    for (const [id, timeMs] of policy.holds.forgotten) if (timeMs !== forgotten.get(id)) this.drop(id);
  }

  private drop(id: string): void {
    const { pool, history, store } = this.parts;
    pool.forget(id);
    history.forget(id);
    store.putRoster(pool.roster.members.values());
  }
}
