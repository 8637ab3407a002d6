import type { Snapshot } from './device-map.ts';

/** Readings may be 30 s old, and the battery needs a few seconds more to follow a setpoint. */
const SETTLE_MS = 35_000;
/** A smaller change of the commanded power does not disturb the readings enough to wait for. */
const SMALL_KW = 0.1;

/**
 * The readings for a setpoint that is built on the battery's own power, such as `gridW - acBatteryW + acTargetW`. Two
 * readings of different age make that a loop which swings, so after a move the earlier ones stay until all show it.
 */
export class SettledReadings {
  private held: { snapshot: Snapshot; atMs: number; cellKw: number } | undefined;
  private movedAtMs = -Infinity;

  /** `differs` says whether the earlier readings give another setpoint than the latest. */
  choose(latest: Snapshot, cellKw: number, nowMs: number, differs: (earlier: Snapshot) => boolean): Snapshot {
    const { held } = this;
    // A power that keeps changing must not keep the same readings for ever.
    const isDue = !held || nowMs - this.movedAtMs >= SETTLE_MS || nowMs - held.atMs >= 2 * SETTLE_MS;
    if (!held || Math.abs(cellKw - held.cellKw) > SMALL_KW || (isDue && differs(held.snapshot))) this.movedAtMs = nowMs;
    this.held = isDue ? { snapshot: latest, atMs: nowMs, cellKw } : { ...held, cellKw };
    return this.held.snapshot;
  }

  forget(): void {
    this.held = undefined;
  }
}
