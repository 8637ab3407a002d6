import { clamp } from '../../shared/numbers.ts';
import { acKwOf, type Battery, cellKwOf, selfConsumingCellKw } from '../battery.ts';
import { ceilingKwhOf, leastKw, mostKw, reserveKwhOf } from '../household/bounds.ts';
import type { HouseholdPolicy } from '../household/policy.ts';
import type { BatteryPlan, HomeProblem } from './solver/problem.ts';

/** All that a home knows when it plans. */
export interface PlanInput {
  readonly battery: Battery;
  readonly stepHours: number;
  readonly firstStep: number;
  /** Expected at the plan's start. */
  readonly storedKwh: number;
  /** A reserve beside the household's settings: the inverter's own, or one set while running. */
  readonly floorKwh: number;
  readonly forecastKw: number[];
  /** The most that the inverter lets out through the meter, where that is known. */
  readonly exportCapKw?: number;
  readonly householdPolicy: HouseholdPolicy;
  readonly householdWeight: number;
  /** As in the `open` message. It draws the battery's mean charge towards the middle of its range. */
  readonly headroom?: number;
  /** How far the last charge is expected to lie above the mean one, as it does at that point of a daily cycle. */
  readonly endAboveMeanKwh?: number;
  /**
   * Caps the first step's power at what fits in the battery. Otherwise the model lets a full battery draw power by
   * charging and discharging at once, which no inverter does.
   */
  readonly firstStepIsApplied: boolean;
}

/** Fills in all of a problem but the fleet's part of its cost. `ownPrice` gets the household's part of `price`. */
export function setUpProblem(planInput: PlanInput, problem: HomeProblem, ownPrice: Float64Array): void {
  const { battery, stepHours, firstStep, forecastKw, householdPolicy } = planInput;
  const weight = planInput.householdWeight * stepHours;
  problem.battery = battery;
  problem.stepHours = stepHours;
  problem.initialKwh = planInput.storedKwh;
  problem.wear = weight * householdPolicy.settings.wearCostPerKwh;
  const { kinkRise, kinkKw } = problem;
  const hasTariff = householdPolicy.settings.tariff !== undefined;
  if (!hasTariff) {
    ownPrice.fill(0);
    kinkRise.fill(0);
  }
  for (let n = 0; hasTariff && n < forecastKw.length; n++) {
    const { importPrice, exportPrice } = householdPolicy.pricesAt(firstStep + n);
    // The bill is convex only if export pays no more than import costs, so the export price is capped at that.
    ownPrice[n] = weight * Math.min(exportPrice, importPrice);
    kinkRise[n] = weight * importPrice - ownPrice[n];
    kinkKw[n] = -forecastKw[n];
  }
  setUpBounds(planInput, problem);
  const last = forecastKw.length - 1;
  problem.endKwh = (problem.minKwh[last] + problem.maxKwh[last]) / 2 + (planInput.endAboveMeanKwh ?? 0);
  problem.endCurvature = planInput.headroom ? planInput.headroom / (stepHours * battery.capacityKwh) : 0;
}

/**
 * The reserve and ceiling take priority over the limits at the meter: a meter limit that the battery lacks the energy
 * or room to meet is relaxed. The solver in turn relaxes a reserve or ceiling that is out of reach.
 */
