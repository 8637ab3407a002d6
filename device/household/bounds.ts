import type { Limits } from './policy.ts';

// What a household's limits mean for its battery. The planner and the guard both go by these.

/** The most AC power that the battery may take beside a net consumption. Negative if it must discharge. */
export function mostKw({ importLimitKw, gridCharging }: Limits, netKw: number): number {
  return Math.min(importLimitKw - netKw, gridCharging ? Infinity : Math.max(-netKw, 0));
}

/** The least AC power that the battery may take. Positive if it must charge. */
export function leastKw({ exportLimitKw, batteryExport }: Limits, netKw: number): number {
  return Math.max(-exportLimitKw - netKw, batteryExport ? -Infinity : Math.min(-netKw, 0));
}

/** `floorKwh` is a reserve from elsewhere: the inverter's own, or one set while running. */
export function reserveKwhOf({ reservePercent }: Limits, capacityKwh: number, floorKwh: number): number {
  return Math.max((reservePercent / 100) * capacityKwh, floorKwh);
}

/** The highest charge allowed. If the reserve is above the ceiling, the reserve wins. */
export function ceilingKwhOf(limits: Limits, capacityKwh: number, floorKwh: number): number {
  return Math.max((limits.ceilingPercent / 100) * capacityKwh, reserveKwhOf(limits, capacityKwh, floorKwh));
}
