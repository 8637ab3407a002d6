/** Times how long a condition has held without a break. */
export class Streak {
  private sinceMs: number | undefined;

  /** 0 when the condition has just begun to hold, and -1 while it does not. */
  lengthMs(holds: boolean, nowMs: number): number {
    this.sinceMs = holds ? (this.sinceMs ?? nowMs) : undefined;
    return this.sinceMs === undefined ? -1 : nowMs - this.sinceMs;
  }

  reset(): void {
    this.sinceMs = undefined;
  }
}
