import type { Battery } from '../battery.ts';
import type { Reading } from '../inverter/inverter.ts';
import type { Lockout } from './decide.ts';
import type { Observation } from './sensor.ts';

/** A device may take a second to show what was written. */
const SETTLE_MS = 1500;
/** One lost setpoint may be an inverter restart. This many within the window mean another controller. */
const OVERRIDES_FOR_CONFLICT = 3;
const OVERRIDE_WINDOW_MS = 600_000;
/** How long a setpoint may have no effect before that is a fault. A sleeping battery needs time to wake. */
const NO_EFFECT_TIMEOUT_MS = 180_000;
/** Within this share of full or of the inverter's reserve, a battery may taper its power. That is no fault. */
const TAPER_SHARE = 0.1;
const NOISE_KW = 0.2;

export interface Lease {
  readonly setpointKw: number;
  readonly writtenAtMs: number;
}

/** Compares the inverter's setpoint registers and measured power with the last command. */
export class ReadBack {
  private overridesAtMs: number[] = [];
  private ineffectiveSinceMs: number | undefined;

  /** Whether the device no longer holds the lease's setpoint. */
  isOverridden(lease: Lease, reading: Reading, battery: Battery, nowMs: number): boolean {
    if (nowMs - lease.writtenAtMs < SETTLE_MS) return false;
    // Some devices take whole percents of their rating.
    const toleranceKw = 0.05 + 0.02 * Math.max(battery.maxChargeKw, battery.maxDischargeKw);
    const differs = Math.abs((reading.setpointKw ?? lease.setpointKw) - lease.setpointKw) > toleranceKw;
    if (reading.forced !== false && !differs) return false;
    this.overridesAtMs = [...this.overridesAtMs.filter((atMs) => nowMs - atMs < OVERRIDE_WINDOW_MS), nowMs];
    return true;
  }

  lockoutFor(lease: Lease, observation: Observation, battery: Battery): Lockout | undefined {
    if (this.overridesAtMs.length >= OVERRIDES_FOR_CONFLICT) {
      this.overridesAtMs = [];
      return { state: 'conflict', reason: 'the setpoint does not stay: another controller, or writes are ignored' };
    }
    if (followsSetpoint(lease.setpointKw, observation, battery)) this.ineffectiveSinceMs = undefined;
    else this.ineffectiveSinceMs ??= observation.atUptimeMs;
    if (observation.atUptimeMs - (this.ineffectiveSinceMs ?? Infinity) < NO_EFFECT_TIMEOUT_MS) return undefined;
    const [told, found] = [lease.setpointKw.toFixed(2), observation.cellKw.toFixed(2)];
    return { state: 'fault', reason: `the setpoint has no effect: told ${told} kW, the battery runs at ${found} kW` };
  }

  resetNoEffectTimer(): void {
    this.ineffectiveSinceMs = undefined;
  }
}

/** Less power than commanded is harmless (a cold battery). Almost none, more, or the opposite sign is not. */
function followsSetpoint(setpointKw: number, { cellKw, storedKwh, floorKwh }: Observation, battery: Battery): boolean {
  const taperKwh = TAPER_SHARE * battery.capacityKwh;
  const mayTaper = setpointKw > 0 ? storedKwh > battery.capacityKwh - taperKwh : storedKwh < floorKwh + taperKwh;
  const [leastKw, mostKw] = [mayTaper ? 0 : 0.2 * setpointKw, 1.2 * setpointKw];
  return cellKw >= Math.min(leastKw, mostKw) - NOISE_KW && cellKw <= Math.max(leastKw, mostKw) + NOISE_KW;
}
