import { randomInt } from 'node:crypto';
import type { Log } from '../shared/process/log.ts';
import { LeaderTracker } from '../shared/protocol/leader.ts';
import type { CoordinatorLink } from '../shared/protocol/link.ts';
import {
  type Announcement,
  type Open,
  PROTOCOL_VERSION,
  type Release,
  type ReleaseEntries,
} from '../shared/protocol/messages.ts';
import { isInForce } from '../shared/protocol/release-log.ts';
import type { Cancel, Clock } from '../shared/time/clock.ts';
import { type AskedOfHomes, askedOfHomes } from './correction/asked-of-homes.ts';
import { Corrector } from './correction/corrector.ts';
import type { CollectedOffers } from './fleet/collected-offers.ts';
import { GatewayPool } from './fleet/gateway-pool.ts';
import type { PoolOwner } from './fleet/inbox.ts';
import { type StepOutcome, type Survey, summaryOf } from './fleet/outcome.ts';
import { Poller } from './fleet/poller.ts';
import { FeederTree } from './negotiation/feeder-tree.ts';
import { ReleaseKeeper, type ReleaseKeeperParts } from './release-keeper.ts';
import type { CoordinatorSettings } from './settings.ts';
import { StepPlanner, type StepPlannerParts } from './step-planner.ts';

export interface CoordinatorParts extends ReleaseKeeperParts, Omit<StepPlannerParts, 'policy' | 'memory'> {
  readonly clock: Clock;
  readonly link: CoordinatorLink;
  readonly log: Log;
  /** Whether to keep the gateways' states fresh with regular polls. A study has no use for them. */
  readonly pollsGateways?: boolean;
  readonly watcher?: Pick<PoolOwner, 'onNews' | 'onDetails'>;
  /** Whether a run is of this coordinator's pair, and so no rival. */
  readonly isOfPair?: (run: number) => boolean;
  readonly onOutcome?: (outcome: StepOutcome) => void;
}

/** Planning is skipped if less than this many round deadlines remain before the step begins. */
const LEAST_DEADLINES = 3;
/** How often the wall clock is checked, to notice a jump, and how often a release is broadcast again. */
const TICK_MS = 30_000;

/** Plans each step shortly before it begins, with whichever gateways answer. */
export class Coordinator {
  readonly pool: GatewayPool;
  readonly corrector: Corrector;
  /** The uptime at which a rival was last heard on this fleet's topics. */
  rivalHeardAtMs = -Infinity;
  run = 0;
  /** The uptime from which it could plan. Infinite before its start, and while its partner leads. */
  leadsSinceMs = Infinity;
  private readonly leaderTracker: LeaderTracker;
  private readonly releaseKeeper: ReleaseKeeper;
  private readonly poller: Poller | undefined;
  private planner: StepPlanner;
  private plans = 0;
  private lastStep: number | undefined;
  private isPlanning = false;
  private hasStoodBy = false;
  private yields = false;
  private cancel: Cancel = () => {};
  private running = false;

  constructor(
    private readonly settings: CoordinatorSettings,
    private readonly parts: CoordinatorParts,
  ) {
    const { clock, memory } = parts;
    this.beginRun(memory?.state<number>('run') ?? 0);
    this.leaderTracker = new LeaderTracker(settings.timeSteps, parts.clock);
    this.pool = new GatewayPool(settings, parts, {
      ...parts.watcher,
      holds: parts.policy.holds?.entries,
      sender: (): Pick<Release, 'run' | 'plan'> | undefined =>
        this.running && !this.isStandingBy ? { run: this.run, plan: this.plans } : undefined,
      overhear: (announcement: Announcement): void => this.overhear(announcement),
      releaseEntries: (): ReleaseEntries => this.pool.releases.entries,
      believe: (entries: ReleaseEntries, id: string): void => this.learn(entries, `gateway ${id}`),
    });
    this.planner = new StepPlanner(settings, this.pool, parts);
    this.corrector = new Corrector(settings.timeSteps, clock, parts.policy);
    this.releaseKeeper = new ReleaseKeeper(this.pool, parts);
    this.poller = parts.pollsGateways ? new Poller(this.pool, clock) : undefined;
  }

  /** The gateways follow another coordinator: its partner, or a rival that started later. */
  get isStandingBy(): boolean {
    return this.yields || this.leaderTracker.outranks(this.run);
  }

