import { largestDifference, listOf, mix } from '../../shared/numbers.ts';
import { BLENDS_SENT, MAX_ROUNDS } from '../../shared/protocol/messages.ts';
import { type ByLimit, LimitPrices } from './limit-prices.ts';
import { searchLine } from './line-search.ts';
import { type Cut, lowerBound } from './lower-bound.ts';
import { type FleetMeans, NO_PRICE, type RoundMeans, type RoundSignal } from './means.ts';
import { curvatureAt, marginalCost, type Objective, type Score, scoreOf } from './objective.ts';
import { StepSize } from './step-size.ts';

/** The optimiser's view of the fleet: means only, with no data on any one home. */
export interface Fleet {
  readonly fleetMeans: FleetMeans;
  /** No commit will name a round before `keepFrom`. */
  exchange(signal: RoundSignal, keepFrom: number): Promise<RoundMeans>;
  /** False once the cap on rounds or the time is used up. */
  allowsRound(round: number): boolean;
  /** About how many more rounds the cap and the time allow after this one. */
  roundsLeft?(round: number): number;
  readonly limitPrices?: LimitPrices | undefined;
}

/** When to stop: once demand has stayed within `stillKw` for `stillRounds`, or for a share of the rounds if more. */
export interface Accuracy {
  readonly stillKw: number;
  /** Replaces `stillKw` until the gap proves that demand is within 5 W of the optimum. */
  readonly stillUnprovenKw: number;
  readonly stillRounds: number;
  readonly stillShare: number;
  /** The share by which tube violation may end up below `maxViolation`. */
  readonly ruleShare: number;
  /** The forecast's rms error one step ahead, per home. Rounds that gain much less than it costs are left out. */
  readonly forecastErrorKw?: number;
}

/** For control, where only the first step is applied and forecasts are far less certain than this. */
export const FOR_CONTROL: Accuracy = {
  stillKw: 0.001,
  stillUnprovenKw: 0.001,
  stillRounds: 2,
  stillShare: 0,
  ruleShare: 0.005,
};
/** For analysis. The growing window catches the slow drift that fleets with unequal losses show. */
export const FOR_ANALYSIS: Accuracy = {
  stillKw: 0.0002,
  stillUnprovenKw: 0.00003,
  stillRounds: 4,
  stillShare: 0.5,
  ruleShare: 0.0001,
};

export interface Progress extends Score {
  readonly round: number;
  readonly gap: number;
  /** Set if a lower bound lay above the plan's cost, so that some reply was false and `gap` is not proven. */
  readonly gapError?: string;
  readonly demandKw: readonly number[];
}

/** Most plans converge within this many rounds. The rest converge slowly, and momentum speeds them up. */
const ROUNDS_WITHOUT_MOMENTUM = 16;
/** Used in place of kappa 0, whose Pareto-efficient plan is the limit as kappa approaches 0. */
export const LEAST_KAPPA = 1e-4;
/** A small kappa is approached from here by halving, since its optimum is hard to find from far away. */
const EASY_KAPPA = 0.05;
const NEAR_ENOUGH_KW = 0.001;
/** Rounds stop once a short and a long one together gain less than this share of what one step's forecast error costs. */
const WORTHWHILE_SHARE = 0.15;
/** With this few rounds left, keeping the firm limits comes before the cost. */
const URGENT_ROUNDS = 6;
/** Violations that differ by less than this share count as equal. */
const SAME_VIOLATION = 0.002;
const CUTS_KEPT = 32;
const ROUNDING = 1e-9;
/** How far 32-bit floats can put a lower bound above the cost, as a share of the costs and prices involved. */
const GAP_ROUNDING = 1e-4;

/** The fleet's plan after a round. */
export interface Iterate {
  readonly round: number;
  readonly blend: number;
  readonly demandKw: number[];
  readonly ownCost: number;
  /** The demand under each firm limit. */
  readonly totalsKw: ByLimit;
}

/**
 * The coordinator's half of the rounds; see docs/design/method.md. Each `converge` starts from where the last one
 * ended.
 */
export class Optimiser {
  round = 0;
  /** The iterate to commit: the latest, unless homes whose replies were lost have since made the cost worse. */
  best: Iterate;
  private latest: Iterate;
  private before: Pick<Iterate, 'demandKw' | 'totalsKw'>;
  private readonly limits: LimitPrices;
  private leastViolation = Infinity;
  private blends: number[] = [];
  private cuts: Cut[] = [];

  /** `steeredKappa` is the kappa that the starting plan was made for, if any. */
  constructor(
    private readonly fleet: Fleet,
    readonly objective: Objective,
    private steeredKappa = EASY_KAPPA,
    private readonly onRound?: (progress: Progress) => void,
  ) {
    this.limits = fleet.limitPrices ?? new LimitPrices([]);
    const totalsKw = this.limits.totalsOf(this.limits.limits.map(({ group }) => group.planKw));
    this.before = { demandKw: fleet.fleetMeans.planKw, totalsKw };
    this.latest = { round: 0, blend: 0, ...this.before, ownCost: 0 };
    this.best = this.latest;
  }

