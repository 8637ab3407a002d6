import { HomeSolver } from '../../dist/device/planning/solver/home-solver.js';
import { createPlan, createProblem } from '../../dist/device/planning/solver/problem.js';

const PENALTY = 0.3;

/** The peer: sharing ADMM as in the textbooks, with one fixed penalty and the same home solver. */
export class PlainAdmm {
  constructor({ homes, horizon, timeSteps }) {
    Object.assign(this, { homes, horizon, solver: new HomeSolver(horizon), plan: createPlan(horizon) });
    this.problem = createProblem(horizon, homes[0].battery, timeSteps.hours);
    this.storedKwh = homes.map(({ initialKwh }) => initialKwh);
    this.powersKw = homes.map(() => new Float64Array(horizon));
    this.dual = new Float64Array(horizon);
    this.broadcast = new Float64Array(horizon);
  }

  /** Returns the mean demand, and how far it is from what the coordinator aims at. */
  round(netKw, { referenceKw, lowerKw, upperKw }, kappa) {
    const { homes, problem, plan, dual, broadcast } = this;
    const demandKw = [...netKw];
    problem.curvature.fill(1);
    homes.forEach(({ battery }, index) => {
      Object.assign(problem, { battery, initialKwh: this.storedKwh[index] });
      problem.maxKwh.fill(battery.capacityKwh);
      for (let n = 0; n < netKw.length; n++) problem.price[n] = broadcast[n] - this.powersKw[index][n];
      this.solver.solve(problem, plan);
      this.powersKw[index].set(plan.powerKw);
      for (let n = 0; n < netKw.length; n++) demandKw[n] += plan.powerKw[n] / homes.length;
    });
    let residualKw = 0;
    demandKw.forEach((kw, n) => {
      const pull = 2 * kappa * referenceKw[n] + PENALTY * (kw + dual[n]);
      const insideKw = pull / (2 * kappa + PENALTY);
      const edgeKw = Math.min(Math.max(insideKw, lowerKw[n]), upperKw[n]);
      const aimKw = edgeKw === insideKw ? insideKw : (pull + 2 * (1 - kappa) * edgeKw) / (2 + PENALTY);
      dual[n] += kw - aimKw;
      broadcast[n] = kw - aimKw + dual[n];
      residualKw = Math.max(residualKw, Math.abs(kw - aimKw));
    });
    return { demandKw, residualKw };
  }

  /** Applies the first step, and shifts every iterate by one. */
  advance(stepHours) {
    this.homes.forEach(({ battery }, index) => {
      const [kw] = this.powersKw[index];
      const cellKw = kw > 0 ? kw * battery.chargeEfficiency : kw / battery.dischargeEfficiency;
      this.storedKwh[index] = Math.max(
        0,
        Math.min(battery.retention * this.storedKwh[index] + stepHours * cellKw, battery.capacityKwh),
      );
    });
    for (const values of [...this.powersKw, this.dual, this.broadcast]) values.copyWithin(0, 1).fill(0, -1);
  }
}
