import { clamp } from '../../shared/numbers.ts';
import { type Flexibility, holdTimesOf } from '../../shared/protocol/flexibility.ts';
import { acKwOf, cellKwOf } from '../battery.ts';
import type { HomeProblem } from './solver/problem.ts';

/** Figures are whole numbers of 10 W and 10 Wh, rounded down. */
const PER_KW = 100;
const SLACK = 1e-9;

/** What the battery could give or take under the bounds that its plans must keep. */
export function flexibilityOf(problem: HomeProblem): Flexibility {
  const times = holdTimesOf(Math.round(60 * problem.stepHours), problem.minKw.length);
  const [give, take] = [new Direction(problem, -1), new Direction(problem, 1)];
  return {
    giveKw: times.map(({ steps }) => give.heldKw(steps)),
    takeKw: times.map(({ steps }) => take.heldKw(steps)),
    giveKwh: give.mostKwh(),
    takeKwh: take.mostKwh(),
  };
}

/** Discharging, with a `sign` of −1, or charging. Powers and charges are multiplied by it, so that more is further. */
class Direction {
  /** For each step: the range of AC power, and the range of the charge at its end. */
  private readonly leastKw: number[] = [];
  private readonly mostKw: number[] = [];
  private readonly nearestKwh: number[] = [];
  private readonly furthestKwh: number[] = [];

  constructor(
    private readonly problem: HomeProblem,
    private readonly sign: 1 | -1,
  ) {
    const { battery, minKw, maxKw, minKwh, maxKwh } = problem;
    const { leastKw, mostKw, nearestKwh, furthestKwh } = this;
    const fullDischargeKw = acKwOf(battery, -battery.maxDischargeKw);
    for (let n = 0; n < minKw.length; n++) {
      leastKw.push(sign * clamp(sign > 0 ? minKw[n] : maxKw[n], fullDischargeKw, battery.maxChargeKw));
      mostKw.push(sign * clamp(sign > 0 ? maxKw[n] : minKw[n], fullDischargeKw, battery.maxChargeKw));
      nearestKwh.push(sign > 0 ? minKwh[n] : -maxKwh[n]);
      furthestKwh.push(sign > 0 ? maxKwh[n] : -minKwh[n]);
    }
    // A later reserve or ceiling must stay within reach.
    for (let n = minKw.length - 1; n > 0; n--) {
      const beforeKwh = (furthestKwh[n] - this.changeKwh(leastKw[n])) / battery.retention;
      furthestKwh[n - 1] = clamp(beforeKwh, nearestKwh[n - 1], furthestKwh[n - 1]);
    }
  }

  /** The most power that it can keep up in every one of the first steps. */
  heldKw(steps: number): number {
    let [low, high] = [Infinity, Infinity];
    for (let n = 0; n < steps; n++) {
      low = Math.min(low, Math.floor(PER_KW * this.leastKw[n]));
      high = Math.min(high, Math.floor(PER_KW * this.mostKw[n] + SLACK));
    }
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (this.canHold(middle / PER_KW, steps)) low = middle;
      else high = middle - 1;
    }
    return high / PER_KW + 0;
  }

  /** The most energy that has flowed at any time within the horizon, if it goes as fast as it may. */
  mostKwh(): number {
    const { battery, stepHours, initialKwh } = this.problem;
    const { sign } = this;
    let [storedKwh, flowedKwh, mostKwh] = [sign * initialKwh, 0, 0];
    for (let n = 0; n < this.mostKw.length; n++) {
      storedKwh *= battery.retention;
      const fittingKw = sign * acKwOf(battery, (sign * (this.furthestKwh[n] - storedKwh)) / stepHours);
      const kw = clamp(fittingKw, this.leastKw[n], this.mostKw[n]);
      storedKwh += this.changeKwh(kw);
      flowedKwh += stepHours * kw;
      mostKwh = Math.max(mostKwh, flowedKwh);
    }
    return Math.floor(PER_KW * mostKwh + SLACK) / PER_KW;
  }

  private canHold(kw: number, steps: number): boolean {
    let storedKwh = this.sign * this.problem.initialKwh;
    for (let n = 0; n < steps; n++) {
      storedKwh *= this.problem.battery.retention;
      // A bound on the other side may force it further than it was asked to go.
      const forcedKwh = Math.min(this.nearestKwh[n], storedKwh + this.changeKwh(this.mostKw[n]));
      storedKwh = Math.max(storedKwh + this.changeKwh(Math.max(kw, this.leastKw[n])), forcedKwh);
      if (storedKwh > this.furthestKwh[n] + SLACK && kw > this.leastKw[n]) return false;
    }
    return true;
  }

  private changeKwh(kw: number): number {
    return this.sign * this.problem.stepHours * cellKwOf(this.problem.battery, this.sign * kw);
  }
}