  /** Whether any household's own cost is part of the objective. */
  get hasOwnCosts(): boolean {
    return this.fleet.fleetMeans.leastCost < 0 || this.latest.ownCost !== 0;
  }

  /** Runs rounds towards the optimum at this kappa. False if it was cut short. */
  async converge(kappa: number, accuracy: Accuracy): Promise<boolean> {
    if (this.fleet.fleetMeans.sizeKw === 0) return true;
    const finalKappa = Math.max(kappa, LEAST_KAPPA);
    const worthwhileGain = WORTHWHILE_SHARE * finalKappa * (accuracy.forecastErrorKw ?? 0) ** 2;
    let history: Iterate[] = [];
    const stepSize = new StepSize();
    while (this.fleet.allowsRound(this.round + 1)) {
      const steered = Math.max(finalKappa, Math.min(this.steeredKappa / 2, EASY_KAPPA));
      if (steered !== finalKappa || history.length === 0) history = [this.latest];
      const gap = await this.advance(steered, steered === finalKappa ? history.length - 1 : 0, stepSize);
      const isUrgent = (this.fleet.roundsLeft?.(this.round) ?? Infinity) <= URGENT_ROUNDS;
      const areLimitsSettled =
        gap !== undefined && this.limits.update(this.latest.totalsKw, accuracy.stillKw, isUrgent);
      this.keepBest(finalKappa, accuracy);
      this.onRound?.(this.progress(kappa));
      if (gap === undefined || steered !== finalKappa) continue;
      history.push(this.latest);
      if (!areLimitsSettled) continue;
      // Cost is at least kappa × distance² above the optimum, so the gap bounds the distance from the optimal demand.
      const provenKw = gap < 0 ? Infinity : Math.sqrt(gap / finalKappa);
      if (provenKw < NEAR_ENOUGH_KW || hasConverged(history, accuracy, provenKw)) return true;
      const costs = history.slice(-3).map((iterate) => this.costOf(iterate, finalKappa));
      if (costs.length === 3 && Math.max(...costs) - Math.min(...costs) < worthwhileGain) return true;
    }
    return false;
  }

  /** How far the first step's demand could go within the firm limits, whatever it costs later. It changes no plan. */
  async room(): Promise<{ lowestKw: number; highestKw: number }> {
    const { idleKw, sizeKw, homes } = this.fleet.fleetMeans;
    if (sizeKw === 0) return { lowestKw: idleKw[0], highestKw: idleKw[0] };
    const reach = async (sign: number): Promise<RoundMeans> => {
      const price = listOf(idleKw.length, (n) => (n === 0 ? sign * 1e6 : 0));
      const pricing = { price, stiffness: listOf(idleKw.length, () => 1) };
      const means = await this.ask({ ...pricing, momentum: 0, groups: this.limits.limits.map(() => pricing) });
      this.record(0);
      return means;
    };
    const [lowest, highest] = [await reach(1), await reach(-1)];
    const [raisedKw, loweredKw] = this.limits.narrowingOf(lowest, highest);
    return { lowestKw: lowest.proposalKw[0] + raisedKw / homes, highestKw: highest.proposalKw[0] - loweredKw / homes };
  }

  /** The best plan so far. Its gap is proven, however few rounds there were and whoever missed them. */
  progress(kappa: number): Progress {
    const { fleetMeans } = this.fleet;
    const { demandKw } = this.best;
    const score = scoreOf(demandKw, this.objective, kappa);
    const cuts = [{ price: NO_PRICE, leastCost: fleetMeans.leastCost }, ...this.cuts];
    const gaps = cuts.map((cut) => this.gapOf(this.best, cut, kappa));
    const gap = Math.min(...gaps);
    if (gap >= 0) return { round: this.round, ...score, gap, demandKw };
    const gapError = `a lower bound lies ${(-gap).toPrecision(3)} kW² above the plan's cost, so some reply was false`;
    const possible = gaps.filter((each) => each > 0);
    return { round: this.round, ...score, gap: Math.max(-gap, Math.min(...possible, score.cost)), gapError, demandKw };
  }

  /** The least violation of the firm limits comes first, and then the cost. */
  private keepBest(kappa: number, { stillKw }: Accuracy): void {
    const { limits, latest, best } = this;
    const [ofLatest, ofBest] = [latest, best].map(({ totalsKw }) => limits.violation(totalsKw, stillKw));
    this.leastViolation = Math.min(this.leastViolation, ofLatest, ofBest);
    const most = (1 + SAME_VIOLATION) * this.leastViolation;
    const costOf = (iterate: Iterate): number => this.costOf(iterate, kappa) + limits.worthOfExcess(iterate.totalsKw);
    const isBetter = ofLatest <= most && (ofBest > most || costOf(latest) <= costOf(best) + ROUNDING);
    // Gateways keep only so many rounds.
    if (isBetter || latest.round - best.round >= MAX_ROUNDS - 1) this.best = latest;
  }

