import { addScaled, clamp, listOf, mix } from '../../shared/numbers.ts';
import { MAX_PRICE, type Pricing } from '../../shared/protocol/messages.ts';
import type { Bounds } from '../tube/limit.ts';
import { keptWithinKw, withMargins } from './firm-limits.ts';
import type { FleetMeans, RoundMeans } from './means.ts';
import { excessKw } from './objective.ts';

/** The whole fleet, or a feeder. Its figures are totals, which include those of the feeders below it. */
export interface FirmLimit extends Bounds {
  /** The index of the limit above, which comes earlier in the list. The fleet is first, and has −1. */
  readonly parent: number;
  /** The homes that are in no feeder below. They are a group, and get one price. */
  readonly group: FleetMeans;
  readonly homes: number;
  readonly weight: number;
  /** The demand with every steered battery idle. */
  readonly idleKw: readonly number[];
  /** The rms error of the forecast of its load, one step ahead. */
  readonly errorKw: number;
  /** What its batteries could draw in the model by charging and discharging at once. */
  readonly wasteKw: number;
}

/** A series for each limit. */
export type ByLimit = readonly (readonly number[])[];

/** A limit's firmness starts at 1. It grows while the violation falls to no less than a share in some rounds. */
const FIRMNESS_GROWTH = 4;
const STALLED = { share: 0.6, rounds: 4 };
/** A quicker test for limits whose load is uncertain. It may give up a margin that more rounds would have kept. */
const STOPPED = { share: 0.8, rounds: 2 };
/** A load is uncertain if its forecast is off by more than this for each home. */
const UNCERTAIN_KW = 0.01;
/** The margin for forecast error is itself a guess, so a plan may use this share of it. */
const MARGIN_SLACK = 0.25;
/** At this firmness the limits outweigh every cost, if the households' weight is 1 at most. */
const MOST_FIRMNESS = 200;
/** Multipliers move only this share of the way, because one round does not take the homes all the way either. */
const MULTIPLIER_STEP = 0.7;
/** What is left in each round of a limit's stiffness once it is no longer reached. Without it homes swing across it. */
const STIFFNESS_LEFT = 0.4;
/** How far 32-bit floats can put a total off, for each home. */
const ROUNDING_KW = 2e-7;

/**
 * Keeps firm limits by the method of multipliers; see docs/design/firm-limits.md. Each limit adds a surcharge to the price
 * of the homes under it: its multiplier, plus a penalty on the demand beyond it.
 */
export class LimitPrices {
  /** Whether any limit has added to a price. */
  isBinding = false;
  private multipliers: ByLimit;
  private readonly mostFirmness: number;
  /** By limit, the topmost one above it that has a bound. Limits with the same top share a firmness. */
  private readonly tops: number[] = [];
  /** The bounds that the surcharges aim at, and those that a plan has to reach. */
  private readonly aims: { bounds: Bounds; enough: Bounds }[];
  private readonly firmness: number[];
  /** By top, the violation after each round since its firmness last rose. */
  private readonly trails: number[][];
  /** The share of its stiffness that each limit added to each step in the last round. */
  private readonly stiffShares: number[][];

  constructor(
    readonly limits: readonly FirmLimit[],
    multipliers: readonly (readonly number[] | undefined)[] = [],
    householdWeight = 0,
  ) {
    this.mostFirmness = MOST_FIRMNESS * Math.max(1, householdWeight);
    this.multipliers = limits.map(({ idleKw }, at) => listOf(idleKw.length, (n) => multipliers[at]?.[n] ?? 0));
    for (const [at, { parent }] of limits.entries())
      this.tops.push(parent >= 0 && hasBound(limits[this.tops[parent]]) ? this.tops[parent] : at);
    this.aims = limits.map((limit) => aimOf(limit, 1));
    this.firmness = limits.map(() => 1);
    this.trails = limits.map(() => []);
    this.stiffShares = limits.map(({ idleKw }) => idleKw.map(() => 0));
  }

  /** Each limit's demand, given each group's mean demand. */
  totalsOf(groupsKw: ByLimit): number[][] {
    const { limits } = this;
    const batteryKw = limits.map(({ idleKw }) => new Float64Array(idleKw.length));
    for (let at = limits.length - 1; at >= 0; at--) {
      const { group, parent } = limits[at];
      addScaled(batteryKw[at], groupsKw[at], group.homes);
      addScaled(batteryKw[at], group.idleKw, -group.homes);
      if (parent >= 0) addScaled(batteryKw[parent], batteryKw[at], 1);
    }
    return limits.map(({ idleKw }, at) => idleKw.map((kw, n) => kw + batteryKw[at][n]));
  }

