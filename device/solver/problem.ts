import { type Battery, NO_BATTERY } from '../battery.ts';

/**
 * Minimise the sum over steps of ½·curvature·p² + price·p, where p is the battery's AC power.
 * Every array has one entry per step. A bound that the battery cannot meet is met as nearly as it can be.
 */
export interface HomeProblem {
  battery: Battery;
  stepHours: number;
  initialKwh: number;
  /** Zero makes the step's cost linear. Never negative. */
  readonly curvature: Float64Array;
  readonly price: Float64Array;
  readonly minKw: Float64Array;
  readonly maxKw: Float64Array;
  /** Bounds on the charge at the step's end. */
  readonly minKwh: Float64Array;
  readonly maxKwh: Float64Array;
}

export interface BatteryPlan {
  readonly chargeKw: Float64Array;
  /** Drawn from the cells; never negative. */
  readonly dischargeKw: Float64Array;
  /** Net AC power, positive for charging. */
  readonly powerKw: Float64Array;
  /** At each step's end. */
  readonly storedKwh: Float64Array;
}

/** A problem with no cost, bounded only by the battery itself. */
export function createProblem(horizon: number, battery: Battery = NO_BATTERY, stepHours = 0.5): HomeProblem {
  return {
    battery,
    stepHours,
    initialKwh: 0,
    curvature: new Float64Array(horizon),
    price: new Float64Array(horizon),
    minKw: new Float64Array(horizon).fill(-Infinity),
    maxKw: new Float64Array(horizon).fill(Infinity),
    minKwh: new Float64Array(horizon),
    maxKwh: new Float64Array(horizon).fill(battery.capacityKwh),
  };
}

export function createPlan(horizon: number): BatteryPlan {
  return {
    chargeKw: new Float64Array(horizon),
    dischargeKw: new Float64Array(horizon),
    powerKw: new Float64Array(horizon),
    storedKwh: new Float64Array(horizon),
  };
}
