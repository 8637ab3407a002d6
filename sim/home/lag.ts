import { clamp } from '../../shared/numbers.ts';

/** A ramp is approximated by constant powers of this duration. */
const STAIR_MS = 100;

export interface Response {
  readonly delaySeconds: number;
  readonly rampKwPerSecond: number;
}

/** A power that follows its target after a dead time, at a limited ramp rate. */
export class Lag {
  kw = 0;
  private targetKw = 0;
  private readonly pending: { atMs: number; kw: number }[] = [];

  constructor(
    private readonly response: Response,
    private timeMs: number,
  ) {}

  /** Sets the target from now on, and returns the time until which `kw` stays constant. */
  follow(wantedKw: number, nowMs: number): number {
    const { pending } = this;
    if (wantedKw !== (pending.at(-1)?.kw ?? this.targetKw)) {
      pending.push({ atMs: nowMs + 1000 * this.response.delaySeconds, kw: wantedKw });
      this.moveTo(nowMs);
    }
    const nextStairMs = (Math.floor(nowMs / STAIR_MS) + 1) * STAIR_MS;
    return Math.min(pending[0]?.atMs ?? Infinity, this.kw === this.targetKw ? Infinity : nextStairMs);
  }

  moveTo(nowMs: number): void {
    const { rampKwPerSecond } = this.response;
    const stairs = Math.floor(nowMs / STAIR_MS) - Math.floor(this.timeMs / STAIR_MS);
    const mostKw = stairs > 0 ? (rampKwPerSecond * stairs * STAIR_MS) / 1000 : 0;
    this.kw = clamp(this.targetKw, this.kw - mostKw, this.kw + mostKw);
    this.timeMs = nowMs;
    while (this.pending[0]?.atMs <= nowMs) this.targetKw = this.pending.shift()?.kw ?? 0;
    if (rampKwPerSecond === Infinity) this.kw = this.targetKw;
  }
}