  /** The gap that a cut proves. It is negative only beyond rounding. */
  private gapOf(iterate: Iterate, cut: Cut, kappa: number): number {
    const cost = this.costOf(iterate, kappa);
    const ofLimits = cut.groupPrices ? this.limits.bound(cut.price, cut.groupPrices, iterate.totalsKw) : 0;
    const gap = cost - lowerBound(cut, this.fleet.fleetMeans, this.objective, kappa) - ofLimits;
    if (gap >= 0) return gap;
    const sizes = (cut.groupPrices ?? [cut.price]).map((prices) =>
      prices.reduce((sum, each) => sum + Math.abs(each), 0),
    );
    const scale = 1 + Math.abs(cost) + Math.abs(cut.leastCost) + Math.max(...sizes);
    return gap < -GAP_ROUNDING * scale ? gap : 0;
  }

  /** One round. Returns the gap that it proves, or `undefined` if no home answered. */
  private async advance(kappa: number, roundsAtKappa: number, stepSize: StepSize): Promise<number | undefined> {
    const { objective, limits, latest, before } = this;
    const { weight } = this.fleet.fleetMeans;
    // Momentum would carry the homes past multipliers that are still moving.
    const momentum = roundsAtKappa >= ROUNDS_WITHOUT_MOMENTUM && latest.blend > 0 && !limits.isBinding ? 1 : 0;
    const size = momentum > 0 ? 1 : stepSize.next;
    const aheadKw = mix(before.demandKw, latest.demandKw, 1 + momentum);
    // The lower bound needs the exact price that the homes get, so round it to 32 bits as the message will.
    const price = aheadKw.map((kw, n) => Math.fround(marginalCost(kw, n, objective, kappa)));
    const stiffness = aheadKw.map((kw, n) => (curvatureAt(kw, n, objective, kappa) * weight) / size);
    const totalsAheadKw = before.totalsKw.map((kw, at) => mix(kw, latest.totalsKw[at], 1 + momentum));
    const groups = this.fleet.limitPrices?.pricings({ price, stiffness }, totalsAheadKw, size);
    const means = await this.ask({ price, stiffness, momentum, ...(groups && { groups }) });

    // A home whose reply was lost may still apply this blend, but the line search did not include it. Shorten the step
    // when less than half of the fleet's weight replied.
    const heardShare = means.heardWeight / weight;
    const limitsLine = limits.lineOf(means);
    const line = searchLine(means, objective, kappa, limitsLine.slopeAt);
    const blend = line.blend * Math.min(2 * heardShare, 1);
    this.record(blend);
    this.before = { demandKw: means.planKw, totalsKw: limitsLine.totalsAt(0) };
    const ownCost = means.planCost + blend * (means.proposalCost - means.planCost);
    const demandKw = mix(means.planKw, means.proposalKw, blend);
    this.latest = { round: this.round, blend, demandKw, ownCost, totalsKw: limitsLine.totalsAt(blend) };
    if (means.heardWeight === 0) return undefined;
    if (momentum === 0) stepSize.record(line.reach * heardShare);
    this.steeredKappa = kappa;
    const cut = { price, leastCost: means.leastCost, groupPrices: groups?.map((group) => group.price) };
    this.cuts = [...this.cuts.slice(1 - CUTS_KEPT), cut];
    return this.gapOf(this.latest, cut, kappa);
  }

  private costOf({ demandKw, ownCost }: Iterate, kappa: number): number {
    return scoreOf(demandKw, this.objective, kappa).cost + ownCost;
  }

  private ask(signal: Omit<RoundSignal, 'round' | 'blends'>): Promise<RoundMeans> {
    return this.fleet.exchange({ round: ++this.round, blends: this.blends, ...signal }, this.best.round);
  }

  private record(blend: number): void {
    this.blends = [...this.blends.slice(1 - BLENDS_SENT), blend];
  }
}

function hasConverged(history: readonly Iterate[], accuracy: Accuracy, provenKw: number): boolean {
  const { stillRounds, stillShare } = accuracy;
  const stillKw = provenKw < 5 * NEAR_ENOUGH_KW ? accuracy.stillKw : accuracy.stillUnprovenKw;
  const rounds = Math.max(stillRounds, Math.floor(stillShare * history.length));
  const latestKw = history[history.length - 1].demandKw;
  return (
    history.length > rounds &&
    history.slice(-1 - rounds).every(({ demandKw }) => largestDifference(demandKw, latestKw) < stillKw)
  );
}
