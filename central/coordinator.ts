import { randomInt } from 'node:crypto';
import type { Log } from '../shared/process/log.ts';
import { LeaderTracker } from '../shared/protocol/leader.ts';
import type { CoordinatorLink } from '../shared/protocol/link.ts';
import { type Open, PROTOCOL_VERSION, type PriceSignal } from '../shared/protocol/messages.ts';
import type { Cancel, Clock } from '../shared/time/clock.ts';
import { type CollectedOffers, GatewayPool } from './fleet/gateway-pool.ts';
import { measurementOf, type StepOutcome, type Survey, summaryOf } from './fleet/outcome.ts';
import { ForecastCorrection } from './optimiser/forecast-correction.ts';
import { sweepFrontier } from './optimiser/frontier.ts';
import type { RoundMeans } from './optimiser/means.ts';
import { referenceOf } from './optimiser/objective.ts';
import { type Accuracy, FOR_CONTROL, Optimiser, type Progress } from './optimiser/optimiser.ts';
import { solveFor } from './optimiser/preference.ts';
import type { CoordinatorSettings, Policy } from './settings.ts';

export interface CoordinatorParts {
  readonly clock: Clock;
  readonly link: CoordinatorLink;
  readonly log: Log;
  readonly policy: Policy;
  readonly accuracy?: Accuracy;
  readonly onOutcome?: (outcome: StepOutcome) => void;
  readonly onRound?: ((progress: Progress) => void) | undefined;
}

/** Planning is skipped if less than this many round deadlines remain before the step begins. */
const LEAST_DEADLINES = 3;
/** How often the wall clock is checked, to notice a jump, and how often a release is broadcast again. */
const TICK_MS = 30_000;

/** Plans each step shortly before it begins, with whichever gateways answer. */
export class Coordinator {
  readonly pool: GatewayPool;
  /** When another coordinator was last heard on this fleet's topics, by the wall clock. */
  rivalHeardAtMs: number | undefined;
  private readonly run: number;
  private readonly leaderTracker: LeaderTracker;
  private readonly correction: ForecastCorrection | undefined;
  private plans = 0;
  private lastStep: number | undefined;
  private lastKappa: number | undefined;
  private isPlanning = false;
  private hasStoodBy = false;
  private cancel: Cancel = () => {};
  private running = false;

  constructor(
    private readonly settings: CoordinatorSettings,
    private readonly parts: CoordinatorParts,
  ) {
    this.run = Math.floor(parts.clock.nowMs()) * 1000 + randomInt(1000);
    this.leaderTracker = new LeaderTracker(settings.timeSteps, parts.clock);
    this.correction = settings.correctsForecast === false ? undefined : new ForecastCorrection(settings.timeSteps);
    this.pool = new GatewayPool(settings, parts);
    this.pool.listen((open) => this.overhear(open));
  }

  /** A coordinator that started later is running, and the gateways follow that one. */
  get isStandingBy(): boolean {
    return this.leaderTracker.outranks(this.run);
  }

  start(): void {
    this.running = true;
    this.tick();
  }

  stop(): void {
    this.running = false;
    this.cancel();
    this.pool.interrupt();
  }

  /** Call when the policy turns to `released`, so that gateways need not wait for the next step to hear of it. */
  announceRelease(): void {
    if (!this.parts.policy.released) return;
    if (this.isPlanning) this.pool.interrupt();
    this.parts.link.broadcast({ v: PROTOCOL_VERSION, type: 'release', run: this.run, plan: this.plans });
  }

  /**
   * Finds the frontier for the next step, through ordinary rounds with no commit, so no plan or battery changes.
   * Returns `undefined` if a real plan or a later survey interrupts it, or if no gateway answers.
   */
  async survey(kappas: readonly number[]): Promise<Survey | undefined> {
    const { clock, accuracy = FOR_CONTROL } = this.parts;
    const { timeSteps, rounds } = this.settings;
    if (this.isPlanning || this.isStandingBy) return undefined;
    const step = timeSteps.stepAt(clock.nowMs()) + 1;
    const offers = await this.collectOffers(step, clock.uptimeMs() + LEAST_DEADLINES * rounds.deadlineSeconds * 1000);
    if (!offers) return undefined;
    const optimiser = this.optimiserOf(offers, rounds.max * kappas.length, Infinity);
    const frontier = await sweepFrontier(optimiser, kappas, accuracy);
    const roundCount = optimiser.round;
    if (offers.negotiation.isAbandoned) return undefined;
    const room = await optimiser.room();
    return offers.negotiation.isAbandoned ? undefined : { step, rounds: roundCount, room, ...frontier };
  }