  /** Each group's price and stiffness: the fleet's, plus the surcharge and its curvature for each limit above it. */
  pricings(fleet: Pricing, totalsKw: ByLimit, stepSize: number): Pricing[] {
    const pricings: Pricing[] = [];
    for (const [at, { parent, weight }] of this.limits.entries()) {
      const above = pricings[parent] ?? fleet;
      const surcharge = totalsKw[at].map((kw, n) => this.surcharge(at, n, kw));
      const stiffness = (this.penalty(at) * weight) / stepSize;
      const stiffShares = this.stiffShares[at].map((was, n) => (surcharge[n] === 0 ? STIFFNESS_LEFT * was : 1));
      this.stiffShares[at] = stiffShares;
      this.isBinding ||= stiffShares.some(Boolean);
      pricings.push(
        stiffShares.some(Boolean)
          ? {
              price: above.price.map((price, n) => Math.fround(clamp(price + surcharge[n], -MAX_PRICE, MAX_PRICE))),
              stiffness: above.stiffness.map((each, n) => each + stiffShares[n] * stiffness),
            }
          : above,
      );
    }
    return pricings;
  }

  /** The limits' part in a round's line search: their totals at a blend, and the slope of their cost per home there. */
  lineOf({ groups = [] }: RoundMeans): { totalsAt(blend: number): number[][]; slopeAt(blend: number): number } {
    const fromKw = this.totalsOf(groups.map(({ planKw }) => planKw));
    const toKw = this.totalsOf(groups.map(({ proposalKw }) => proposalKw));
    return {
      totalsAt: (blend: number): number[][] => fromKw.map((kw, at) => mix(kw, toKw[at], blend)),
      slopeAt: (blend: number): number =>
        this.perHome((at, n) => {
          const moveKw = toKw[at][n] - fromKw[at][n];
          return moveKw * this.surcharge(at, n, fromKw[at][n] + blend * moveKw);
        }),
    };
  }

  /**
   * Takes a round's result as the new multipliers, and makes a limit firmer if its violation has stopped falling.
   * Returns whether the limits are settled: each is kept, or is as firm as it gets.
   */
  update(totalsKw: ByLimit, stillKw: number, isUrgent: boolean): boolean {
    const { limits, tops, firmness } = this;
    let isSettled = true;
    const violations = limits.map(() => 0);
    this.multipliers = this.multipliers.map((before, at) => {
      const violation = violationOf(limits[at], this.aims[at].enough, totalsKw[at], stillKw);
      violations[tops[at]] += violation;
      const mostChange =
        this.penalty(at) * (keptWithinKw(limits[at].homes, stillKw) + MARGIN_SLACK * limits[at].errorKw);
      return before.map((multiplier, n) => {
        const next = this.surcharge(at, n, totalsKw[at][n]);
        // A price on a limit that is not reached holds the homes back for nothing.
        if (Math.abs(next - multiplier) > mostChange && excessKw(totalsKw[at][n], n, this.aims[at].bounds) === 0)
          isSettled = false;
        return multiplier + MULTIPLIER_STEP * (next - multiplier);
      });
    });
    for (const [top, violation] of violations.entries()) {
      const trail = this.trails[top];
      trail.push(violation);
      if (violation === 0) continue;
      if (firmness[top] >= this.mostFirmness) {
        if (trail.length <= STALLED.rounds) isSettled = false;
        continue;
      }
      isSettled = false;
      const isUncertain = limits[top].errorKw > limits[top].homes * UNCERTAIN_KW;
      const isStalled = (isUncertain ? [STALLED, STOPPED] : [STALLED]).some(
        ({ share, rounds }) => violation > share * (trail.at(-1 - rounds) || Infinity),
      );
      if (!isStalled && !isUrgent) continue;
      firmness[top] *= FIRMNESS_GROWTH;
      this.trails[top] = [violation];
      // The margins outlast the first growth, halve at each later one, and are gone at the most.
      const share = firmness[top] < MOST_FIRMNESS ? Math.sqrt(FIRMNESS_GROWTH / firmness[top]) : 0;
      for (const [at, limit] of limits.entries()) if (tops[at] === top) this.aims[at] = aimOf(limit, share);
    }
    return isSettled;
  }

  /** What a plan minimises first: the squared kW beyond each limit, divided by the weight of its batteries. */
  violation(totalsKw: ByLimit, stillKw: number): number {
    return this.limits.reduce((sum, limit, at) => sum + violationOf(limit, limit, totalsKw[at], stillKw), 0);
  }

