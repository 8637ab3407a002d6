import { departureLeftAfter } from '../../shared/forecast/fade.ts';
import { MAX_HOME_KW } from '../../shared/protocol/messages.ts';
import type { StepOutcome } from '../fleet/outcome.ts';
import { curvatureAt, marginalCost, type Objective } from '../optimiser/objective.ts';
import { LEAST_KAPPA } from '../optimiser/optimiser.ts';
import type { Bounds } from '../tube/limit.ts';
import { leastPassing } from './bisect.ts';

/** Marginal costs within this share of each other differ only by the batteries' losses. */
const SAME_COST_SHARE = 0.25;
/** A battery at its rate has a marginal cost of its own, but can still move energy to the next few steps. */
const LEAST_LATER_STEPS = 3;

/**
 * The mean demand that a new plan would give the running step, if it knew that the load is `errorKw` above its forecast
 * and had these `bounds`. The later steps that draw on the same stored energy share the error, and the part of it that
 * will last, so the fewer they are, the more of it goes to the grid now.
 */
export function targetKwOf(outcome: StepOutcome, bounds: Bounds, errorKw: number, stepHours: number): number {
  const { demandKw, objective } = outcome;
  const kappa = Math.max(outcome.kappa, LEAST_KAPPA);
  const plannedCost = marginalCost(demandKw[0], 0, objective, kappa);
  const tolerance = SAME_COST_SHARE * Math.abs(plannedCost) + 2 * kappa * Math.abs(errorKw);
  let kwPerCost = 0;
  let lasting = 1;
  for (let n = 1; n < demandKw.length; n++) {
    const isShared = Math.abs(marginalCost(demandKw[n], n, objective, kappa) - plannedCost) <= tolerance;
    if (!isShared && n > LEAST_LATER_STEPS) break;
    kwPerCost += 1 / curvatureAt(demandKw[n], n, objective, kappa);
    lasting += departureLeftAfter(n * stepHours);
  }
  const now: Objective = { referenceKw: objective.referenceKw, lowerKw: bounds.lowerKw, upperKw: bounds.upperKw };
  const unsharedKw = demandKw[0] + Math.min(lasting, 1 + 2 * kappa * kwPerCost) * errorKw;
  return leastPassing(
    (kw) => kw - unsharedKw + kwPerCost * (marginalCost(kw, 0, now, kappa) - plannedCost) >= 0,
    -4 * MAX_HOME_KW,
    4 * MAX_HOME_KW,
  );
}
