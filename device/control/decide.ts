import type { Battery } from '../battery.ts';
import type { Limits } from '../household/policy.ts';
import type { Identity } from '../inverter/inverter.ts';
import { followSteps, type GatewaySettings } from '../settings.ts';
import { guard } from './guard.ts';
import type { Observation } from './sensor.ts';

/** docs/gateway.md says what each one means. */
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
  /** It is empty because the operator has released the fleet. */
  readonly released: boolean;
}

/** Something that keeps the gateway from commanding for a while. */
export interface Trouble {
  readonly state: 'fault' | 'conflict';
  readonly reason: string;
}

export interface Snapshot {
  readonly settings: GatewaySettings;
  readonly identity: Identity | undefined;
  readonly battery: Battery;
  readonly observation: Observation | undefined;
  /** Why there is no observation. */
  readonly problem: string;
  readonly trouble: Trouble | undefined;
  /** Someone else has forced the battery. */
  readonly isTaken: boolean;
  /** What is being forced now. */
  readonly presentKw: number | undefined;
  readonly step: number;
  /** The latest plan that has begun. */
  readonly plan: CommittedPlan | undefined;
  /** The household's, for this step. */
  readonly limits: Limits;
}

export interface Decision {
  readonly state: GatewayState;
  readonly reason: string;
  /** At the cells. `null` leaves the battery to the inverter's own control. */
  readonly setpointKw: number | null;
}

export function decide(snapshot: Snapshot): Decision {
  const { settings, identity, battery, observation, trouble, step, plan, limits } = snapshot;
  if (!identity || !observation) return handsOff('fault', snapshot.problem);
  if (trouble) return handsOff(trouble.state, trouble.reason);
  if (battery.capacityKwh === 0) return handsOff('measuring', 'there is no battery');
  if (identity.uncontrollable) return handsOff('measuring', `not controllable: ${identity.uncontrollable}`);
  if (limits.paused) return handsOff('paused', 'the household has paused fleet control');
  if (snapshot.isTaken)
    return handsOff('conflict', 'something else is forcing the battery; `evenkeel release` frees it');
  if (plan?.released) return handsOff('released', 'the operator has released the fleet');

  const age = plan ? step - plan.firstStep : Infinity;
  if (!plan || age >= Math.min(followSteps(settings), plan.powerKw.length)) {
    return handsOff(settings.dryRun ? 'dry-run' : 'waiting', whyNoPlan(plan));
  }
  const plannedKw = plan.powerKw[age];
  const leaseSeconds = Math.max(settings.leaseSeconds, identity.lapseSeconds ?? 0);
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
  if (settings.dryRun) return handsOff('dry-run', `${reason}; nothing is written`);
  return { state: age === 0 ? 'following' : 'coasting', reason, setpointKw };
}

function whyNoPlan(plan: CommittedPlan | undefined): string {
  if (!plan) return 'there is no plan for this step yet';
  if (plan.powerKw.length === 0) return 'the battery was not available when this step was planned';
  return 'the last plan has run out, and no other has come';
}

function handsOff(state: GatewayState, reason: string): Decision {
  return { state, reason, setpointKw: null };
}
