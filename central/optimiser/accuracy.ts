import { largestDifference } from '../../shared/numbers.ts';

/** When to stop: once demand has stayed within `stillKw` for `stillRounds`, or for a share of the rounds if more. */
export interface Accuracy {
  readonly stillKw: number;
  /** Replaces `stillKw` until the gap proves that demand is within 5 W of the optimum. */
  readonly stillUnprovenKw: number;
  readonly stillRounds: number;
  readonly stillShare: number;
  /** The share by which tube violation may end up below `maxViolation`. */
  readonly ruleShare: number;
  /** The most transfers for one kappa. */
  readonly transfers: number;
  /** The forecast's rms error one step ahead, per home. Rounds that gain much less than it costs are left out. */
  readonly forecastErrorKw: number;
}

/** For control, where only the first step is applied, and the next plan goes on from this one. */
export const FOR_CONTROL: Accuracy = {
  stillKw: 0.001,
  stillUnprovenKw: 0.001,
  stillRounds: 2,
  stillShare: 0,
  ruleShare: 0.005,
  transfers: 0,
  forecastErrorKw: 0,
};
/** For analysis. The growing window catches the slow drift that fleets with unequal losses show. */
export const FOR_ANALYSIS: Accuracy = {
  stillKw: 0.0002,
  stillUnprovenKw: 0.00003,
  stillRounds: 4,
  stillShare: 0.5,
  ruleShare: 0.0001,
  transfers: 4,
  forecastErrorKw: 0,
};

const NEAR_ENOUGH_KW = 0.001;
/** Rounds stop once a short and a long one together gain less than this share of what one step's forecast error costs. */
const WORTHWHILE_SHARE = 0.15;
/** A larger error counts as this much, so that one absurd reading cannot cut weeks of plans short. */
const MOST_ERROR_KW = 0.3;

/** The plan before some rounds at one kappa, and after each. Its cost includes the households' own. */
export type Trail = { readonly demandKw: readonly number[]; readonly cost: number; gap(): number }[];

/** Whether the rounds can stop. `gap` is that of the last one. */
export function isAccurate(trail: Trail, gap: number, kappa: number, accuracy: Accuracy): boolean {
  // Cost is at least kappa × distance² above the optimum, so the gap bounds the distance from the optimal demand.
  const provenKw = gap < 0 ? Infinity : Math.sqrt(gap / kappa);
  return provenKw < NEAR_ENOUGH_KW || isStill(trail, provenKw, accuracy) || gainsLittle(trail, kappa, accuracy);
}

function isStill(trail: Trail, provenKw: number, accuracy: Accuracy): boolean {
  const stillKw = provenKw < 5 * NEAR_ENOUGH_KW ? accuracy.stillKw : accuracy.stillUnprovenKw;
  const rounds = Math.max(accuracy.stillRounds, Math.floor(accuracy.stillShare * trail.length));
  const latestKw = trail[trail.length - 1].demandKw;
  return (
    trail.length > rounds &&
    trail.slice(-1 - rounds).every(({ demandKw }) => largestDifference(demandKw, latestKw) < stillKw)
  );
}

/** A surcharge or a lost reply can raise the cost, and then the plan has not settled either. */
function gainsLittle(trail: Trail, kappa: number, { forecastErrorKw }: Accuracy): boolean {
  const costs = trail.slice(-3).map(({ cost }) => cost);
  return (
    costs.length === 3 &&
    Math.max(...costs) - Math.min(...costs) < WORTHWHILE_SHARE * kappa * Math.min(forecastErrorKw, MOST_ERROR_KW) ** 2
  );
}
