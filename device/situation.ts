import { clamp } from '../shared/numbers.ts';
import type { Battery } from './battery.ts';
import type { HomeProblem } from './solver/problem.ts';

/** All that a home knows when it plans. */
export interface Situation {
  readonly battery: Battery;
  readonly stepHours: number;
  /** Expected at the plan's start. */
  readonly storedKwh: number;
  readonly reserveKwh: number;
  readonly forecastKw: number[];
  /** The model lets a full battery draw power by charging and discharging at once. No inverter does that. */
  readonly firstStepIsApplied: boolean;
}

/** Fills in all of a problem but its cost. */
export function setUpProblem(situation: Situation, problem: HomeProblem): void {
  const { battery, stepHours, storedKwh, reserveKwh, firstStepIsApplied } = situation;
  problem.battery = battery;
  problem.stepHours = stepHours;
  problem.initialKwh = storedKwh;
  for (let n = 0; n < problem.minKwh.length; n++) {
    problem.minKwh[n] = reserveKwh;
    problem.maxKwh[n] = battery.capacityKwh;
  }
  const roomKwh = battery.capacityKwh - battery.retention * storedKwh;
  problem.maxKw[0] = firstStepIsApplied ? roomKwh / (stepHours * battery.chargeEfficiency) : Infinity;
}

/** The demand to expect while the inverter is left to its own control, which holds the meter at zero. */
export function selfConsumingDemandKw(situation: Situation): number[] {
  const { battery, stepHours, reserveKwh, forecastKw } = situation;
  const { capacityKwh, maxChargeKw, maxDischargeKw, retention, chargeEfficiency, dischargeEfficiency } = battery;
  let { storedKwh } = situation;
  return forecastKw.map((netKw) => {
    storedKwh *= retention;
    const roomKw = (capacityKwh - storedKwh) / (stepHours * chargeEfficiency);
    const chargeKw = clamp(Math.min(-netKw, roomKw), 0, maxChargeKw);
    const dischargeKw = clamp(
      Math.min(netKw / dischargeEfficiency, (storedKwh - reserveKwh) / stepHours),
      0,
      maxDischargeKw,
    );
    storedKwh += stepHours * (chargeEfficiency * chargeKw - dischargeKw);
    return netKw + chargeKw - dischargeEfficiency * dischargeKw;
  });
}