  /** Makes no plans until `lead`. It still corrects a step that it has committed. */
  standBy(): void {
    [this.yields, this.hasStoodBy, this.leadsSinceMs] = [true, true, Infinity];
    this.pool.interrupt();
  }

  /** Takes over with a run that the gateways follow at once, and plans the next step if that is due. */
  lead(aboveRun: number): void {
    const { clock } = this.parts;
    this.beginRun(Math.max(aboveRun, this.run));
    [this.yields, this.lastStep, this.leadsSinceMs] = [false, undefined, clock.uptimeMs()];
    // What the planner remembers is from its last time as leader, and the store now has later.
    this.planner = new StepPlanner(this.settings, this.pool, this.parts);
    if (this.isPlanning) return;
    this.cancel();
    this.cancel = clock.after(0, () => this.tick());
  }

  start(): void {
    this.running = true;
    if (!this.yields) this.leadsSinceMs = this.parts.clock.uptimeMs();
    this.pool.start();
    if (this.poller) this.poller.start();
    else this.pool.poll();
    // A stored release is repeated only from the next tick, by when the gateways have said if it was ended.
    this.tick(false);
  }

  stop(): void {
    this.running = false;
    this.cancel();
    this.poller?.stop();
    this.corrector.stop();
    this.pool.stop();
  }

  /** Call when the operator has released or resumed the fleet. Gateways and other coordinators hear of it at once. */
  announceRelease(): void {
    if (this.releaseKeeper.record()) this.spreadRelease();
  }

  /**
   * Finds the frontier for the next step, through ordinary rounds with no commit, so no plan or battery changes.
   * Returns `undefined` if a real plan or a later survey interrupts it, or if no gateway answers.
   */
  async survey(kappas: readonly number[]): Promise<Survey | undefined> {
    const { clock } = this.parts;
    const { timeSteps, rounds } = this.settings;
    if (this.isPlanning || this.isStandingBy) return undefined;
    const step = timeSteps.stepAt(clock.nowMs()) + 1;
    const offers = await this.collectOffers(step, clock.uptimeMs() + LEAST_DEADLINES * rounds.deadlineSeconds * 1000);
    return offers && this.planner.survey(offers, kappas);
  }

  /** A new run must outrank the one before it, even if the clock has been set back since. */
  private beginRun(aboveRun: number): void {
    this.run = Math.max(Math.floor(this.parts.clock.nowMs()) * 1000 + randomInt(1000), aboveRun + 1);
    this.parts.memory?.putState('run', this.run);
  }

  private tick(repeatsRelease = true): void {
    const { timeSteps, rounds } = this.settings;
    const { clock } = this.parts;
    if (!this.running) return;
    if (this.releaseKeeper.isBehind) this.announceRelease();
    else if (repeatsRelease) this.broadcastRelease();
    this.pool.notices.repeatHolds();
    const step = timeSteps.stepAt(clock.nowMs()) + 1;
    const leftMs = timeSteps.startMs(step) - clock.nowMs();
    const leadMs = rounds.leadSeconds * 1000;
    const isDue = leftMs <= leadMs && leftMs >= LEAST_DEADLINES * rounds.deadlineSeconds * 1000;
    if (isDue && step !== this.lastStep && !this.isStandingBy) {
      this.lastStep = step;
      this.isPlanning = true;
      // On standby, the gateways' replies to the other coordinator looked like a flood, so lift any quarantine.
      if (this.hasStoodBy) this.pool.validator.clearQuarantine();
      if (this.hasStoodBy) this.pool.witnesses.isBeforeFirstPlan = true;
      this.hasStoodBy = false;
      // Not awaited: a virtual clock must move on while the plan waits for its deadlines.
      void this.plan(step, leftMs).then(() => {
        this.isPlanning = false;
        this.tick();
      });
    } else {
      const dueMs = leftMs > leadMs ? leftMs - leadMs : leftMs + timeSteps.lengthMs - leadMs;
      this.cancel = clock.after(Math.min(dueMs, TICK_MS), () => this.tick());
    }
  }

  private spreadRelease(): void {
    if (!this.parts.policy.released) return void this.pool.poll();
    this.pool.interrupt();
    this.broadcastRelease();
    this.pool.beginRelease();
  }

  private broadcastRelease(): void {
    if (!this.parts.policy.released) return;
    const releases = this.pool.releases.entries;
    this.parts.link.broadcast({ v: PROTOCOL_VERSION, type: 'release', run: this.run, plan: this.plans, releases });
  }

