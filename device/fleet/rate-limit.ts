/** Holds messages to a mean rate, and lets them run ahead of it by `aheadMs`. Times are on the uptime clock. */
export class RateLimit {
  /** When the next message would be due if all had kept to the mean rate. */
  private dueAtMs = -Infinity;

  constructor(
    private readonly meanIntervalMs: number,
    private readonly aheadMs: number,
  ) {}

  allows(nowMs: number): boolean {
    return this.dueAtMs - nowMs <= this.aheadMs;
  }

  count(nowMs: number): void {
    this.dueAtMs = Math.max(this.dueAtMs, nowMs) + this.meanIntervalMs;
  }
}
