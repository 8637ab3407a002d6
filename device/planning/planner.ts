import { clamp, mix } from '../../shared/numbers.ts';
import type { Flexibility } from '../../shared/protocol/flexibility.ts';
import { type Answer, blendIn, MAX_ROUNDS, type Signal } from '../../shared/protocol/messages.ts';
import { flexibilityOf } from './flexibility.ts';
import { endAboveMeanKwhOf, ownCostOf, type PlanInput, setUpProblem } from './problem-setup.ts';
import { HomeSolver } from './solver/home-solver.ts';
import { type BatteryPlan, createPlan, createProblem, type HomeProblem } from './solver/problem.ts';

const SMALLEST_SIZE_KW = 0.125;
const LARGEST_SIZE_KW = 512;
/** Under 1, because small batteries are often the last that are free to move, and must then move far. */
const WEIGHT_EXPONENT = 2 / 3;

/** The solver and its buffers. Solves never run concurrently, so all homes in a process share one workspace. */
class Workspace {
  readonly solver: HomeSolver;
  readonly problem: HomeProblem;
  readonly plan: BatteryPlan;
  readonly ownPrice: Float64Array;
  readonly noKinks: Float64Array;
  planInput: PlanInput | undefined;

  constructor(horizon: number) {
    this.solver = new HomeSolver(horizon);
    this.problem = createProblem(horizon);
    this.plan = createPlan(horizon);
    this.ownPrice = new Float64Array(horizon);
    this.noKinks = new Float64Array(horizon);
  }
}

let shared = new Workspace(0);

function workspaceFor(planInput: PlanInput): Workspace {
  if (shared.ownPrice.length !== planInput.forecastKw.length) shared = new Workspace(planInput.forecastKw.length);
  if (shared.planInput !== planInput) setUpProblem(planInput, shared.problem, shared.ownPrice);
  shared.planInput = planInput;
  return shared;
}

/** One home's side of one negotiation. Each plan and proposal is feasible for the battery, and so is any blend. */
export class Planner {
  /** All that the coordinator is told of the battery: its larger rate, rounded up to a power of two. */
  readonly sizeKw: number;
  readonly weight: number;
  /** Round 0. */
  readonly start: Answer;
  private readonly planInput: PlanInput;
  private readonly hasOwnCost: boolean;
  private readonly startCost: number;
  private readonly answers = new Map<number, Answer>();
  private last: Answer;
  private lastRound = 0;

  /** It starts from the feasible plan nearest to `startKw`, the battery's power; missing steps count as idle. */
  constructor(planInput: Omit<PlanInput, 'endAboveMeanKwh'>, startKw: readonly number[]) {
    this.planInput = planInput.headroom
      ? { endAboveMeanKwh: endAboveMeanKwhOf(planInput, startKw), ...planInput }
      : planInput;
    const { maxChargeKw, maxDischargeKw } = planInput.battery;
    const rateKw = Math.max(maxChargeKw, maxDischargeKw);
    this.sizeKw = clamp(2 ** Math.ceil(Math.log2(rateKw)), SMALLEST_SIZE_KW, LARGEST_SIZE_KW);
    this.weight = this.sizeKw ** WEIGHT_EXPONENT;
    this.hasOwnCost = planInput.householdWeight > 0 || Boolean(planInput.headroom);
    const space = this.solveNearest(startKw);
    const planKw = this.demandOf(space.plan);
    this.startCost = ownCostOf(space.problem, space.ownPrice, space.plan);
    // Headroom alone never costs less than nothing, and nearly always can cost that little, so it needs no solve.
    const leastCost = Math.min(
      planInput.householdWeight > 0 ? this.leastCostAt(planKw.map(() => 0)) : 0 - this.startCost,
      0,
    );
    this.start = { planKw, proposalKw: planKw, planCost: 0, proposalCost: 0, leastCost };
    this.last = this.start;
  }

  get round(): number {
    return this.lastRound;
  }

