import { listOf, mix } from '../../shared/numbers.ts';
import { BLENDS_SENT, MAX_PRICE, MAX_ROUNDS, type Pricing } from '../../shared/protocol/messages.ts';
import { type Accuracy, isAccurate, type Trail } from './accuracy.ts';
import { type ByLimit, LimitPrices } from './limit-prices.ts';
import { searchLine } from './line-search.ts';
import { type Cut, lowerBound } from './lower-bound.ts';
import { type FleetMeans, NO_PRICE, type RoundMeans, type RoundSignal } from './means.ts';
import { curvatureAt, marginalCost, type Objective, type Score, scoreOf } from './objective.ts';
import { StepSize } from './step-size.ts';
import { needsTransfer, TRANSFER_ROUNDS, Transfer } from './transfer.ts';

/** The optimiser's view of the fleet: means only, with no data on any one home. */
export interface Fleet {
  readonly fleetMeans: FleetMeans;
  /** No commit will name a round before `keepFrom`. */
  exchange(signal: RoundSignal, keepFrom: number): Promise<RoundMeans>;
  /** False once the cap on rounds or the time is used up. */
  allowsRound(round: number): boolean;
  /** About how many more rounds the cap and the time allow after this one. */
  roundsLeft(round: number): number;
  readonly limitPrices?: LimitPrices | undefined;
}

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
/** A transfer ends some watts off, and the rounds after it take those out. */
const ROUNDS_TO_FINISH = TRANSFER_ROUNDS + 5;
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
  /** The iterate to commit: the latest, unless a transfer or homes whose replies were lost have made it worse. */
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
    const { fleet, limits } = this;
    if (fleet.fleetMeans.sizeKw === 0) return true;
    const finalKappa = Math.max(kappa, LEAST_KAPPA);
    let [trail, stepSize]: [Trail, StepSize] = [[], new StepSize()];
    let [transfers, bestHeldUntil] = [0, 0];
    const conclude = (): void => {
      if (this.round >= bestHeldUntil) this.keepBest(finalKappa, accuracy);
      this.onRound?.(this.progress(kappa));
    };
    while (fleet.allowsRound(this.round + 1)) {
      const steered = Math.max(finalKappa, Math.min(this.steeredKappa / 2, EASY_KAPPA));
      if (steered !== finalKappa || trail.length === 0) trail = [this.pointOf(finalKappa)];
      const gap = await this.descend(steered, trail.length - 1, stepSize);
      const roundsLeft = fleet.roundsLeft(this.round);
      const areLimitsSettled =
        gap !== undefined && limits.update(this.latest.totalsKw, accuracy.stillKw, roundsLeft <= URGENT_ROUNDS);
      conclude();
      if (gap === undefined || steered !== finalKappa) continue;
      trail.push(this.pointOf(finalKappa));
      if (areLimitsSettled && this.round >= bestHeldUntil && isAccurate(trail, gap, finalKappa, accuracy)) return true;
      // A transfer knows nothing of surcharges, and is of no use unless it can be finished.
      const mayTransfer = transfers < accuracy.transfers && !fleet.limitPrices && roundsLeft >= ROUNDS_TO_FINISH;
      if (!mayTransfer || !needsTransfer(trail, fleet.fleetMeans.sizeKw, this.objective, finalKappa)) continue;
      transfers++;
      // An unfinished transfer can cost less than the best plan, and still be further from the optimal demand.
      bestHeldUntil = this.round + ROUNDS_TO_FINISH;
      await this.transfer(finalKappa, conclude);
      [trail, stepSize] = [[], new StepSize()];
    }
    return false;
  }

  /** How far the first step's demand could go within the firm limits, whatever it costs later. It changes no plan. */
  async room(): Promise<{ lowestKw: number; highestKw: number }> {
    const { idleKw, sizeKw, homes } = this.fleet.fleetMeans;
    if (sizeKw === 0) return { lowestKw: idleKw[0], highestKw: idleKw[0] };
    const reach = async (sign: number): Promise<RoundMeans> => {
      const price = listOf(idleKw.length, (n) => (n === 0 ? sign * MAX_PRICE : 0));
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

  /** A round with a line search. Returns the gap that it proves, or `undefined` if no home answered. */
  private async descend(kappa: number, roundsAtKappa: number, stepSize: StepSize): Promise<number | undefined> {
    const { objective, limits, latest, before } = this;
    // Momentum would carry the homes past multipliers that are still moving.
    const momentum = roundsAtKappa >= ROUNDS_WITHOUT_MOMENTUM && latest.blend > 0 && !limits.isBinding ? 1 : 0;
    const size = momentum > 0 ? 1 : stepSize.next;
    const aheadKw = mix(before.demandKw, latest.demandKw, 1 + momentum);
    const pricing = this.forHomes({
      price: aheadKw.map((kw, n) => marginalCost(kw, n, objective, kappa)),
      stiffness: aheadKw.map((kw, n) => curvatureAt(kw, n, objective, kappa) / size),
    });
    const totalsAheadKw = before.totalsKw.map((kw, at) => mix(kw, latest.totalsKw[at], 1 + momentum));
    const groups = this.fleet.limitPrices?.pricings(pricing, totalsAheadKw, size);
    const means = await this.ask({ ...pricing, momentum, ...(groups && { groups }) });

    // A home whose reply was lost may still apply this blend, but the line search did not include it. Shorten the step
    // when less than half of the fleet's weight replied.
    const heardShare = means.heardWeight / this.fleet.fleetMeans.weight;
    const limitsLine = limits.lineOf(means);
    const line = searchLine(means, objective, kappa, limitsLine.slopeAt);
    this.move(means, line.blend * Math.min(2 * heardShare, 1), limitsLine.totalsAt);
    if (means.heardWeight === 0) return undefined;
    if (momentum === 0) stepSize.record(line.reach * heardShare);
    this.steeredKappa = kappa;
    const cut = { price: pricing.price, leastCost: means.leastCost, groupPrices: groups?.map((group) => group.price) };
    this.keepCut(cut);
    return this.gapOf(this.latest, cut, kappa);
  }

  private async transfer(kappa: number, afterRound: () => void): Promise<void> {
    const transfer = new Transfer(this.latest.demandKw, this.objective, kappa);
    while (!transfer.isOver && this.fleet.allowsRound(this.round + 1)) {
      const pricing = this.forHomes(transfer.pricing);
      const means = await this.ask({ ...pricing, momentum: 0 });
      this.move(means, 1, () => []);
      this.keepCut({ price: pricing.price, leastCost: means.leastCost });
      transfer.record(means);
      afterRound();
    }
  }

  /** The lower bound needs the exact price that the homes get, so it is rounded to 32 bits as the message will be. */
  private forHomes({ price, stiffness }: Pricing): Pricing {
    const { weight } = this.fleet.fleetMeans;
    return { price: price.map(Math.fround), stiffness: stiffness.map((each) => each * weight) };
  }

  private move(means: RoundMeans, blend: number, totalsAt: (blend: number) => ByLimit): void {
    this.record(blend);
    this.before = { demandKw: means.planKw, totalsKw: totalsAt(0) };
    const ownCost = means.planCost + blend * (means.proposalCost - means.planCost);
    const demandKw = mix(means.planKw, means.proposalKw, blend);
    this.latest = { round: this.round, blend, demandKw, ownCost, totalsKw: totalsAt(blend) };
  }

  private keepCut(cut: Cut): void {
    this.cuts = [...this.cuts.slice(1 - CUTS_KEPT), cut];
  }

  private pointOf(kappa: number): Trail[number] {
    const { latest, cuts } = this;
    const gap = (): number => Math.min(...cuts.map((cut) => this.gapOf(latest, cut, kappa)));
    return { demandKw: latest.demandKw, cost: this.costOf(latest, kappa), gap };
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
