import { greater, lesser } from './order.ts';
import type { HomeProblem } from './problem.ts';

const MAX_CORNERS_PER_STEP = 12;

/**
 * What each step would do on its own, for every value μ that stored energy might have.
 *
 * A step's response is a chain of corners in rising μ, linear in between and constant beyond the ends. Corners with
 * the same μ make a jump. The energy gained never falls along the chain. This is the only place that knows a step's
 * cost: any convex piecewise-quadratic cost gives such a chain.
 *
 * Below a threshold of μ it pays to waste energy, and the step runs along the edge from full discharge to full charge.
 * Above it the step runs clean: discharge, idle, charge. At the threshold it jumps from the one to the other.
 */
export class Responses {
  /** Step n owns the corners from `firstCorner[n]` up to `firstCorner[n + 1]`. */
  readonly firstCorner: Int32Array;
  /** μ times retention^(n+1), which makes the values of different steps comparable. */
  readonly value: Float64Array;
  readonly powerKw: Float64Array;
  readonly dischargeKw: Float64Array;
  /** The energy gained, divided by retention^(n+1), which takes self-discharge out of the recursion. */
  readonly gain: Float64Array;
  /** retention^(n+1) */
  readonly decay: Float64Array;
  /** Its inverse, since dividing is slow. */
  readonly growth: Float64Array;

  constructor(maxHorizon: number) {
    const corners = maxHorizon * MAX_CORNERS_PER_STEP;
    this.firstCorner = new Int32Array(maxHorizon + 1);
    this.value = new Float64Array(corners);
    this.powerKw = new Float64Array(corners);
    this.dischargeKw = new Float64Array(corners);
    this.gain = new Float64Array(corners);
    this.decay = new Float64Array(maxHorizon);
    this.growth = new Float64Array(maxHorizon);
  }

  build(problem: HomeProblem): void {
    const { battery, curvature, price, kinkKw, kinkRise, minKw, maxKw } = problem;
    const { value, powerKw, dischargeKw, gain, firstCorner } = this;
    const { stepHours, wear } = problem;
    const { chargeEfficiency, dischargeEfficiency, retention } = battery;
    // The plus signs keep V8 from boxing every number that may turn out to be one of these.
    const maxChargeKw = +battery.maxChargeKw;
    const maxDischargeKw = +battery.maxDischargeKw;
    const lowestKw = -dischargeEfficiency * maxDischargeKw;
    const spanKw = maxChargeKw - lowestKw;
    const loss = 1 - chargeEfficiency * dischargeEfficiency;
    const canWaste = loss > 0 && maxChargeKw > 0 && maxDischargeKw > 0;
    const bendsAtIdle = loss > 0 || wear > 0;
    const wastePerKw = canWaste ? maxDischargeKw / spanKw : 0;
    const cellsPerAc = 1 / dischargeEfficiency;
    // AC kW per kWh gained along each edge of the triangle of rates.
    const alongDischarge = dischargeEfficiency / stepHours;
    const alongCharge = 1 / (stepHours * chargeEfficiency);
    const alongWaste = spanKw / (stepHours * (chargeEfficiency * maxChargeKw + maxDischargeKw));
    const wasteBelow = canWaste ? 0 - wear / (stepHours * loss) : -Infinity;
    const marginAtThreshold = wasteBelow / alongCharge;

    let decay = 1;
    let end = 0;
    for (let n = 0; n < price.length; n++) {
      decay *= retention;
      const growth = 1 / decay;
      this.decay[n] = decay;
      this.growth[n] = growth;
      const first = end;
      firstCorner[n] = first;
      const topKw = lesser(greater(maxKw[n], lowestKw), maxChargeKw);
      const bottomKw = lesser(greater(minKw[n], lowestKw), topKw);
      const bend = curvature[n] * decay;
      const threshold = wasteBelow * decay;
      const switchMargin = marginAtThreshold * decay;
      const wasteWear = wear * decay * wastePerKw;
      const dischargeWear = wear * decay * cellsPerAc;
      const rise = kinkRise[n] * decay;
      const kink = rise > 0 ? kinkKw[n] : topKw;

      // The cost is quadratic on each side of its kink.
      let tilt = price[n] * decay + (kink <= bottomKw ? rise : 0);
      let lowKw = bottomKw;
      let highKw = kink > bottomKw && kink < topKw ? kink : topKw;
      let firstClean = canWaste ? -1 : first;
      for (;;) {
        let bestKw = lowKw;
        let isFree = false;
        if (firstClean < 0) {
          // The power that the step takes when μ is at the threshold.
          const pull = switchMargin - tilt;
          const freeKw = bend > 0 ? pull / bend : pull === 0 ? 0 : pull * Infinity;
          bestKw = freeKw < lowKw ? lowKw : lesser(freeKw, highKw);
          isFree = bestKw === freeKw;
          if (bestKw > lowKw) {
            value[end] = lesser((bend * lowKw + tilt - wasteWear) * alongWaste, threshold);
            powerKw[end++] = lowKw;
            value[end] = isFree ? threshold : lesser((bend * bestKw + tilt - wasteWear) * alongWaste, threshold);
            powerKw[end++] = bestKw;
          }
          if (bestKw < highKw || highKw === topKw) {
            const jumps = bestKw > lowestKw && bestKw < maxChargeKw;
            if (jumps && !(isFree && bestKw > lowKw)) {
              value[end] = threshold;
              powerKw[end++] = bestKw;
            }
            firstClean = end;
            if (jumps || (isFree && bestKw === lowKw)) {
              value[end] = threshold;
              powerKw[end++] = bestKw;
            }
          }
        }
        if (bestKw < highKw) {
          if (!isFree) {
            const margin = bend * bestKw + tilt;
            value[end] = bestKw < 0 ? (margin - dischargeWear) * alongDischarge : margin * alongCharge;
            powerKw[end++] = bestKw;
          }
          if (bestKw < 0 && highKw > 0 && bendsAtIdle) {
            value[end] = (tilt - dischargeWear) * alongDischarge;
            powerKw[end++] = 0;
            value[end] = tilt * alongCharge;
            powerKw[end++] = 0;
          }
          const margin = bend * highKw + tilt;
          value[end] = highKw > 0 ? margin * alongCharge : (margin - dischargeWear) * alongDischarge;
          powerKw[end++] = highKw;
        }
        if (highKw === topKw) break;
        tilt += rise;
        lowKw = highKw;
        highKw = topKw;
      }
      if (end === first) {
        value[end] = 0;
        powerKw[end++] = topKw;
      }

      const gainPerKw = stepHours * growth;
      for (let corner = first; corner < end; corner++) {
        const kw = powerKw[corner];
        const discharging = corner < firstClean ? (maxChargeKw - kw) * wastePerKw : greater(0 - kw, 0) * cellsPerAc;
        dischargeKw[corner] = discharging;
        gain[corner] = gainPerKw * (chargeEfficiency * kw - loss * discharging);
      }
    }
    firstCorner[price.length] = end;
  }
}
