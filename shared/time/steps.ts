export const MS_PER_MINUTE = 60_000;
export const MS_PER_HOUR = 3_600_000;
export const MS_PER_DAY = 86_400_000;

export const MAX_HORIZON = 576;

/** Steps of equal length, numbered from the Unix epoch. Local time and its changes play no part. */
export class TimeSteps {
  readonly lengthMs: number;
  readonly hours: number;
  /** Not a whole number for every length of step. */
  readonly perDay: number;

  constructor(readonly minutes: number) {
    this.lengthMs = minutes * MS_PER_MINUTE;
    this.hours = minutes / 60;
    this.perDay = MS_PER_DAY / this.lengthMs;
  }

  stepAt(timeMs: number): number {
    return Math.floor(timeMs / this.lengthMs);
  }

  startMs(step: number): number {
    return step * this.lengthMs;
  }

  /** The time since the step began. `%` gives the same, but is slow for numbers as large as times. */
  elapsedMs(timeMs: number): number {
    return timeMs - this.startMs(this.stepAt(timeMs));
  }
}
