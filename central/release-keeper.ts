import { MAX_RELEASE_COUNT, type Offer, type ReleaseEntries, STEERED_STATES } from '../shared/protocol/messages.ts';
import { isInForce } from '../shared/protocol/release-log.ts';
import { randomId } from '../shared/protocol/report-stamp.ts';
import type { GatewayPool } from './fleet/gateway-pool.ts';
import type { Policy } from './settings.ts';

/** Where a coordinator keeps what must outlast it. */
export interface CoordinatorMemory {
  state<Value>(name: string): Value | undefined;
  putState(name: string, value: unknown): void;
  save(): void;
}

export interface ReleaseKeeperParts {
  readonly policy: Policy;
  readonly memory?: CoordinatorMemory;
  /** Makes the policy follow a release or resume that was made elsewhere. By default `policy.released` is set. */
  readonly adoptRelease?: (released: boolean, source: string) => void;
}

/** Keeps the operator's switch, `policy.released`, and the fleet's release log in step, in both directions. */
export class ReleaseKeeper {
  private id = randomId();
  /** The last word of a coordinator of version 0.1.0, which sends no log. */
  private isReleasedWithoutLog = false;

  constructor(
    private readonly pool: GatewayPool,
    private readonly parts: ReleaseKeeperParts,
  ) {
    pool.releases.merge(parts.memory?.state<ReleaseEntries>('releases') ?? []);
  }

  /** Whether the switch has been turned since the log was last written. */
  get isBehind(): boolean {
    return this.parts.policy.released !== this.pool.releases.isReleased;
  }

  /** Writes the switch's position into the log. Returns whether the log has changed. */
  record(): boolean {
    const { releases } = this.pool;
    const hasChanged = releases.merge(this.parts.policy.released ? this.newRelease() : this.resume());
    if (hasChanged) this.save();
    return hasChanged;
  }

  /** Takes entries from elsewhere. Returns whether they have turned the switch. */
  learn(entries: ReleaseEntries, source: string): boolean {
    const { releases } = this.pool;
    const { policy, adoptRelease } = this.parts;
    const wasReleased = releases.isReleased;
    if (!releases.merge(entries)) return false;
    const turns = releases.isReleased !== wasReleased;
    if (turns && adoptRelease) adoptRelease(releases.isReleased, source);
    else if (turns) policy.released = releases.isReleased;
    this.save();
    return turns;
  }

  /** The entries that stand for the word of a coordinator that sends no log. Only a change of its word counts. */
  entriesFor(released: boolean): ReleaseEntries {
    const hasChanged = released !== this.isReleasedWithoutLog;
    this.isReleasedWithoutLog = released;
    if (!hasChanged || released === this.pool.releases.isReleased) return [];
    return released ? this.newRelease() : this.resume();
  }

  /**
   * The entries that stand for a release of which only the gateways' states tell, as those of version 0.1.0 do. A state
   * outlasts a resume until the next plan, so it counts only where no log at all is known.
   */
  entriesShownBy(offers: readonly Offer[]): ReleaseEntries {
    const { releases, witnesses } = this.pool;
    if (!witnesses.isBeforeFirstPlan || releases.entries.length + witnesses.unproven.length > 0) return [];
    const homesIn = (...states: string[]): number => offers.filter(({ state }) => states.includes(state)).length;
    return homesIn('released') > homesIn(...STEERED_STATES) ? this.newRelease() : [];
  }

  private newRelease(): ReleaseEntries {
    const { releases } = this.pool;
    if (releases.countOf(this.id) > MAX_RELEASE_COUNT / 2) this.id = randomId();
    return [[this.id, (releases.countOf(this.id) + 1) | 1]];
  }

  /** It also ends a release that only one gateway has reported, since that gateway obeys it. */
  private resume(): ReleaseEntries {
    const { releases, witnesses } = this.pool;
    return [...witnesses.unproven, ...releases.entries].filter(isInForce).map(([id, count]) => [id, count + 1]);
  }

  private save(): void {
    this.parts.memory?.putState('releases', this.pool.releases.entries);
    this.parts.memory?.save();
  }
}
