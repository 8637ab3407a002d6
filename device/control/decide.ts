import { clamp } from '../../shared/numbers.ts';
import { type Battery, cellKwOf, stretchOf } from '../battery.ts';
import type { Identity } from '../inverter/inverter.ts';
import { followSteps, type GatewaySettings } from '../settings.ts';
import type { Wishes } from '../state/wishes-file.ts';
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
  readonly step: number;
  /** The latest plan that has begun. */
  readonly plan: CommittedPlan | undefined;
  readonly wishes: Wishes;
}

export interface Decision {
  readonly state: GatewayState;
  readonly reason: string;
  /** At the cells. `null` leaves the battery to the inverter's own control. */
  readonly setpointKw: number | null;
}

/** Less than this is rounding, and not worth a word in the reason. */
const NOTICEABLE_KW = 0.01;

export function decide(snapshot: Snapshot): Decision {
  const { settings, identity, battery, observation, trouble, step, plan } = snapshot;
  if (!identity || !observation) return handsOff('fault', snapshot.problem);
  if (battery.capacityKwh === 0) return handsOff('measuring', 'there is no battery');
  if (identity.uncontrollable) return handsOff('measuring', `not controllable: ${identity.uncontrollable}`);
  if (trouble) return handsOff(trouble.state, trouble.reason);
  if (snapshot.wishes.paused) return handsOff('paused', 'the household has paused fleet control');
  if (plan?.released) return handsOff('released', 'the operator has released the fleet');

  const age = plan ? step - plan.firstStep : Infinity;
  if (!plan || age >= Math.min(followSteps(settings), plan.powerKw.length)) {
    return handsOff(settings.dryRun ? 'dry-run' : 'waiting', whyNoPlan(plan));
  }
  const plannedKw = plan.powerKw[age];
  const { setpointKw, limit } = guard(cellKwOf(battery, plannedKw), snapshot, observation);
  const source = age === 0 ? "this step's plan" : `the plan of ${age * settings.grid.minutes} minutes ago`;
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

/**
 * The nearest power that keeps the battery within its limits for a whole lease, so even if this write is the last
 * thing that the gateway ever does. It only ever moves a power towards zero.
 */
function guard(wantedKw: number, snapshot: Snapshot, observation: Observation): { setpointKw: number; limit?: string } {
  const { battery, settings, identity } = snapshot;
  const leaseSeconds = Math.max(settings.leaseSeconds, identity?.lapseSeconds ?? 0);
  const { kept, effectiveHours } = stretchOf(battery, leaseSeconds / 3600, settings.grid.hours);
  const charging = wantedKw > 0;
  const rateKw = charging ? cellKwOf(battery, battery.maxChargeKw) : battery.maxDischargeKw;
  const leftKwh = kept * observation.storedKwh;
  const roomKw = (charging ? battery.capacityKwh - leftKwh : leftKwh - observation.reserveKwh) / effectiveHours;
  const allowedKw = clamp(roomKw, 0, rateKw);
  if (Math.abs(wantedKw) <= allowedKw) return { setpointKw: wantedKw };
  const bound =
    rateKw <= roomKw ? 'that is beyond its rating' : `the battery is ${charging ? 'full' : 'at its reserve'}`;
  return {
    // Whatever is not a number ends as a hold.
    setpointKw: Math.sign(wantedKw) * allowedKw || 0,
    limit: Math.abs(wantedKw) - allowedKw > NOTICEABLE_KW ? bound : undefined,
  };
}
