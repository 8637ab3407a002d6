import { MAX_SIZE_CLASS, MIN_SIZE_CLASS, type Reply, type Signal } from '../shared/messages.ts';
import { clamp, dot, listOf } from '../shared/numbers.ts';
import { MAX_HORIZON } from '../shared/steps.ts';
import type { Battery } from './battery.ts';
import { HomeSolver } from './solver/home-solver.ts';
import { type BatteryPlan, createPlan, createProblem, type HomeProblem } from './solver/problem.ts';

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

/** A commit may name any round that the coordinator heard, so many are kept. */
const ROUNDS_KEPT = 256;

// Solves never overlap, so all homes in a process share one work space.
const solver = new HomeSolver(MAX_HORIZON);
let space = { problem: createProblem(0), plan: createPlan(0) };

/** One home's side of one negotiation. Every plan that it gives is feasible for the battery. */
export class Planner {
  private readonly demandByRound = new Map<number, number[]>();
  private latestKw: number[];

  /** It starts from the feasible plan nearest to `startKw`, the battery's power; missing steps count as idle. */
  constructor(
    readonly situation: Situation,
    startKw: readonly number[],
  ) {
    this.latestKw = this.demandOf(this.nearest((n) => startKw[n] ?? 0));
    this.demandByRound.set(0, this.latestKw);
  }

  /** All that the coordinator learns of the battery: its larger rate, rounded up to a power of two. */
  get sizeClass(): number {
    const { maxChargeKw, maxDischargeKw } = this.situation.battery;
    return clamp(Math.ceil(Math.log2(Math.max(maxChargeKw, maxDischargeKw))), MIN_SIZE_CLASS, MAX_SIZE_CLASS);
  }

  respond({ round, shiftKw, price }: Signal): Pick<Reply, 'demandKw' | 'leastCost'> {
    const { latestKw } = this;
    const { forecastKw } = this.situation;
    const share = 2 ** this.sizeClass;
    this.latestKw = this.demandOf(this.nearest((n) => latestKw[n] - forecastKw[n] - share * shiftKw[n]));
    this.demandByRound.set(round, this.latestKw);
    if (round > ROUNDS_KEPT) this.demandByRound.delete(round - ROUNDS_KEPT);
    return { demandKw: this.latestKw, leastCost: this.leastCostAt(price) };
  }

  demandKw(round: number): number[] | undefined {
    return this.demandByRound.get(round);
  }

  /** The rates and the charge behind a course of the battery's power. */
  details(powerKw: readonly number[]): BatteryPlan {
    return structuredClone(this.nearest((n) => powerKw[n]));
  }

  private nearest(targetKw: (n: number) => number): BatteryPlan {
    const problem = this.setUp();
    problem.curvature.fill(1);
    for (let n = 0; n < problem.price.length; n++) problem.price[n] = -targetKw(n);
    solver.solve(problem, space.plan);
    return space.plan;
  }

  private leastCostAt(price: readonly number[]): number {
    const problem = this.setUp();
    problem.curvature.fill(0);
    problem.price.set(price);
    solver.solve(problem, space.plan);
    return dot(price, space.plan.powerKw) + dot(price, this.situation.forecastKw);
  }

  private demandOf({ powerKw }: BatteryPlan): number[] {
    const { forecastKw } = this.situation;
    return listOf(forecastKw.length, (n) => forecastKw[n] + powerKw[n]);
  }

  private setUp(): HomeProblem {
    const { battery, stepHours, storedKwh, reserveKwh, forecastKw, firstStepIsApplied } = this.situation;
    if (space.problem.price.length !== forecastKw.length) {
      space = { problem: createProblem(forecastKw.length), plan: createPlan(forecastKw.length) };
    }
    const { problem } = space;
    problem.battery = battery;
    problem.stepHours = stepHours;
    problem.initialKwh = storedKwh;
    problem.minKwh.fill(reserveKwh);
    problem.maxKwh.fill(battery.capacityKwh);
    const roomKwh = battery.capacityKwh - battery.retention * storedKwh;
    problem.maxKw[0] = firstStepIsApplied ? roomKwh / (stepHours * battery.chargeEfficiency) : Infinity;
    return problem;
  }
}

/** The demand to expect while the inverter is left to its own control, which holds the meter at zero. */
export function selfConsumingDemandKw(situation: Situation): number[] {
  const { battery, stepHours, reserveKwh, forecastKw } = situation;
  const { capacityKwh, maxChargeKw, maxDischargeKw, retention, chargeEfficiency, dischargeEfficiency } = battery;
  let { storedKwh } = situation;
  return forecastKw.map((netKw) => {
    storedKwh *= retention;
    const chargeKw = clamp(
      Math.min(-netKw, (capacityKwh - storedKwh) / (stepHours * chargeEfficiency)),
      0,
      maxChargeKw,
    );
    const dischargeKw = clamp(
      Math.min(netKw / dischargeEfficiency, (storedKwh - reserveKwh) / stepHours),
      0,
      maxDischargeKw,
    );
    storedKwh += stepHours * (chargeEfficiency * chargeKw - dischargeKw);
    return netKw + chargeKw - dischargeEfficiency * dischargeKw;
  });
}
