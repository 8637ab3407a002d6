import { type Answer, blendIn, type Signal } from '../shared/messages.ts';
import { clamp, dot, mix } from '../shared/numbers.ts';
import { MAX_HORIZON } from '../shared/steps.ts';
import { type Situation, setUpProblem } from './situation.ts';
import { HomeSolver } from './solver/home-solver.ts';
import { type BatteryPlan, createPlan, createProblem, type HomeProblem } from './solver/problem.ts';

/** A commit may name an early round if our replies were lost, but not without limit. */
const MOST_ROUNDS_KEPT = 64;
const SMALLEST_SIZE_KW = 0.125;
const LARGEST_SIZE_KW = 512;

// Solves never overlap, so all homes in a process share one work space.
const solver = new HomeSolver(MAX_HORIZON);
let space = { problem: createProblem(0), plan: createPlan(0) };

/** One home's side of one negotiation. Each plan and proposal is feasible for the battery, and so is any blend. */
export class Planner {
  /** All that the coordinator is told of the battery: its larger rate, rounded up to a power of two. */
  readonly sizeKw: number;
  /** Round 0. */
  readonly start: Answer;
  private readonly answers = new Map<number, Answer>();
  private last: Answer;
  private lastRound = 0;

  /** It starts from the feasible plan nearest to `startKw`, the battery's power; missing steps count as idle. */
  constructor(
    readonly situation: Situation,
    startKw: readonly number[],
  ) {
    const { maxChargeKw, maxDischargeKw } = situation.battery;
    this.sizeKw = clamp(
      2 ** Math.ceil(Math.log2(Math.max(maxChargeKw, maxDischargeKw))),
      SMALLEST_SIZE_KW,
      LARGEST_SIZE_KW,
    );
    const planKw = this.demandOf(this.nearest(startKw));
    this.start = { planKw, proposalKw: planKw, planCost: 0, proposalCost: 0, leastCost: 0 };
    this.last = this.start;
  }

  get round(): number {
    return this.lastRound;
  }

  respond(signal: Signal): Answer {
    const { round, price, stiffness, momentum, keepFrom } = signal;
    const { last, sizeKw, answers } = this;
    const { forecastKw } = this.situation;
    const planKw = mix(last.planKw, last.proposalKw, blendIn(signal, this.lastRound) ?? 0);

    const problem = this.problem();
    for (let n = 0; n < price.length; n++) {
      const anchorKw = planKw[n] + momentum * (planKw[n] - last.planKw[n]) - forecastKw[n];
      problem.curvature[n] = stiffness[n] / sizeKw;
      problem.price[n] = price[n] - problem.curvature[n] * anchorKw;
    }
    solver.solve(problem, space.plan);
    const proposalKw = this.demandOf(space.plan);

    for (let n = 0; n < price.length; n++) {
      problem.curvature[n] = 0;
      problem.price[n] = price[n];
    }
    solver.solve(problem, space.plan);
    const leastCost = dot(problem.price, space.plan.powerKw);

    this.last = { planKw, proposalKw, planCost: 0, proposalCost: 0, leastCost };
    this.lastRound = round;
    answers.set(round, this.last);
    for (const kept of answers.keys()) {
      if (kept >= keepFrom && answers.size <= MOST_ROUNDS_KEPT) break;
      answers.delete(kept);
    }
    return this.last;
  }

  /** The battery's power in a committed round, if that round is known. */
  powerKw(round: number, blend: number): number[] | undefined {
    const answer = round === 0 ? this.start : this.answers.get(round);
    if (!answer) return undefined;
    const powerKw = mix(answer.planKw, answer.proposalKw, blend);
    for (let n = 0; n < powerKw.length; n++) powerKw[n] -= this.situation.forecastKw[n];
    return powerKw;
  }

  /** The rates and the charge behind a course of the battery's power. */
  details(powerKw: readonly number[]): BatteryPlan {
    const plan = this.nearest(powerKw);
    return {
      chargeKw: plan.chargeKw.slice(),
      dischargeKw: plan.dischargeKw.slice(),
      powerKw: plan.powerKw.slice(),
      storedKwh: plan.storedKwh.slice(),
    };
  }

  private nearest(targetKw: readonly number[]): BatteryPlan {
    const problem = this.problem();
    for (let n = 0; n < problem.price.length; n++) {
      problem.curvature[n] = 1;
      problem.price[n] = n < targetKw.length ? -targetKw[n] : 0;
    }
    solver.solve(problem, space.plan);
    return space.plan;
  }

  private demandOf({ powerKw }: BatteryPlan): number[] {
    const demandKw = this.situation.forecastKw.slice();
    for (let n = 0; n < demandKw.length; n++) demandKw[n] += powerKw[n];
    return demandKw;
  }

  private problem(): HomeProblem {
    const horizon = this.situation.forecastKw.length;
    if (space.problem.price.length !== horizon) space = { problem: createProblem(horizon), plan: createPlan(horizon) };
    setUpProblem(this.situation, space.problem);
    return space.problem;
  }
}
