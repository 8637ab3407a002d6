import { largestDifference, listOf, mix } from '../../shared/numbers.ts';
import { type Answer, blendIn, type Offer, type PriceSignal } from '../../shared/protocol/messages.ts';
import type { LastReply } from '../optimiser/means.ts';

// Each reply claims that some plans are feasible at some cost, and that no feasible plan lies under some planes.
// An honest home's claims all hold together; see docs/design/method.md.

/** The error allowed in each power: the solver's own, and a share for 32-bit floats. */
const ERROR_KW = 2e-5;
const ERROR_SHARE = 1e-6;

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
  const slope = listOf(price.length, (n) => {
    const anchorKw = planKw[n] + momentum * (planKw[n] - before.answer.planKw[n]);
    curvature = Math.max(curvature, stiffness[n] / offer.weight);
    return price[n] + (stiffness[n] / offer.weight) * (proposalKw[n] - anchorKw);
  });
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
  const undercuts = (costed: CostedPlan, plane: Plane): boolean => depthUnder(costed, plane) > costError;

  if (Math.min(plan.cost, proposal.cost) < offer.leastCost - costError)
    return 'it undercuts the least cost of its offer';
  const [least, optimum] = planes;
  if ([plan, proposal, earlier, { kw: offer.planKw, cost: 0 }].some((costed) => undercuts(costed, least)))
    return 'its least cost is above the cost of one of its own plans';
  const isWorse = optimum
    ? undercuts(plan, optimum) || undercuts(earlier, optimum)
    : signal.momentum === 0 && undercuts(plan, { ...least, ...proposal });
  if (isWorse) return 'its proposal is worse for it than a plan that it already had';
  if (before.planes.some((plane) => undercuts(plan, plane) || undercuts(proposal, plane)))
    return 'it undercuts what its last reply called the best';
  // A shard's means also move when a home that missed rounds returns.
  if (offer.idleKw) return undefined;

  const reach = signal.price.reduce((sum, price) => sum + Math.abs(price), 0) * offer.sizeKw;
  if (answer.leastCost < offer.leastCost - (1 + ERROR_KW) * reach - costError)
    return 'its least cost is lower than a battery of its size can reach';
  const blend = before.round === signal.round - 1 ? (blendIn(signal, before.round) ?? 0) : undefined;
  if (blend === undefined) return undefined;
  const agreedCost = before.answer.planCost + blend * (earlier.cost - before.answer.planCost);
  const isAgreed =
    largestDifference(plan.kw, mix(before.answer.planKw, earlier.kw, blend)) < 1e-3 &&
    Math.abs(plan.cost - agreedCost) <= costError;
  return isAgreed ? undefined : 'its plan is not the one that the last round left it with';
}

/** How far a plan's cost lies under a plane, less what rounding can explain. */
function depthUnder({ kw, cost }: CostedPlan, plane: Plane): number {
  let depth = plane.cost - cost;
  for (let n = 0; n < kw.length; n++) {
    const moveKw = kw[n] - plane.kw[n];
    const errorKw = ERROR_KW + ERROR_SHARE * (Math.abs(kw[n]) + Math.abs(moveKw));
    depth -= plane.slope[n] * moveKw + errorKw * (Math.abs(plane.slope[n]) + plane.curvature * Math.abs(moveKw));
  }
  return depth;
}
