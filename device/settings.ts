import type { TimeSteps } from '../shared/time/steps.ts';
import type { Battery } from './battery.ts';
import type { HouseholdPolicy } from './household/policy.ts';

export interface GatewaySettings {
  readonly timeSteps: TimeSteps;
  /** The battery as the config states it. The inverter's own ratings may lower its limits. */
  readonly battery: Battery;
  readonly householdPolicy: HouseholdPolicy;
  /** A larger reading from the meter is taken as a fault. */
  readonly maxGridKw: number;
  /** The period of the control loop. */
  readonly tickSeconds: number;
  /** The inverter's revert timer. */
  readonly leaseSeconds: number;
  /** How long a committed plan is followed when no other comes. */
  readonly followMinutes: number;
  readonly dryRun: boolean;
}

const MISSED_TICKS_TOLERATED = 3;

/** How long a reading stays good: a few reads may fail, but no reading outlives a lease. */
export function freshMs({ tickSeconds, leaseSeconds }: GatewaySettings): number {
  return 1000 * Math.min((MISSED_TICKS_TOLERATED + 0.5) * tickSeconds, leaseSeconds);
}

export function followSteps({ followMinutes, timeSteps }: GatewaySettings): number {
  return Math.max(1, Math.floor(followMinutes / timeSteps.minutes));
}
