import type { Battery } from '../battery.ts';
import type { Reading } from '../inverter/inverter.ts';
import type { Lockout } from './decide.ts';
import type { Observation } from './sensor.ts';

/** A device may take a second to show what was written. */
const SETTLE_MS = 1500;
/** Once may be a restart of the inverter. This often within the window is someone else. */
const OVERRIDES_FOR_CONFLICT = 3;
const OVERRIDE_WINDOW_MS = 600_000;
/** Long enough for a sleeping battery to wake. */
const PATIENCE_MS = 180_000;
/** Near full or empty a battery takes less than it is told to, and rightly. */
const TAPER_SHARE = 0.1;
const NOISE_KW = 0.2;

export interface Lease {
  readonly setpointKw: number;
  readonly writtenAtMs: number;
}

/** Compares what the inverter shows and does with what it was told. */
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

  verdict(lease: Lease, observation: Observation, battery: Battery): Lockout | undefined {
    if (this.overridesAtMs.length >= OVERRIDES_FOR_CONFLICT) {
      this.overridesAtMs = [];
      return { state: 'conflict', reason: 'the setpoint does not stay: another controller, or writes are ignored' };
    }
    if (obeys(lease.setpointKw, observation, battery)) this.ineffectiveSinceMs = undefined;
    else this.ineffectiveSinceMs ??= observation.atUptimeMs;
    if (observation.atUptimeMs - (this.ineffectiveSinceMs ?? Infinity) < PATIENCE_MS) return undefined;
    const [told, found] = [lease.setpointKw.toFixed(2), observation.cellKw.toFixed(2)];
    return { state: 'fault', reason: `the setpoint has no effect: told ${told} kW, the battery runs at ${found} kW` };
  }

  forgetEffect(): void {
    this.ineffectiveSinceMs = undefined;
  }
}

/** A cold battery does less than it is told, which is harmless. Next to nothing, more, or the opposite is not. */
function obeys(setpointKw: number, { cellKw, storedKwh, floorKwh }: Observation, battery: Battery): boolean {
  const taperKwh = TAPER_SHARE * battery.capacityKwh;
  const mayTaper = setpointKw > 0 ? storedKwh > battery.capacityKwh - taperKwh : storedKwh < floorKwh + taperKwh;
  const [leastKw, mostKw] = [mayTaper ? 0 : 0.2 * setpointKw, 1.2 * setpointKw];
  return cellKw >= Math.min(leastKw, mostKw) - NOISE_KW && cellKw <= Math.max(leastKw, mostKw) + NOISE_KW;
}
