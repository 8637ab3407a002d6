import { clamp, listOf } from '../../shared/numbers.ts';
import type { Log } from '../../shared/process/log.ts';
import type { GatewayStatusFields, Offer } from '../../shared/protocol/messages.ts';
import { STEERED_STATES } from '../../shared/protocol/messages.ts';
import type { TimeSteps } from '../../shared/time/steps.ts';
import type { Contribution } from '../optimiser/means.ts';

/** A silent home still draws power. It counts in full for this long, and then fades out over as long again. */
const REMEMBERED_DAYS = 1;

/** A gateway as of the last plan that it took part in. */
export interface Member {
  readonly id: string;
  readonly offer: Offer;
  readonly committedKw: readonly number[];
  /** Its newest report, and the step in which that arrived. */
  condition: GatewayStatusFields;
  conditionStep?: number;
  /** Whether a pause or a release has interrupted that plan, if only for a moment. */
  wasInterrupted?: boolean;
  /** Measured minus planned battery power, in the step before the offer's; `null` if not known. */
  readonly trackingErrorKw: number | null;
  /** Whether it has missed a plan since this offer. */
  silent: boolean;
  /** How many plans it has missed. */
  missedPlans?: number;
  /** An aggregator keeps nothing over a restart. This is its shard as of its last offer that had all the homes. */
  readonly formerShard?: FormerShard | undefined;
}

interface FormerShard {
  readonly homes: number;
  readonly step: number;
  readonly planEndStep: number;
  /** How many plans have been made since. */
  readonly missedPlans?: number;
}

/** The homes of the fleet. A home joins by making an offer, and leaves by staying silent. */
export class Roster {
  readonly members = new Map<string, Member>();

  constructor(
    private readonly timeSteps: TimeSteps,
    private readonly log: Log,
  ) {}

  /** Records the homes of a committed plan, marks the others silent, and drops those that have faded out. */
  update(step: number, present: Iterable<Pick<Member, 'id' | 'offer' | 'committedKw' | 'condition'>>): void {
    const { members, log } = this;
    for (const { id, offer, committedKw, condition } of present) {
      const before = members.get(id);
      if (!before || before.silent) log.info({ gateway: id, version: offer.version }, 'a gateway joined');
      const trackingErrorKw = before ? trackingErrorOf(before, offer) : null;
      const formerShard = this.formerShardOf(before, offer);
      members.set(id, {
        id,
        offer,
        committedKw,
        condition,
        trackingErrorKw,
        silent: false,
        ...(formerShard && { formerShard }),
      });
    }
    for (const member of members.values()) {
      const { id, offer } = member;
      if (offer.step === step) continue;
      if (!member.silent) log.warn({ gateway: id }, 'a gateway is silent; its demand is estimated from its last offer');
      member.silent = true;
      member.missedPlans = (member.missedPlans ?? 0) + 1;
      if (this.weightOf(member, step) > 0) continue;
      members.delete(id);
      log.info({ gateway: id }, 'a gateway has left');
    }
  }

  /** Estimates a member that made no offer, so that its silence shifts neither the reference nor the fleet's total. */
  estimateSilent(member: Member, firstStep: number): Contribution {
    const { offer, committedKw } = member;
    const { forecastKw, pastKw } = offer;
    // The plan of a home that offered no battery is its own control, and stays the best guess.
    const followSteps = offer.sizeKw > 0 && hasLetGo(member) ? 0 : offer.followSteps;
    const horizon = forecastKw.length;
    const age = firstStep - offer.step;
    const perDay = Math.round(this.timeSteps.perDay);
    const netKw = (n: number): number | null => {
      if (n < 0) return pastKw[pastKw.length + n] ?? null;
      if (n < horizon) return forecastKw[n];
      return netKw(n - perDay * Math.ceil((n - horizon + 1) / perDay)) ?? forecastKw[horizon - 1];
    };
    const expectedKw = listOf(horizon, (n) => netKw(age + n) ?? forecastKw[0]);
    return {
      homes: (member.formerShard?.homes ?? offer.homes) * this.weightOf(member, firstStep),
      forecastKw: expectedKw,
      pastKw: pastKw.map((_, n) => netKw(age + n - pastKw.length)),
      planKw: expectedKw.map((kw, n) => (age + n < followSteps ? (committedKw[age + n] ?? kw) : kw)),
      sizeKw: 0,
      weight: 0,
      leastCost: 0,
    };
  }

  /** Estimates the homes that an aggregator has forgotten, as the mean of its others with no battery. */
  estimateForgotten(id: string, offer: Offer): Contribution[] {
    const { forecastKw, pastKw } = offer;
    const homes = (this.formerShardOf(this.members.get(id), offer)?.homes ?? 0) - offer.homes;
    return homes > 0 ? [{ homes, forecastKw, pastKw, planKw: forecastKw, sizeKw: 0, weight: 0, leastCost: 0 }] : [];
  }

  private formerShardOf(before: Member | undefined, offer: Offer): FormerShard | undefined {
    if (!before || !offer.idleKw) return undefined;
    const { homes, step, session } = before.offer;
    const former: FormerShard | false =
      before.formerShard ?? (session !== offer.session && { homes, step, planEndStep: planEndOf(before.offer) });
    if (!former || former.homes <= offer.homes) return undefined;
    const { missedPlans = 0 } = former;
    const isRemembered = this.ageDays(former.step, missedPlans, offer.step) < REMEMBERED_DAYS;
    return isRemembered ? { ...former, missedPlans: missedPlans + 1 } : undefined;
  }

  private weightOf({ offer, missedPlans = 0 }: Member, step: number): number {
    return clamp(2 - this.ageDays(offer.step, missedPlans, step) / REMEMBERED_DAYS, 0, 1);
  }

  /** An offer is no older than the plans that it has missed, so that a jump of the clock drops no home. */
  private ageDays(offerStep: number, missedPlans: number, step: number): number {
    return Math.min(Math.abs(step - offerStep), missedPlans + 1) / this.timeSteps.perDay;
  }
}

/** By this step, a plan made from the offer has run out in every home behind it. */
export function planEndOf({ step, followSteps, shard }: Offer): number {
  return Math.max(step + followSteps, shard?.plansEndStep ?? 0);
}

/** Whether a member has said that it follows no plan. What it said while waiting for its plan to begin does not count. */
export function hasLetGo({ offer, condition, conditionStep = -Infinity }: Member): boolean {
  if (offer.idleKw) return condition.shard?.hasLetGo ?? false;
  if (STEERED_STATES.includes(condition.state)) return false;
  return condition.state !== offer.state || conditionStep >= offer.step;
}

/** Takes a member's newest report, which arrived in `step`. */
export function noteCondition(member: Member, condition: GatewayStatusFields, step: number): void {
  member.condition = condition;
  member.conditionStep = step;
  if ((condition.state === 'paused' || condition.state === 'released') && hasLetGo(member))
    member.wasInterrupted = true;
}

function trackingErrorOf({ offer, committedKw, wasInterrupted }: Member, { measured }: Offer): number | null {
  if (measured?.step !== offer.step || offer.sizeKw === 0 || wasInterrupted) return null;
  return measured.demandKw - measured.netKw - (committedKw[0] - offer.forecastKw[0] + (measured.movedKw ?? 0));
}
