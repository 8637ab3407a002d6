import { FeederPlanner, type LimitedPlan } from './feeders/feeder-planner.ts';
import { type HeadMeterParts, HeadMeters } from './feeders/head-meters.ts';
import { type CollectedOffers, unconfirmedHomesOf } from './fleet/collected-offers.ts';
import type { GatewayPool } from './fleet/gateway-pool.ts';
import { measurementOf, type StepOutcome, type Survey } from './fleet/outcome.ts';
import { ForecastCorrection, type Offsets } from './forecast/correction.ts';
import { type Accuracy, FOR_CONTROL } from './optimiser/accuracy.ts';
import { sweepFrontier } from './optimiser/frontier.ts';
import type { RoundMeans, RoundSignal } from './optimiser/means.ts';
import { referenceOf } from './optimiser/objective.ts';
import { Optimiser, type Progress } from './optimiser/optimiser.ts';
import { solveFor } from './optimiser/preference.ts';
import type { CoordinatorSettings, Policy } from './settings.ts';

export interface StepPlannerParts extends HeadMeterParts {
  readonly policy: Policy;
  /** For a study of the model's own optimum, in which a battery may charge and discharge at once. */
  readonly countsOnWaste?: boolean;
  readonly accuracy?: Accuracy;
  /** Left out, one starts with no history and no weather. */
  readonly correction?: ForecastCorrection;
  readonly onRound?: ((progress: Progress) => void) | undefined;
}

/** Turns one step's offers into a committed plan, or into a survey. Deadlines are uptimes. */
export class StepPlanner {
  private readonly correction: ForecastCorrection | undefined;
  private readonly feederPlanner: FeederPlanner;
  private readonly accuracy: Accuracy;
  private lastKappa: number | undefined;

  constructor(
    private readonly settings: CoordinatorSettings,
    private readonly pool: GatewayPool,
    private readonly parts: StepPlannerParts,
  ) {
    if (settings.correctsForecast !== false) this.correction = parts.correction ?? new ForecastCorrection(settings);
    this.accuracy = parts.accuracy ?? FOR_CONTROL;
    const headMeters = new HeadMeters(settings.timeSteps, settings.zone, parts);
    this.feederPlanner = new FeederPlanner(headMeters, parts.countsOnWaste);
  }

  /** `undefined` if it was interrupted. `offsetKw` is the correction of each home's forecast in the first step. */
  async plan(
    offers: CollectedOffers,
    roundsUntilMs: number,
    commitUntilMs: number,
  ): Promise<{ outcome: StepOutcome; offsetKw: number } | undefined> {
    const { pool, lastKappa } = this;
    const { optimiser, limited, offsets } = this.optimiserOf(
      offers,
      this.settings.rounds.max,
      roundsUntilMs,
      lastKappa,
    );
    const forecastErrorKw = this.correction?.trust.errorKwAt(0) ?? 0;
    const kappa = await solveFor(
      optimiser,
      this.parts.policy.preference,
      { ...this.accuracy, forecastErrorKw },
      lastKappa,
    );
    if (offers.negotiation.isAbandoned) return undefined;
    const unconfirmed = await pool.commit(offers, optimiser.best.round, optimiser.best.blend, commitUntilMs);

    this.lastKappa = kappa;
    const { round, ...progress } = optimiser.progress(kappa);
    const outcome: StepOutcome = {
      step: offers.negotiation.params.step,
      kappa,
      rounds: round,
      ...progress,
      netKw: shifted(offers.fleetMeans.forecastKw, offsets?.referenceKw),
      objective: optimiser.objective,
      homes: offers.fleetMeans.homes,
      gateways: offers.negotiation.participants.size,
      measured: measurementOf(offers),
      silent: offers.silent.map(({ id }) => id),
      unconfirmed,
      unconfirmedHomes: unconfirmedHomesOf(offers, pool.book),
      setAside: pool.validator.setAside,
      ...limited?.conclude(optimiser.best),
    };
    return { outcome, offsetKw: offsets?.demandKw[0] ?? 0 };
  }

  /** `undefined` if it was interrupted. */
  async survey(offers: CollectedOffers, kappas: readonly number[]): Promise<Survey | undefined> {
    const { negotiation } = offers;
    const { optimiser } = this.optimiserOf(offers, this.settings.rounds.max * kappas.length, Infinity);
    const frontier = await sweepFrontier(optimiser, kappas, this.accuracy);
    const rounds = optimiser.round;
    if (negotiation.isAbandoned) return undefined;
    const room = await optimiser.room();
    return negotiation.isAbandoned ? undefined : { step: negotiation.params.step, rounds, room, ...frontier };
  }

  private optimiserOf(
    offers: CollectedOffers,
    maxRounds: number,
    untilMs: number,
    kappa?: number,
  ): { optimiser: Optimiser; limited: LimitedPlan | undefined; offsets: Offsets | undefined } {
    const { negotiation, fleetMeans: reported } = offers;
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
    const firm = this.parts.policy.firmLimits?.(step, horizon, fleetMeans.homes);
    const limited = firm && this.feederPlanner.begin(offers, firm, offsets?.demandKw);
    const fleet = {
      fleetMeans,
      limitPrices: limited?.prices,
      roundsLeft: (round: number): number => Math.min(maxRounds - round, negotiation.roundsBefore(untilMs)),
      exchange: (priceSignal: RoundSignal, keepFrom: number): Promise<RoundMeans> =>
        negotiation.exchange(fleetMeans, priceSignal, keepFrom, untilMs),
      allowsRound: (round: number): boolean =>
        round <= maxRounds && negotiation.canMove && negotiation.hasTime(untilMs),
    };
    return { optimiser: new Optimiser(fleet, objective, kappa, this.parts.onRound), limited, offsets };
  }
}

function shifted(seriesKw: number[], offsetsKw: readonly number[] | undefined): number[] {
  return offsetsKw ? seriesKw.map((kw, n) => kw + offsetsKw[n]) : seriesKw;
}
