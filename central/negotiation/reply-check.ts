import { type Answer, blendIn, type Offer, type PriceSignal } from '../../shared/protocol/messages.ts';
import type { LastReply } from '../optimiser/means.ts';

// Each reply claims that some plans are feasible at some cost, and that no feasible plan lies under some planes.
// An honest home's claims all hold together; see docs/design/method.md.

/** The error allowed in each power: the solver's own, and a share for 32-bit floats. */
const ERROR_KW = 2e-5;
const ERROR_SHARE = 1e-6;
/** How far a plan may lie from the blend that it should be. */
const AGREED_KW = 1e-3;

interface CostedPlan {
  readonly kw: readonly number[];
  readonly cost: number;
}

/** The claim that no plan x costs less than `cost − slope · (x − kw)`. */
export interface Plane extends CostedPlan {
  readonly slope: readonly number[];
  /** How far an error of 1 kW in a power moves the slope, at the most. */
  readonly curvature: number;
}

export interface CheckedReply extends LastReply {
  readonly planes: readonly Plane[];
}

/** The planes of a reply. `before` is the gateway's last reply that arrived. */
export function planesOf(answer: Answer, signal: PriceSignal, offer: Offer, before: CheckedReply): Plane[] {
  const { planKw, proposalKw, proposalCost, leastCost } = answer;
  const { price, stiffness, momentum, round } = signal;
  const least = { kw: offer.idleKw ?? offer.forecastKw, cost: leastCost, slope: price, curvature: 0 };
  // A shard's mean is no single minimum, and with momentum the anchor depends on the round before.
  if (offer.idleKw || (momentum > 0 && before.round !== round - 1)) return [least];
  let curvature = 0;
  const slope = proposalKw.slice();
  const beforeKw = before.answer.planKw;
  for (let n = 0; n < slope.length; n++) {
    const anchorKw = planKw[n] + momentum * (planKw[n] - beforeKw[n]);
    const stepCurvature = stiffness[n] / offer.weight;
    if (stepCurvature > curvature) curvature = stepCurvature;
    slope[n] = price[n] + stepCurvature * (proposalKw[n] - anchorKw);
  }
  return [least, { kw: proposalKw, cost: proposalCost, slope, curvature }];
}

/** How a reply contradicts itself, the gateway's offer or its reply before, if it does. */
export function contradictionIn(
  { answer, planes }: CheckedReply,
  signal: PriceSignal,
  offer: Offer,
  before: CheckedReply,
  householdWeight: number,
): string | undefined {
  const plan = { kw: answer.planKw, cost: answer.planCost };
  const proposal = { kw: answer.proposalKw, cost: answer.proposalCost };
  const earlier = { kw: before.answer.proposalKw, cost: before.answer.proposalCost };
  // Costs are differences of whole bills, which are not disclosed, and whose rounding grows with these.
  const billScale = householdWeight * offer.sizeKw * plan.kw.length;
  const costError = ERROR_SHARE * (1 + billScale - offer.leastCost + Math.abs(plan.cost) + Math.abs(proposal.cost));
  const undercuts = (costed: CostedPlan, plane: Plane): boolean => liesUnder(costed, plane, costError);

  if (Math.min(plan.cost, proposal.cost) < offer.leastCost - costError)
    return 'it undercuts the least cost of its offer';
  const least = planes[0];
  const optimum: Plane | undefined = planes[1];
  const start = { kw: offer.planKw, cost: 0 };
  if (undercuts(plan, least) || undercuts(proposal, least) || undercuts(earlier, least) || undercuts(start, least))
    return 'its least cost is above the cost of one of its own plans';
  const isWorse = optimum
    ? undercuts(plan, optimum) || undercuts(earlier, optimum)
    : signal.momentum === 0 && undercuts(plan, { ...least, ...proposal });
  if (isWorse) return 'its proposal is worse for it than a plan that it already had';
  if (before.planes.some((plane) => undercuts(plan, plane) || undercuts(proposal, plane)))
    return 'it undercuts what its last reply called the best';
  // A shard's means also move when a home that missed rounds returns.
  if (offer.idleKw) return undefined;

  const reach = sumOfMagnitudes(signal.price) * offer.sizeKw;
  if (answer.leastCost < offer.leastCost - (1 + ERROR_KW) * reach - costError)
    return 'its least cost is lower than a battery of its size can reach';
  const blend = before.round === signal.round - 1 ? (blendIn(signal, before.round) ?? 0) : undefined;
  if (blend === undefined) return undefined;
  const agreedCost = before.answer.planCost + blend * (earlier.cost - before.answer.planCost);
  const isAgreed = isBlend(plan.kw, before.answer, blend) && Math.abs(plan.cost - agreedCost) <= costError;
  return isAgreed ? undefined : 'its plan is not the one that the last round left it with';
}

/** Whether a plan's cost lies under a plane by more than rounding can explain. */
function liesUnder({ kw, cost }: CostedPlan, plane: Plane, costError: number): boolean {
  const { slope, kw: atKw, curvature } = plane;
  let depth = plane.cost - cost;
  for (let n = 0; n < kw.length; n++) depth -= slope[n] * (kw[n] - atKw[n]);
  // Nearly every plan is clear of the plane with no allowance for its powers.
  if (depth <= costError) return false;
  for (let n = 0; n < kw.length; n++) {
    const moveKw = Math.abs(kw[n] - atKw[n]);
    depth -= (ERROR_KW + ERROR_SHARE * (Math.abs(kw[n]) + moveKw)) * (Math.abs(slope[n]) + curvature * moveKw);
  }
  return depth > costError;
}

function isBlend(kw: readonly number[], { planKw, proposalKw }: Answer, blend: number): boolean {
  for (let n = 0; n < kw.length; n++)
    if (!(Math.abs(kw[n] - planKw[n] - blend * (proposalKw[n] - planKw[n])) < AGREED_KW)) return false;
  return true;
}

function sumOfMagnitudes(values: readonly number[]): number {
  let sum = 0;
  for (let n = 0; n < values.length; n++) sum += Math.abs(values[n]);
  return sum;
}
