import { clamp } from '../../shared/numbers.ts';
import type { Header } from '../../shared/protocol/messages.ts';
import { kwAtPrice } from '../../shared/protocol/price-curve.ts';
import { acKwOf, type Battery } from '../battery.ts';
import type { Limits } from '../household/policy.ts';
import type { CommandContext, Nameplate } from '../inverter/inverter.ts';
import { followSteps, type GatewaySettings } from '../settings.ts';
import { allowedKwOf, type GuardFacts, guard, NOTICEABLE_KW } from './guard.ts';
import type { Observation } from './observation.ts';
import { type PlannedStep, powerCurveOf, uncorrectedKw } from './price-response.ts';

/** docs/reference/gateway.md says what each one means. */
export type GatewayState =
  | 'starting'
  | 'waiting'
  | 'following'
  | 'coasting'
  | 'measuring'
  | 'dry-run'
  | 'paused'
  | 'released'
  | 'outage'
  | 'fault'
  | 'conflict'
  | 'stopped';

export interface CommittedPlan {
  readonly firstStep: number;
  /** The battery's AC power in each step. Empty if the fleet expects the inverter's own control. */
  readonly powerKw: readonly number[];
  /** `powerKw` is empty because the operator has released the fleet. */
  readonly released: boolean;
  /** `powerKw` is empty because the charge that the plan began from has proved false. */
  readonly isDropped?: boolean;
  /** The demand that the fleet counts on in each step. */
  readonly demandKw?: readonly number[];
  readonly weighsOwnCosts?: boolean;
  /** Set if the coordinator corrects the first step. Its messages about that carry this header. */
  readonly correctedAs?: Header | undefined;
}

/** Something that keeps the gateway from commanding for a while. */
export interface Lockout {
  readonly state: 'fault' | 'conflict';
  readonly reason: string;
}

/** What the checks of the site have found. A tidy site has none of these. */
export interface Findings {
  /** Why the grid is taken to be off. */
  readonly outage?: string | undefined;
  /** The meter reads zero when it should not, and the cause is not known yet. */
  readonly isGridInDoubt?: boolean;
  /** A fault that only a trial can clear. */
  readonly distrust?: Lockout | undefined;
  /** The battery has given less than its setpoint for minutes. */
  readonly givesLess?: boolean;
  /** The power at the cells of a running trial, which has passed the guard. */
  readonly trialKw?: number | undefined;
  /** Load minus PV, free of the meter's lag. */
  readonly netKw?: number | undefined;
  /** The least AC power at which no PV is curtailed. */
  readonly sunKw?: number | undefined;
}

export interface Snapshot extends Findings {
  readonly settings: GatewaySettings;
  readonly nameplate: Nameplate | undefined;
  readonly battery: Battery;
  readonly observation: Observation | undefined;
  /** Why there is no observation. */
  readonly problem: string;
  readonly lockout: Lockout | undefined;
  /** Someone else has forced the battery. */
  readonly isExternallyForced: boolean;
  /** The setpoint in force. */
  readonly presentKw: number | undefined;
  readonly step: number;
  /** The latest plan that has begun. */
  readonly plan: CommittedPlan | undefined;
  /** The household's limits for this step. */
  readonly limits: Limits;
  /** The correction in force. */
  readonly price?: number;
  /** The battery with the rates that it is known to give. */
  readonly ableBattery?: Battery;
}

export interface Decision {
  readonly state: GatewayState;
  readonly reason: string;
  /** Power at the cells. `null` leaves the battery to the inverter's own control. */
  readonly setpointKw: number | null;
  /** The battery may take more than the setpoint, to hold the meter at zero. */
  readonly takesSurplus?: boolean;
  /** Set if the setpoint answers to a correction: the battery's AC power as a price curve. */
  readonly curveKw?: readonly number[] | undefined;
  /** How far the correction or the meter has moved the battery's AC power off the plan. */
  readonly movedKw?: number;
}

export function decide(snapshot: Snapshot): Decision {
  const { settings, nameplate, battery, observation, lockout, plan, limits, outage, distrust } = snapshot;
  if (!nameplate || !observation) return outage ? noSetpoint('outage', outage) : noSetpoint('fault', snapshot.problem);
  if (lockout) return noSetpoint(lockout.state, lockout.reason);
  if (battery.capacityKwh === 0) return noSetpoint('measuring', 'there is no battery');
  if (nameplate.uncontrollable) return noSetpoint('measuring', `not controllable: ${nameplate.uncontrollable}`);
  if (limits.paused) return noSetpoint('paused', 'the household has paused fleet control');
  if (snapshot.isExternallyForced)
    return noSetpoint('conflict', 'something else is forcing the battery; `evenkeel release` frees it');
  if (plan?.released) return noSetpoint('released', 'the operator has released the fleet');

  const trialKw = settings.dryRun ? null : (snapshot.trialKw ?? null);
  if (outage) return { state: 'outage', reason: outage, setpointKw: trialKw };
  if (distrust) return { ...distrust, setpointKw: trialKw };
  const planned = followPlan(snapshot, observation);
  if (planned.setpointKw === null || (trialKw === null && !snapshot.isGridInDoubt)) return planned;
  const check = snapshot.isGridInDoubt ? 'why the meter reads 0 W' : 'what answers to the battery';
  return { state: planned.state, reason: `${planned.reason}; checking ${check}`, setpointKw: trialKw };
}

