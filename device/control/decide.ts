import type { Battery } from '../battery.ts';
import type { Limits } from '../household/policy.ts';
import type { Nameplate } from '../inverter/inverter.ts';
import { followSteps, type GatewaySettings } from '../settings.ts';
import { guard } from './guard.ts';
import type { Observation } from './sensor.ts';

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
  | 'fault'
  | 'conflict'
  | 'stopped';

export interface CommittedPlan {
  readonly firstStep: number;
  /** The battery's AC power in each step. Empty if the fleet expects the inverter's own control. */
  readonly powerKw: readonly number[];
  /** `powerKw` is empty because the operator has released the fleet. */
  readonly released: boolean;
}

/** Something that keeps the gateway from commanding for a while. */
export interface Lockout {
  readonly state: 'fault' | 'conflict';
  readonly reason: string;
}

export interface Snapshot {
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
}

export interface Decision {
  readonly state: GatewayState;
  readonly reason: string;
  /** Power at the cells. `null` leaves the battery to the inverter's own control. */
  readonly setpointKw: number | null;
}

export function decide(snapshot: Snapshot): Decision {
  const { settings, nameplate, battery, observation, lockout, step, plan, limits } = snapshot;
  if (!nameplate || !observation) return noSetpoint('fault', snapshot.problem);
  if (lockout) return noSetpoint(lockout.state, lockout.reason);
  if (battery.capacityKwh === 0) return noSetpoint('measuring', 'there is no battery');
  if (nameplate.uncontrollable) return noSetpoint('measuring', `not controllable: ${nameplate.uncontrollable}`);
  if (limits.paused) return noSetpoint('paused', 'the household has paused fleet control');
  if (snapshot.isExternallyForced)
    return noSetpoint('conflict', 'something else is forcing the battery; `evenkeel release` frees it');
  if (plan?.released) return noSetpoint('released', 'the operator has released the fleet');

  const age = plan ? step - plan.firstStep : Infinity;
  if (!plan || age >= Math.min(followSteps(settings), plan.powerKw.length)) {
    return noSetpoint(settings.dryRun ? 'dry-run' : 'waiting', whyNoPlan(plan));
  }
  const plannedKw = plan.powerKw[age];
  const leaseSeconds = Math.max(settings.leaseSeconds, nameplate.lapseSeconds ?? 0);
  const { setpointKw, limit } = guard(plannedKw, {
    battery,
    observation,
    limits,
    leaseSeconds,
    presentKw: snapshot.presentKw,
    stepHours: settings.timeSteps.hours,
  });
  const source = age === 0 ? "this step's plan" : `the plan of ${age * settings.timeSteps.minutes} minutes ago`;
  const reason = `${source} asks for ${plannedKw.toFixed(2)} kW${limit ? `, but ${limit}` : ''}`;
  if (settings.dryRun) return noSetpoint('dry-run', `${reason}; nothing is written`);
  return { state: age === 0 ? 'following' : 'coasting', reason, setpointKw };
}

function whyNoPlan(plan: CommittedPlan | undefined): string {
  if (!plan) return 'there is no plan for this step yet';
  if (plan.powerKw.length === 0) return 'the battery was not available when this step was planned';
  return 'the last plan has run out, and no other has come';
}

function noSetpoint(state: GatewayState, reason: string): Decision {
  return { state, reason, setpointKw: null };
}
