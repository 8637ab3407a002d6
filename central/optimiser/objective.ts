import { clamp } from '../../shared/numbers.ts';
import type { Bounds } from '../tube/limit.ts';

/** What the fleet's mean demand is judged against, step by step. */
export interface Objective extends Bounds {
  readonly referenceKw: ArrayLike<number>;
}

export interface Score {
  /** Squared distance from the reference, in kW². */
  readonly g: number;
  /** Squared distance from the tube, in kW². */
  readonly h: number;
  readonly cost: number;
}

/** How far a demand lies above its bounds or, if negative, below them. */
export function excessKw(demandKw: number, n: number, { lowerKw, upperKw }: Bounds): number {
  return demandKw - clamp(demandKw, lowerKw[n], upperKw[n]);
}

export function scoreOf(demandKw: ArrayLike<number>, objective: Objective, kappa: number): Score {
  let g = 0;
  let h = 0;
  for (let n = 0; n < demandKw.length; n++) {
    g += (demandKw[n] - objective.referenceKw[n]) ** 2;
    h += excessKw(demandKw[n], n, objective) ** 2;
  }
  return { g, h, cost: kappa * g + (1 - kappa) * h };
}

export function stepCost(demandKw: number, n: number, objective: Objective, kappa: number): number {
  return kappa * (demandKw - objective.referenceKw[n]) ** 2 + (1 - kappa) * excessKw(demandKw, n, objective) ** 2;
}

export function marginalCost(demandKw: number, n: number, objective: Objective, kappa: number): number {
  return 2 * kappa * (demandKw - objective.referenceKw[n]) + 2 * (1 - kappa) * excessKw(demandKw, n, objective);
}

/** The demand at which a step's marginal cost equals the price. */
export function demandAtPrice(price: number, n: number, objective: Objective, kappa: number): number {
  const referenceKw = objective.referenceKw[n];
  const insideKw = price === 0 ? referenceKw : referenceKw + price / (2 * kappa);
  const edgeKw = clamp(insideKw, objective.lowerKw[n], objective.upperKw[n]);
  return edgeKw === insideKw ? insideKw : kappa * referenceKw + (1 - kappa) * edgeKw + price / 2;
}

export function curvatureAt(demandKw: number, n: number, { lowerKw, upperKw }: Objective, kappa: number): number {
  return demandKw > lowerKw[n] && demandKw < upperKw[n] ? 2 * kappa : 2;
}

/**
 * The reference for each step after the first `window − 1` of `netKw`: the mean over the window that ends there.
 * NaN marks a step that nobody measured, which is left out.
 */
export function referenceOf(netKw: ArrayLike<number>, window: number): number[] {
  const referenceKw: number[] = [];
  let sum = 0;
  let count = 0;
  const include = (kw: number, sign: number): void => {
    if (Number.isNaN(kw)) return;
    sum += sign * kw;
    count += sign;
  };
  for (let n = 0; n < netKw.length; n++) {
    include(netKw[n], 1);
    if (n >= window) include(netKw[n - window], -1);
    if (n >= window - 1) referenceKw.push(sum / count);
  }
  return referenceKw;
}