  private tick(): void {
    const { timeSteps, rounds } = this.settings;
    const { clock } = this.parts;
    if (!this.running) return;
    this.announceRelease();
    const step = timeSteps.stepAt(clock.nowMs()) + 1;
    const leftMs = timeSteps.startMs(step) - clock.nowMs();
    const leadMs = rounds.leadSeconds * 1000;
    const isDue = leftMs <= leadMs && leftMs >= LEAST_DEADLINES * rounds.deadlineSeconds * 1000;
    if (isDue && step !== this.lastStep && !this.isStandingBy) {
      this.lastStep = step;
      this.isPlanning = true;
      // On standby, the gateways' replies to the other coordinator looked like a flood, so lift any quarantine.
      if (this.hasStoodBy) this.pool.validator.clearQuarantine();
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

  private overhear(open: Open): void {
    if (open.run === this.run) return;
    this.rivalHeardAtMs = this.parts.clock.nowMs();
    if (this.leaderTracker.observe(open) === 'stale') return;
    const outcome = this.isStandingBy ? 'it started later, so this one is on standby' : 'the gateways follow this one';
    this.parts.log.error({ otherRun: open.run }, `another coordinator is running for this fleet; ${outcome}`);
    if (!this.isStandingBy) return;
    this.hasStoodBy = true;
    this.pool.interrupt();
    this.pool.validator.reset();
  }

  private async plan(step: number, leftMs: number): Promise<void> {
    const { clock, log, policy, accuracy = FOR_CONTROL, onOutcome } = this.parts;
    const boundaryMs = clock.uptimeMs() + leftMs;
    // The last sixth of the time is kept for the commit, and at least as much before it for rounds.
    const offers = await this.collectOffers(step, boundaryMs - leftMs / 3);
    if (!offers) {
      if (this.running && !this.isStandingBy) log.warn({ step }, 'there is no plan for this step: no offers came');
      return;
    }
    const optimiser = this.optimiserOf(offers, this.settings.rounds.max, boundaryMs - leftMs / 6, this.lastKappa);
    const kappa = await solveFor(optimiser, policy.preference, accuracy, this.lastKappa);
    if (offers.negotiation.isAbandoned) return;
    const unconfirmed = await this.pool.commit(offers, optimiser.best.round, optimiser.best.blend, boundaryMs);

    this.lastKappa = kappa;
    const { round, ...progress } = optimiser.progress(kappa);
    const outcome: StepOutcome = {
      step,
      kappa,
      rounds: round,
      ...progress,
      netKw: offers.fleetMeans.forecastKw,
      objective: optimiser.objective,
      homes: offers.fleetMeans.homes,
      gateways: offers.negotiation.participants.size,
      measured: measurementOf(offers),
      silent: offers.silent.map(({ id }) => id),
      unconfirmed,
      unconfirmedHomes: unconfirmed.length,
      setAside: this.pool.validator.setAside,
    };
    log.info(summaryOf(outcome), 'committed a plan');
    onOutcome?.(outcome);
  }

  private collectOffers(step: number, untilMs: number): Promise<CollectedOffers | undefined> {
    const { timeSteps, horizon } = this.settings;
    const { householdWeight, released } = this.parts.policy;
    const header = { v: PROTOCOL_VERSION, run: this.run, plan: this.plans++, step } as const;
    return this.pool.collectOffers(
      { ...header, stepMinutes: timeSteps.minutes, horizon, householdWeight, released },
      untilMs,
    );
  }

  private optimiserOf(
    { negotiation, fleetMeans: reported }: CollectedOffers,
    maxRounds: number,
    untilMs: number,
    kappa?: number,
  ): Optimiser {
    const { step, horizon } = negotiation.params;
    const offsets = this.correction?.offsetsKw(reported, step);
    const fleetMeans = {
      ...reported,
      planKw: shifted(reported.planKw, offsets?.demandKw),
      idleKw: shifted(reported.idleKw, offsets?.demandKw),
    };
    const objective = {
      referenceKw: referenceOf([...reported.pastKw, ...shifted(reported.forecastKw, offsets?.referenceKw)], horizon),
      ...this.parts.policy.bounds(step, horizon, fleetMeans.homes),
    };
    const fleet = {
      fleetMeans,
      exchange: (priceSignal: PriceSignal, keepFrom: number): Promise<RoundMeans> =>
        negotiation.exchange(fleetMeans, priceSignal, keepFrom, untilMs),
      allowsRound: (round: number): boolean => round <= maxRounds && negotiation.hasTime(untilMs),
    };
    return new Optimiser(fleet, objective, kappa, this.parts.onRound);
  }
}

function shifted(seriesKw: number[], offsetsKw: readonly number[] | undefined): number[] {
  return offsetsKw ? seriesKw.map((kw, n) => kw + offsetsKw[n]) : seriesKw;
}