  /** What the demand beyond the limits is worth per home, at the multipliers. */
  worthOfExcess(totalsKw: ByLimit): number {
    return this.perHome((at, n) =>
      Math.abs(this.multipliers[at][n] * excessKw(totalsKw[at][n], n, this.aims[at].bounds)),
    );
  }

  /**
   * The limits' terms in the lower bound of a round with these prices. Where `totalsKw` passes a limit, the limit is
   * widened to it, so the bound holds for every plan that passes no limit by more.
   */
  bound(fleetPrice: readonly number[], prices: ByLimit, totalsKw: ByLimit): number {
    return this.perHome((at, n) => {
      const { parent, homes, lowerKw, upperKw, idleKw } = this.limits[at];
      const surcharge = prices[at][n] - (prices[parent] ?? fleetPrice)[n];
      if (surcharge === 0) return 0;
      const reachedKw = totalsKw[at][n] + Math.sign(surcharge) * ROUNDING_KW * homes;
      const edgeKw = surcharge > 0 ? Math.max(upperKw[n], reachedKw) : Math.min(lowerKw[n], reachedKw);
      return surcharge * (idleKw[n] - edgeKw);
    });
  }

  /** How far the limits raise the fleet's lowest total in the first step, and lower its highest. */
  narrowingOf(...ends: [lowest: RoundMeans, highest: RoundMeans]): [raisedKw: number, loweredKw: number] {
    const { limits } = this;
    const [lowestKw, highestKw] = ends.map(({ groups = [] }) => this.totalsOf(groups.map((each) => each.proposalKw)));
    const [raisedKw, loweredKw] = ends.map(() => limits.map(() => 0));
    for (let at = limits.length - 1; at >= 0; at--) {
      const { parent, lowerKw, upperKw } = limits[at];
      const [fromKw, toKw] = [lowestKw[at][0] + raisedKw[at], highestKw[at][0] - loweredKw[at]];
      raisedKw[at] += clamp(lowerKw[0], fromKw, toKw) - fromKw;
      loweredKw[at] += toKw - clamp(upperKw[0], fromKw, toKw);
      if (parent < 0) break;
      raisedKw[parent] += raisedKw[at];
      loweredKw[parent] += loweredKw[at];
    }
    return [raisedKw[0] ?? 0, loweredKw[0] ?? 0];
  }

  /** The multipliers to start the next plan from. Those of a limit that could not be kept have no bound. */
  keptMultipliers(at: number): readonly number[] {
    return this.firmness[this.tops[at]] < this.mostFirmness ? this.multipliers[at] : [];
  }

  /** The surcharge for each kW beyond a limit. It is 0 where no battery could answer it. */
  private penalty(at: number): number {
    const [{ homes, weight: fleetWeight }, { weight }] = [this.limits[0], this.limits[at]];
    return weight > 0 ? (this.firmness[this.tops[at]] * fleetWeight) / homes / weight : 0;
  }

  private surcharge(at: number, n: number, totalKw: number): number {
    const penalty = this.penalty(at);
    return penalty && penalty * excessKw(totalKw + this.multipliers[at][n] / penalty, n, this.aims[at].bounds);
  }

  private perHome(term: (at: number, n: number) => number): number {
    let sum = 0;
    for (const [at, { idleKw }] of this.limits.entries()) for (let n = 0; n < idleKw.length; n++) sum += term(at, n);
    return sum && sum / this.limits[0].homes;
  }
}

/** With this share of the limit's margins. */
function aimOf(limit: FirmLimit, share: number): { bounds: Bounds; enough: Bounds } {
  const [errorKw, wasteKw] = [share * limit.errorKw, share * limit.wasteKw];
  return {
    bounds: withMargins(limit, errorKw, wasteKw),
    enough: withMargins(limit, (1 - MARGIN_SLACK) * errorKw, wasteKw),
  };
}

function hasBound({ lowerKw, upperKw, idleKw }: FirmLimit): boolean {
  return idleKw.some((_, n) => Number.isFinite(lowerKw[n]) || Number.isFinite(upperKw[n]));
}

function violationOf(
  { homes, weight }: FirmLimit,
  bounds: Bounds,
  totalKw: readonly number[],
  stillKw: number,
): number {
  const beyondKw = (kw: number, n: number): number =>
    Math.max(0, Math.abs(excessKw(kw, n, bounds)) - keptWithinKw(homes, stillKw));
  return weight && totalKw.reduce((sum, kw, n) => sum + beyondKw(kw, n) ** 2, 0) / weight;
}
