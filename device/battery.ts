import { clamp } from '../shared/numbers.ts';

/** A battery as the planner sees it. See docs/design/method.md. */
export interface Battery {
  readonly capacityKwh: number;
  /** Limit on the AC power taken in. */
  readonly maxChargeKw: number;
  /** Limit on the power drawn from the cells; the AC power out is less by the discharge efficiency. */
  readonly maxDischargeKw: number;
  /** Share of the stored energy that is left after one step. */
  readonly retention: number;
  readonly chargeEfficiency: number;
  readonly dischargeEfficiency: number;
}

export const NO_BATTERY: Battery = {
  capacityKwh: 0,
  maxChargeKw: 0,
  maxDischargeKw: 0,
  retention: 1,
  chargeEfficiency: 1,
  dischargeEfficiency: 1,
};

/** The power at the cells when the battery takes `acKw` from the house. */
export function cellKwOf(battery: Battery, acKw: number): number {
  return acKw > 0 ? acKw * battery.chargeEfficiency : acKw / battery.dischargeEfficiency;
}

/** The power taken from the house when `cellKw` flows into the cells. */
export function acKwOf(battery: Battery, cellKw: number): number {
  return cellKw > 0 ? cellKw / battery.chargeEfficiency : cellKw * battery.dischargeEfficiency;
}

/** The power at the cells with which an inverter's own control would hold the meter at zero, as far as it can. */
export function selfConsumingCellKw(
  battery: Battery,
  netKw: number,
  storedKwh: number,
  floorKwh: number,
  hours: number,
): number {
  const lowestKw = -clamp((storedKwh - floorKwh) / hours, 0, battery.maxDischargeKw);
  const highestKw = clamp((battery.capacityKwh - storedKwh) / hours, 0, cellKwOf(battery, battery.maxChargeKw));
  return clamp(cellKwOf(battery, -netKw), lowestKw, highestKw);
}

/** How the charge changes over an interval: after = kept × before + effectiveHours × cellKw. */
export interface ChargeDecay {
  readonly kept: number;
  readonly effectiveHours: number;
}

/** The last result, since one tick asks for the same many times. */
let latest = { retention: 1, hours: 0, stepHours: 1, kept: 1, effectiveHours: 0 };

/** Self-discharge acts all the time, so it also takes a little of what flows in during the interval. */
export function chargeDecayOf({ retention }: Battery, hours: number, stepHours: number): ChargeDecay {
  if (latest.hours === hours && latest.retention === retention && latest.stepHours === stepHours) return latest;
  const decay = (Math.log(retention) * hours) / stepHours;
  const effectiveHours = decay === 0 ? hours : (hours * Math.expm1(decay)) / decay;
  latest = { retention, hours, stepHours, kept: Math.exp(decay), effectiveHours };
  return latest;
}