/**
 * How long the inverter would keep a setpoint. A device's own watchdog may be longer than the lease. A window takes two
 * writes, so a crash between them at the next tick starts the timer again with one side of this setpoint.
 */
export function leaseSecondsOf(settings: GatewaySettings, nameplate: Nameplate | undefined): number {
  const { leaseSeconds, tickSeconds } = settings;
  const mayRestart = nameplate?.canTakeSurplus && tickSeconds <= leaseSeconds / 2;
  return Math.max(leaseSeconds, nameplate?.lapseSeconds ?? 0) + (mayRestart ? tickSeconds : 0);
}

/** A trial's power must be written as it is. Any other, the driver may trade for one that is just as safe. */
export function contextOf(snapshot: Snapshot, { setpointKw, takesSurplus }: Decision): CommandContext {
  const { observation, netKw, trialKw } = snapshot;
  if (!observation || setpointKw === null || takesSurplus || trialKw !== undefined) return { netKw, takesSurplus };
  return { netKw, allowedKw: allowedKwOf(guardFactsOf(snapshot, observation)) };
}

function guardFactsOf(snapshot: Snapshot, observation: Observation): GuardFacts {
  const { settings, nameplate, battery, limits, presentKw, netKw, sunKw } = snapshot;
  const leaseSeconds = leaseSecondsOf(settings, nameplate);
  return { battery, observation, limits, leaseSeconds, stepHours: settings.timeSteps.hours, presentKw, netKw, sunKw };
}

function followPlan(snapshot: Snapshot, observation: Observation): Decision {
  const { settings, step, plan } = snapshot;
  const age = plan ? step - plan.firstStep : Infinity;
  if (!plan || age >= Math.min(followSteps(settings), plan.powerKw.length)) {
    return noSetpoint(settings.dryRun ? 'dry-run' : 'waiting', whyNoPlan(plan));
  }
  const plannedKw = plan.powerKw[age];
  const facts = guardFactsOf(snapshot, observation);
  const { wantedKw, curveKw, change } = withinStep(plan, age, snapshot, facts);
  const { setpointKw, limit } = guard(wantedKw, facts);
  // A move that the guard has cut short counts only as far as it is made.
  const madeKw = acKwOf(facts.battery, setpointKw) - plannedKw;
  const movedKw = clamp(madeKw, Math.min(wantedKw - plannedKw, 0), Math.max(wantedKw - plannedKw, 0));
  const source = age === 0 ? "this step's plan" : `the plan of ${age * settings.timeSteps.minutes} minutes ago`;
  const but = snapshot.givesLess ? `the battery gives only ${observation.cellKw.toFixed(2)} kW` : limit;
  const reason = `${source} asks for ${plannedKw.toFixed(2)} kW${change}${but ? `, but ${but}` : ''}`;
  if (settings.dryRun) return noSetpoint('dry-run', `${reason}; nothing is written`);
  return { state: age === 0 ? 'following' : 'coasting', reason, setpointKw, curveKw, movedKw };
}

/** How the planned power changes with the meter and the correction. An inverter with a write budget keeps to the plan. */
function withinStep(
  plan: CommittedPlan,
  age: number,
  { settings, nameplate, step, netKw, price = 0, battery, ableBattery = battery }: Snapshot,
  facts: GuardFacts,
): { wantedKw: number; curveKw?: number[] | undefined; change: string } {
  const { powerKw, demandKw, weighsOwnCosts = false, correctedAs } = plan;
  if (!demandKw || netKw === undefined || nameplate?.hasWriteBudget) return { wantedKw: powerKw[age], change: '' };
  const { householdPolicy } = settings;
  const planned: PlannedStep = {
    powerKw: powerKw[age],
    demandKw: demandKw[age],
    prices: householdPolicy.pricesAt(step),
    wearCostPerKwh: householdPolicy.settings.wearCostPerKwh,
    weighsOwnCosts,
  };
  const curveKw = correctedAs && age === 0 ? powerCurveOf(planned, facts, netKw, ableBattery) : undefined;
  const ownKw = uncorrectedKw(planned, netKw);
  const movedKw = curveKw ? kwAtPrice(curveKw, price) - kwAtPrice(curveKw, 0) : 0;
  if (curveKw && movedKw !== 0)
    return { wantedKw: kwAtPrice(curveKw, price), curveKw, change: ', corrected for the fleet' };
  const followsMeter = Math.abs(ownKw - planned.powerKw) > NOTICEABLE_KW;
  return { wantedKw: ownKw, curveKw, change: followsMeter ? ', changed to follow the meter' : '' };
}

function whyNoPlan(plan: CommittedPlan | undefined): string {
  if (!plan) return 'there is no plan for this step yet';
  if (plan.isDropped) return 'the plan was dropped, because the charge that it began from has proved false';
  if (plan.powerKw.length === 0) return 'the battery was not available when this step was planned';
  return 'the last plan has run out, and no other has come';
}

function noSetpoint(state: GatewayState, reason: string): Decision {
  return { state, reason, setpointKw: null };
}
