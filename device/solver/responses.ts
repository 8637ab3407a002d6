import type { HomeProblem } from './problem.ts';

const MAX_CORNERS_PER_STEP = 8;

/**
 * What each step would do on its own, for every value μ that stored energy might have.
 *
 * A step's response is a chain of corners in rising μ, linear in between and constant beyond the ends. Corners with
 * the same μ make a jump. The energy gained never falls along the chain. This is the only place that knows a step's
 * cost: any convex piecewise-quadratic cost gives such a chain.
 */
export class Responses {
  /** Step n owns the corners from `firstCorner[n]` up to `firstCorner[n + 1]`. */
  readonly firstCorner: Int32Array;
  /** μ times retention^(n+1), which makes the values of different steps comparable. */
  readonly value: Float64Array;
  readonly chargeKw: Float64Array;
  readonly dischargeKw: Float64Array;
  /** The energy gained, divided by retention^(n+1), which takes self-discharge out of the recursion. */
  readonly gain: Float64Array;
  /** retention^(n+1) */
  readonly decay: Float64Array;

  constructor(maxHorizon: number) {
    const corners = maxHorizon * MAX_CORNERS_PER_STEP;
    this.firstCorner = new Int32Array(maxHorizon + 1);
    this.value = new Float64Array(corners);
    this.chargeKw = new Float64Array(corners);
    this.dischargeKw = new Float64Array(corners);
    this.gain = new Float64Array(corners);
    this.decay = new Float64Array(maxHorizon);
  }

  build(problem: HomeProblem): void {
    const { battery, stepHours, curvature, price, minKw, maxKw } = problem;
    const { value, chargeKw, dischargeKw, gain, firstCorner } = this;
    const { maxChargeKw, maxDischargeKw, chargeEfficiency, dischargeEfficiency, retention } = battery;
    const lowestKw = -dischargeEfficiency * maxDischargeKw;
    const spanKw = maxChargeKw - lowestKw;
    const lossy = chargeEfficiency * dischargeEfficiency < 1;
    const canWaste = lossy && maxChargeKw > 0 && maxDischargeKw > 0;
    const perSpan = canWaste ? 1 / spanKw : 0;
    const cellsPerAc = 1 / dischargeEfficiency;
    // AC kW per kWh gained along each edge of the triangle of rates.
    const alongDischarge = dischargeEfficiency / stepHours;
    const alongCharge = 1 / (stepHours * chargeEfficiency);
    const oneWay = maxChargeKw > 0 ? alongCharge : alongDischarge;
    const alongWaste = canWaste ? spanKw / (stepHours * (chargeEfficiency * maxChargeKw + maxDischargeKw)) : oneWay;

    let decay = 1;
    let end = 0;
    for (let n = 0; n < price.length; n++) {
      decay *= retention;
      this.decay[n] = decay;
      const first = end;
      firstCorner[n] = first;
      const highKw = maxKw[n] > maxChargeKw ? maxChargeKw : Math.max(maxKw[n], lowestKw);
      const lowKw = minKw[n] < lowestKw ? lowestKw : Math.min(minKw[n], highKw);
      const bend = curvature[n] * decay;
      const tilt = price[n] * decay;
      // The cheapest power, which the step takes when stored energy is worth nothing.
      const freeKw = bend > 0 ? -tilt / bend : tilt > 0 ? -Infinity : tilt < 0 ? Infinity : 0;
      const bestKw = freeKw < lowKw ? lowKw : Math.min(freeKw, highKw);
      const bestMargin = bestKw === freeKw ? 0 : bend * bestKw + tilt;

      // The corners are first laid out with their AC power in `chargeKw`.
      if (bestKw > lowKw) {
        value[end] = Math.min(bend * lowKw + tilt, bestMargin) * alongWaste;
        chargeKw[end++] = lowKw;
        if (bestMargin < 0) {
          value[end] = bestMargin * alongWaste;
          chargeKw[end++] = bestKw;
        }
      }
      const jumps = canWaste && bestKw > lowestKw && bestKw < maxChargeKw;
      if (jumps) {
        value[end] = 0;
        chargeKw[end++] = bestKw;
      }
      const firstClean = canWaste ? end : first;
      if (jumps || bestMargin === 0 || end === first) {
        value[end] = 0;
        chargeKw[end++] = bestKw;
      }
      if (bestKw < highKw) {
        if (bestMargin > 0) {
          value[end] = bestMargin * (bestKw < 0 ? alongDischarge : alongCharge);
          chargeKw[end++] = bestKw;
        }
        if (bestKw < 0 && highKw > 0 && lossy) {
          const idleMargin = Math.max(tilt, bestMargin);
          value[end] = idleMargin * alongDischarge;
          chargeKw[end++] = 0;
          value[end] = idleMargin * alongCharge;
          chargeKw[end++] = 0;
        }
        value[end] = Math.max(bend * highKw + tilt, bestMargin) * (highKw > 0 ? alongCharge : alongDischarge);
        chargeKw[end++] = highKw;
      }

      const gainPerKw = stepHours / decay;
      for (let corner = first; corner < end; corner++) {
        const powerKw = chargeKw[corner];
        if (corner < firstClean) {
          const chargingShare = (powerKw - lowestKw) * perSpan;
          chargeKw[corner] = chargingShare * maxChargeKw;
          dischargeKw[corner] = chargingShare < 1 ? (1 - chargingShare) * maxDischargeKw : 0;
        } else {
          chargeKw[corner] = Math.max(powerKw, 0);
          dischargeKw[corner] = powerKw < 0 ? -powerKw * cellsPerAc : 0;
        }
        gain[corner] = gainPerKw * (chargeEfficiency * chargeKw[corner] - dischargeKw[corner]);
      }
    }
    firstCorner[price.length] = end;
  }
}
