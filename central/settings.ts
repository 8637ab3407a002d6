import type { HoldOrder } from '../shared/protocol/messages.ts';
import type { TimeSteps } from '../shared/time/steps.ts';
import type { TimeZone } from '../shared/time/time-zone.ts';
import type { FirmLimits } from './optimiser/firm-limits.ts';
import type { Preference } from './optimiser/preference.ts';
import type { Bounds } from './tube/limit.ts';
import { boundsOf, type Tube } from './tube/schedule.ts';

export interface RoundSettings {
  readonly max: number;
  /** How long one exchange waits for its answers. */
  readonly deadlineSeconds: number;
  /** How long before a step begins its planning starts. */
  readonly leadSeconds: number;
}

export const DEFAULT_ROUNDS: RoundSettings = { max: 60, deadlineSeconds: 2, leadSeconds: 60 };

export interface CoordinatorSettings {
  readonly timeSteps: TimeSteps;
  readonly horizon: number;
  readonly rounds: RoundSettings;
  /** A gateway that reports more is set aside. */
  readonly maxHomeKw: number;
  /** Whether to correct the homes' summed forecast; on unless the future is known. */
  readonly correctsForecast?: boolean;
  /** Whether to correct each step while it runs; on unless nothing can depart from the plan. */
  readonly correctsSteps?: boolean;
  /** Whether offers should say what the batteries could give or take. A study has no use for it. */
  readonly asksFlexibility?: boolean;
  /** The local time by which the load behind head meters is learned. By default it is UTC. */
  readonly zone?: TimeZone | undefined;
  /** The gateway names that may report for many homes. */
  readonly aggregators: readonly string[];
}

/** What the operator wants. It is read anew for each plan. */
export interface Policy {
  readonly preference: Preference;
  readonly householdWeight: number;
  /** While true, every battery is left to its inverter. A coordinator may learn of a change from the fleet. */
  released: boolean;
  /** The last order for each home that has been held. */
  readonly holds?: { readonly entries: ReadonlyMap<string, HoldOrder> };
  /** Per home. `homes` includes the silent ones, so that a bound on the fleet's total can be shared out. */
  bounds(firstStep: number, steps: number, homes: number): Bounds;
  /** The limits that a plan keeps whatever kappa is. Asking has no side effect. */
  firmLimits?(firstStep: number, steps: number, homes: number): FirmLimits;
}

export interface FixedPolicySettings {
  readonly preference: Preference;
  readonly householdWeight: number;
  readonly tube: Tube;
}

export function fixedPolicy({ preference, householdWeight, tube }: FixedPolicySettings, timeSteps: TimeSteps): Policy {
  return {
    preference,
    householdWeight,
    released: false,
    bounds: (firstStep: number, steps: number): Bounds => boundsOf(tube, timeSteps, firstStep, steps),
  };
}
