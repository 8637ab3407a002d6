import { clamp } from '../../shared/numbers.ts';
import type { FleetMeans } from './means.ts';
import { demandAtPrice, type Objective, stepCost } from './objective.ts';

/** Every plan that the fleet can make has own cost + price × battery power ≥ `leastCost`. */
export interface Cut {
  readonly price: readonly number[];
  readonly leastCost: number;
  /** The price that each group got in place of the fleet's, if there are firm limits. */
  readonly groupPrices?: readonly (readonly number[])[] | undefined;
}

/**
 * A lower bound on the cost of every feasible plan, by weak duality. It holds for any price and any kappa, whatever
 * the round was sent for.
 */
export function lowerBound(
  { price, leastCost }: Cut,
  { idleKw, sizeKw }: FleetMeans,
  objective: Objective,
  kappa: number,
): number {
  let bound = leastCost;
  for (let n = 0; n < idleKw.length; n++) {
    // The fleet cannot reach further than its size, which keeps the bound finite where the cost is flat.
    const atKw = clamp(demandAtPrice(price[n], n, objective, kappa), idleKw[n] - sizeKw, idleKw[n] + sizeKw);
    bound += stepCost(atKw, n, objective, kappa) - price[n] * (atKw - idleKw[n]);
  }
  return bound;
}
