import type { Log } from '../../shared/process/log.ts';
import type { Clock } from '../../shared/time/clock.ts';

/** The local clock is preferred while it is this close to the coordinator's, since it has no network delay. */
const AGREEMENT_MS = 5000;
/** A Pi with no real-time clock boots with a date long before this. */
export const EARLIEST_PLAUSIBLE_MS = Date.UTC(2000, 0);

/**
 * The time by which plans are applied. It is the coordinator's time, carried forward on the uptime clock, so neither
 * a wrong wall clock nor a jump in it can move a step. Until the first commit it is the wall clock.
 */
export class FleetTime {
  private aheadOfUptimeMs: number | undefined;
  private wasSkewed = false;

  constructor(
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  get confirmed(): boolean {
    return this.aheadOfUptimeMs !== undefined;
  }

  get plausible(): boolean {
    return this.nowMs() >= EARLIEST_PLAUSIBLE_MS;
  }

  nowMs(): number {
    const wallMs = this.clock.nowMs();
    if (this.aheadOfUptimeMs === undefined) return wallMs;
    const fleetMs = this.clock.uptimeMs() + this.aheadOfUptimeMs;
    return Math.abs(wallMs - fleetMs) <= AGREEMENT_MS ? wallMs : fleetMs;
  }

  confirm(aheadOfUptimeMs: number): void {
    this.aheadOfUptimeMs = aheadOfUptimeMs;
    const skewMs = this.clock.nowMs() - this.nowMs();
    const isSkewed = Math.abs(skewMs) > AGREEMENT_MS;
    if (isSkewed && !this.wasSkewed) {
      this.log.warn({ skewSeconds: Math.round(skewMs / 1000) }, "this clock is off; using the coordinator's time");
    }
    this.wasSkewed = isSkewed;
  }
}