  /** `undefined` if the household keeps it to itself, as one that has turned off a like disclosure is taken to. */
  flexibility(): Flexibility | undefined {
    const { reportFlexibility, liveReports, showCharge } = this.planInput.householdPolicy.settings;
    const isAllowed = reportFlexibility ?? (liveReports !== false && showCharge !== false);
    return isAllowed ? flexibilityOf(workspaceFor(this.planInput).problem) : undefined;
  }

  respond(signal: Signal): Answer {
    const { round, price, stiffness, momentum, keepFrom } = signal;
    const { last, answers } = this;
    const { forecastKw } = this.planInput;
    const blend = blendIn(signal, this.lastRound) ?? 0;
    const planKw = mix(last.planKw, last.proposalKw, blend);
    // The household's cost is convex, so interpolating never underestimates it.
    const planCost = last.planCost + blend * (last.proposalCost - last.planCost);

    const { solver, problem, plan, ownPrice } = workspaceFor(this.planInput);
    const perWeight = 1 / this.weight;
    for (let n = 0; n < price.length; n++) {
      const anchorKw = planKw[n] + momentum * (planKw[n] - last.planKw[n]) - forecastKw[n];
      problem.curvature[n] = stiffness[n] * perWeight;
      problem.price[n] = ownPrice[n] + price[n] - problem.curvature[n] * anchorKw;
    }
    solver.solve(problem, plan);
    const proposalKw = this.demandOf(plan);
    const proposalCost = this.ownCost();

    this.last = { planKw, proposalKw, planCost, proposalCost, leastCost: this.leastCostAt(price) };
    this.lastRound = round;
    answers.set(round, this.last);
    for (const kept of answers.keys()) {
      if (kept >= keepFrom && answers.size <= MAX_ROUNDS) break;
      answers.delete(kept);
    }
    return this.last;
  }

  /** The battery's power in a committed round, if that round is known. */
  powerKw(round: number, blend: number): number[] | undefined {
    const answer = round === 0 ? this.start : this.answers.get(round);
    if (!answer) return undefined;
    const powerKw = mix(answer.planKw, answer.proposalKw, blend);
    for (let n = 0; n < powerKw.length; n++) powerKw[n] -= this.planInput.forecastKw[n];
    return powerKw;
  }

  /** The charge and discharge rates and the stored energy that go with a series of battery powers. */
  details(powerKw: readonly number[]): BatteryPlan {
    const { plan } = this.solveNearest(powerKw);
    return {
      chargeKw: plan.chargeKw.slice(),
      dischargeKw: plan.dischargeKw.slice(),
      powerKw: plan.powerKw.slice(),
      storedKwh: plan.storedKwh.slice(),
    };
  }

  private solveNearest(targetKw: readonly number[]): Workspace {
    const space = workspaceFor(this.planInput);
    const { solver, problem, plan } = space;
    for (let n = 0; n < problem.price.length; n++) {
      problem.curvature[n] = 1;
      problem.price[n] = n < targetKw.length ? -targetKw[n] : 0;
    }
    // Minimise only the distance to the target, without the household's costs.
    solver.solve(this.hasOwnCost ? { ...problem, wear: 0, endCurvature: 0, kinkRise: space.noKinks } : problem, plan);
    return space;
  }

  private leastCostAt(price: readonly number[]): number {
    const { solver, problem, plan, ownPrice } = workspaceFor(this.planInput);
    for (let n = 0; n < price.length; n++) {
      problem.curvature[n] = 0;
      problem.price[n] = ownPrice[n] + price[n];
    }
    solver.solve(problem, plan);
    let cost = this.ownCost();
    for (let n = 0; n < price.length; n++) cost += price[n] * plan.powerKw[n];
    return cost;
  }

  /** The household's cost of the plan that was solved last, relative to the starting plan. */
  private ownCost(): number {
    return this.hasOwnCost ? ownCostOf(shared.problem, shared.ownPrice, shared.plan) - this.startCost : 0;
  }

  private demandOf({ powerKw }: BatteryPlan): number[] {
    const demandKw = this.planInput.forecastKw.slice();
    for (let n = 0; n < demandKw.length; n++) demandKw[n] += powerKw[n];
    return demandKw;
  }
}
