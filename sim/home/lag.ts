import { clamp } from '../../shared/numbers.ts';

/** A ramp is followed in stairs of this length. */
const STAIR_MS = 100;

export interface Response {
  readonly delaySeconds: number;
  readonly rampKwPerSecond: number;
}

/** A power that follows what is wanted after a dead time, and no faster than its ramp. */
export class Lag {
  kw = 0;
  private goalKw = 0;
  private readonly underway: { atMs: number; kw: number }[] = [];

  constructor(
    private readonly response: Response,
    private timeMs: number,
  ) {}

  /** Takes what is wanted from now on, and says until when `kw` stays as it is. */
  follow(wantedKw: number, nowMs: number): number {
    const { underway } = this;
    if (wantedKw !== (underway.at(-1)?.kw ?? this.goalKw)) {
      underway.push({ atMs: nowMs + 1000 * this.response.delaySeconds, kw: wantedKw });
      this.moveTo(nowMs);
    }
    const nextStairMs = (Math.floor(nowMs / STAIR_MS) + 1) * STAIR_MS;
    return Math.min(underway[0]?.atMs ?? Infinity, this.kw === this.goalKw ? Infinity : nextStairMs);
  }

  moveTo(nowMs: number): void {
    const { rampKwPerSecond } = this.response;
    const stairs = Math.floor(nowMs / STAIR_MS) - Math.floor(this.timeMs / STAIR_MS);
    const mostKw = stairs > 0 ? (rampKwPerSecond * stairs * STAIR_MS) / 1000 : 0;
    this.kw = clamp(this.goalKw, this.kw - mostKw, this.kw + mostKw);
    this.timeMs = nowMs;
    while (this.underway[0]?.atMs <= nowMs) this.goalKw = this.underway.shift()?.kw ?? 0;
    if (rampKwPerSecond === Infinity) this.kw = this.goalKw;
  }
}