function setUpBounds(planInput: PlanInput, problem: HomeProblem): void {
  const { battery, stepHours, firstStep, floorKwh, forecastKw, householdPolicy } = planInput;
  const { exportCapKw = Infinity } = planInput;
  const { capacityKwh, retention } = battery;
  const fullDischargeKw = acKwOf(battery, -battery.maxDischargeKw);
  const perHour = 1 / stepHours;
  let [lowestKwh, highestKwh] = [planInput.storedKwh, planInput.storedKwh];
  let next = householdPolicy.limitsAt(firstStep);
  // With only a constant reserve and ceiling, the first step's bounds on charge hold for all steps.
  const steps = householdPolicy.isPlain && exportCapKw === Infinity ? 1 : forecastKw.length;
  for (let n = 0; n < steps; n++) {
    const limits = next;
    next = householdPolicy.limitsAt(firstStep + n + 1);
    // A step's end is the next one's start, so both steps' reserve and ceiling apply there.
    const reserveKwh = Math.max(reserveKwhOf(limits, capacityKwh, floorKwh), reserveKwhOf(next, capacityKwh, floorKwh));
    const ownCeilingKwh = ceilingKwhOf(limits, capacityKwh, floorKwh);
    const ceilingKwh = Math.min(ownCeilingKwh, Math.max(ceilingKwhOf(next, capacityKwh, floorKwh), reserveKwh));
    lowestKwh *= retention;
    highestKwh *= retention;
    const spareKw = acKwOf(battery, Math.min(reserveKwh - highestKwh, 0) * perHour);
    const roomKw = acKwOf(battery, Math.max(ceilingKwh - lowestKwh, 0) * perHour);
    // During a pause the inverter runs its own control, so the plan assumes an idle battery.
    let maxKw = limits.paused ? 0 : Math.max(mostKw(limits, forecastKw[n]), spareKw);
    const neededKw = Math.max(leastKw(limits, forecastKw[n]), -exportCapKw - forecastKw[n]);
    const minKw = limits.paused ? 0 : Math.min(neededKw, roomKw);
    if (n === 0 && planInput.firstStepIsApplied) maxKw = Math.min(maxKw, roomKw);
    problem.minKw[n] = minKw;
    problem.maxKw[n] = maxKw;
    problem.minKwh[n] = reserveKwh;
    problem.maxKwh[n] = ceilingKwh;
    const leastKwh = lowestKwh + stepHours * cellKwOf(battery, clamp(minKw, fullDischargeKw, battery.maxChargeKw));
    const mostKwh = highestKwh + stepHours * cellKwOf(battery, clamp(maxKw, fullDischargeKw, battery.maxChargeKw));
    highestKwh = clamp(ceilingKwh, leastKwh, mostKwh);
    lowestKwh = clamp(reserveKwh, leastKwh, highestKwh);
  }
  const { minKw, maxKw, minKwh, maxKwh } = problem;
  minKw.fill(-Infinity, steps);
  maxKw.fill(Infinity, steps);
  minKwh.fill(minKwh[0], steps);
  maxKwh.fill(maxKwh[0], steps);
  if (exportCapKw < Infinity && !householdPolicy.limitsAt(firstStep).paused) keepRoomForSun(planInput, problem);
}

/**
 * Caps the first step's power so that the battery can still make room for the sun that cannot be exported. The model
 * would put that off, counting on losses from charging and discharging at once.
 */
function keepRoomForSun(
  { battery, stepHours, storedKwh }: PlanInput,
  { minKw, maxKw, minKwh, maxKwh }: HomeProblem,
): void {
  let mostKwh = maxKwh[maxKwh.length - 1];
  for (let n = maxKwh.length - 1; n > 0; n--) {
    const cellKw = Math.max(cellKwOf(battery, Math.min(minKw[n], battery.maxChargeKw)), -battery.maxDischargeKw);
    mostKwh = clamp(mostKwh - stepHours * cellKw, minKwh[n - 1], maxKwh[n - 1]);
  }
  maxKw[0] = clamp(
    acKwOf(battery, Math.max((mostKwh - storedKwh) / stepHours, -battery.maxDischargeKw)),
    minKw[0],
    maxKw[0],
  );
}

/** How far the last charge under these powers lies above the mean charge along the way. */
export function endAboveMeanKwhOf({ battery, stepHours }: PlanInput, powerKw: readonly number[]): number {
  let [kwh, sumKwh] = [0, 0];
  for (const kw of powerKw) {
    kwh += stepHours * cellKwOf(battery, kw);
    sumKwh += kwh;
  }
  return kwh - sumKwh / (powerKw.length || 1);
}

/** The household's weighted bill and wear under a plan, up to a constant. */
export function ownCostOf(problem: HomeProblem, ownPrice: Float64Array, plan: BatteryPlan): number {
  const { kinkKw, kinkRise, wear, endCurvature, endKwh } = problem;
  let cost = (endCurvature * (plan.storedKwh[ownPrice.length - 1] - endKwh) ** 2) / 2;
  for (let n = 0; n < ownPrice.length; n++) {
    const powerKw = plan.powerKw[n];
    cost += ownPrice[n] * powerKw + kinkRise[n] * Math.max(powerKw - kinkKw[n], 0) + wear * plan.dischargeKw[n];
  }
  return cost;
}

/** The demand to expect while the inverter is left to its own control, which holds the meter at zero. */
export function selfConsumingDemandKw(planInput: PlanInput): number[] {
  const { battery, stepHours, floorKwh, forecastKw } = planInput;
  let { storedKwh } = planInput;
  return forecastKw.map((netKw) => {
    storedKwh *= battery.retention;
    const cellKw = selfConsumingCellKw(battery, netKw, storedKwh, floorKwh, stepHours);
    storedKwh += stepHours * cellKw;
    return netKw + acKwOf(battery, cellKw);
  });
}