  /** Takes entries of the release log from elsewhere. A plan that was opened without them is begun again. */
  private learn(entries: ReleaseEntries, source: string): void {
    if (!this.releaseKeeper.learn(entries, source)) return;
    this.parts.log.warn({ source }, `the fleet was ${this.parts.policy.released ? 'released' : 'resumed'} elsewhere`);
    if (this.isPlanning) this.lastStep = undefined;
    this.pool.interrupt();
    this.spreadRelease();
  }

  private overhear(message: Announcement): void {
    if (!this.running) return;
    if (message.type === 'open' && message.run !== this.run) this.hearOther(message);
    if (message.releases) {
      this.learn(message.releases, 'another coordinator');
      // If the two still disagree, the other one is behind. A poll carries the log to it.
      if (message.releases.some(isInForce) !== this.pool.releases.isReleased) this.pool.poll();
    }
    if (message.type !== 'poll' && !message.releases) {
      const isRelease = message.type === 'release';
      const isOvertaken = this.leaderTracker.isOvertaken({ run: message.run, plan: message.plan - Number(isRelease) });
      if (isOvertaken || message.run < this.run) return;
      this.learn(this.releaseKeeper.entriesFor(isRelease || message.released), 'another coordinator');
    }
  }

  private hearOther(open: Open): void {
    const isRival = !this.parts.isOfPair?.(open.run);
    if (isRival) this.rivalHeardAtMs = this.parts.clock.uptimeMs();
    if (this.leaderTracker.observe(open) === 'stale') return;
    const outcome =
      open.run > this.run ? 'it started later, so this one is on standby' : 'the gateways follow this one';
    if (isRival)
      this.parts.log.error({ otherRun: open.run }, `another coordinator is running for this fleet; ${outcome}`);
    // Gateways answer an earlier coordinator too, until this one has opened a plan.
    this.pool.isOverhearing = true;
    if (!this.isStandingBy) return;
    this.hasStoodBy = true;
    this.pool.interrupt();
    this.pool.validator.reset();
    this.pool.book.forgetLongSilent();
    this.pool.witnesses.isBeforeFirstPlan = false;
    if (!open.released) this.pool.steeringOpened = this.pool.rollCall.now();
  }

  private async plan(step: number, leftMs: number): Promise<void> {
    const { clock, log, policy, onOutcome } = this.parts;
    const boundaryMs = clock.uptimeMs() + leftMs;
    // The last sixth of the time is kept for the commit, and at least as much before it for rounds.
    const offers = await this.collectOffers(step, boundaryMs - leftMs / 3, askedOfHomes(this.settings, policy));
    if (!offers) {
      if (this.running && !this.isStandingBy && !policy.released && this.lastStep === step)
        log.warn({ step }, 'there is no plan for this step: no offers came');
      return;
    }
    // A home that is released on its own, or was lately, says nothing of the fleet.
    const made = [...offers.negotiation.participants.values()]
      .filter(({ id, offer }) => !offer.hold && !policy.holds?.entries.has(id))
      .map(({ offer }) => offer);
    this.learn(this.releaseKeeper.entriesShownBy(made), 'the gateways');
    const planned = await this.planner.plan(offers, boundaryMs - leftMs / 6, boundaryMs);
    if (!planned) return;
    const { outcome, offsetKw } = planned;
    const book = this.pool.departuresOf(offers.negotiation.params);
    if (book && this.running) this.corrector.add(outcome, book, offsetKw);
    log.info(summaryOf(outcome), 'committed a plan');
    if (outcome.gapError) log.error({ step }, `the gap is negative: ${outcome.gapError}`);
    onOutcome?.(outcome);
  }

  private collectOffers(step: number, untilMs: number, asked: AskedOfHomes = {}): Promise<CollectedOffers | undefined> {
    const { timeSteps, horizon } = this.settings;
    const { householdWeight, released } = this.parts.policy;
    const firm = this.parts.policy.firmLimits?.(step, horizon, 1);
    const header = { v: PROTOCOL_VERSION, run: this.run, plan: this.plans++, step } as const;
    return this.pool.collectOffers(
      {
        stepMinutes: timeSteps.minutes,
        ...header,
        ...asked,
        horizon,
        householdWeight,
        released,
        releases: this.pool.releases.entries,
      },
      untilMs,
      firm?.fleet || firm?.feeders.length ? new FeederTree(firm.feeders) : undefined,
    );
  }
}
