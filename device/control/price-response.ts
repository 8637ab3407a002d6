import { clamp } from '../../shared/numbers.ts';
import { acKwOf, type Battery } from '../battery.ts';
import { ceilingKwhOf, reserveKwhOf } from '../household/bounds.ts';
import type { Prices } from '../household/policy.ts';
import { allowedKwOf, type GuardFacts } from './guard.ts';

/** A planned power this near zero is at a kink of the household's costs. The rounds stop before it is exact. */
const AT_KINK_KW = 0.1;

/** One step of a committed plan. */
export interface PlannedStep {
  readonly powerKw: number;
  readonly demandKw: number;
  readonly prices: Prices;
  readonly wearCostPerKwh: number;
  /** Whether the fleet's objective counts the household's own costs. */
  readonly weighsOwnCosts: boolean;
}

/**
 * The battery's AC power before any correction. Where import costs more than export pays, a home that plans to cover
 * its own load follows its meter, and one that weighs its bill keeps its meter on the planned side of zero.
 */
export function uncorrectedKw({ powerKw, demandKw, prices, weighsOwnCosts }: PlannedStep, netKw: number): number {
  if (!(prices.importPrice > prices.exportPrice)) return powerKw;
  if (Math.abs(demandKw) < AT_KINK_KW) return demandKw - netKw;
  if (!weighsOwnCosts) return powerKw;
  return demandKw > 0 ? Math.max(powerKw, -netKw) : Math.min(powerKw, -netKw);
}

/**
 * The battery's AC power at each point of a price curve. At the usual prices it spends no more than it could keep up
 * for a step, and passes no kink of the household's costs. `able` has the rates that the battery is known to give.
 */
export function powerCurveOf(planned: PlannedStep, facts: GuardFacts, netKw: number, able: Battery): number[] {
  const { battery, observation, limits, stepHours } = facts;
  const { storedKwh, floorKwh } = observation;
  const allowedKw = allowedKwOf(facts, able);
  const lowestKw = acKwOf(battery, allowedKw[0]);
  const highestKw = acKwOf(battery, allowedKw[1]);
  const baseKw = clamp(uncorrectedKw(planned, netKw), lowestKw, highestKw);
  let downKw = acKwOf(battery, (reserveKwhOf(limits, battery.capacityKwh, floorKwh) - storedKwh) / stepHours);
  let upKw = acKwOf(battery, (ceilingKwhOf(limits, battery.capacityKwh, floorKwh) - storedKwh) / stepHours);
  if (planned.weighsOwnCosts && planned.prices.importPrice > planned.prices.exportPrice) {
    if (planned.demandKw > -AT_KINK_KW) downKw = Math.max(downKw, -netKw);
    if (planned.demandKw < AT_KINK_KW) upKw = Math.min(upKw, -netKw);
  }
  if (planned.weighsOwnCosts && planned.wearCostPerKwh > 0 && planned.powerKw > -AT_KINK_KW)
    downKw = Math.max(downKw, 0);
  return [highestKw, clamp(upKw, baseKw, highestKw), baseKw, clamp(downKw, lowestKw, baseKw), lowestKw];
}
