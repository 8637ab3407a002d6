import type { TimeSteps } from '../../shared/time/steps.ts';

/** A step counts as measured once samples cover this much of it. */
const LEAST_COVERAGE = 0.5;

export interface Sample {
  /** Load minus PV. */
  readonly netKw: number;
  /** At the meter, so with the battery. */
  readonly demandKw: number;
  /** As in a `Decision`. */
  readonly movedKw?: number;
}

export interface MeasuredStep extends Sample {
  readonly step: number;
}

/** Turns samples into means per step. A sample holds until the next, but for `holdMs` at most. */
export class StepAverager {
  private sample: Sample | undefined;
  private sampledAtMs = 0;
  private countedToMs = 0;
  private step = -1;
  private coveredMs = 0;
  private netKwMs = 0;
  private demandKwMs = 0;
  private movedKwMs = 0;

  constructor(
    private readonly timeSteps: TimeSteps,
    private readonly holdMs: number,
    private readonly onStep: (measured: MeasuredStep) => void,
  ) {}

  add(timeMs: number, sample: Sample): void {
    this.countTo(timeMs);
    this.sample = sample;
    this.sampledAtMs = timeMs;
  }

  /** The mean load so far in the present step, or NaN, and all its means if they can stand for the whole step. */
  soFar(timeMs: number): { netKw: number; measured: MeasuredStep | undefined } {
    this.countTo(timeMs);
    const fresh = this.sample && timeMs - this.sampledAtMs <= this.holdMs ? this.sample.netKw : Number.NaN;
    const netKw = this.coveredMs === 0 ? fresh : this.netKwMs / this.coveredMs;
    return { netKw, measured: this.isCovered ? this.measured : undefined };
  }

  /** The mean demand so far in the present step, or NaN. */
  demandKwSoFar(timeMs: number): number {
    this.countTo(timeMs);
    return this.demandKwMs / this.coveredMs;
  }

  private get measured(): MeasuredStep {
    const { step, coveredMs, movedKwMs } = this;
    const netKw = this.netKwMs / coveredMs;
    const demandKw = this.demandKwMs / coveredMs;
    return movedKwMs === 0 ? { step, netKw, demandKw } : { step, netKw, demandKw, movedKw: movedKwMs / coveredMs };
  }

  private get isCovered(): boolean {
    return this.coveredMs >= LEAST_COVERAGE * this.timeSteps.lengthMs;
  }

  private countTo(timeMs: number): void {
    if (timeMs < this.countedToMs - this.holdMs) {
      // The clock was put back, so what was counted belongs to no known step.
      this.sample = undefined;
      this.begin(this.timeSteps.stepAt(timeMs), timeMs);
    }
    const step = this.timeSteps.stepAt(timeMs);
    if (step > this.step) {
      this.accumulate(this.timeSteps.startMs(this.step + 1));
      if (this.isCovered) this.onStep(this.measured);
      this.begin(step, this.timeSteps.startMs(step));
    }
    this.accumulate(timeMs);
  }

  private begin(step: number, fromMs: number): void {
    this.step = step;
    this.countedToMs = fromMs;
    this.coveredMs = 0;
    this.netKwMs = 0;
    this.demandKwMs = 0;
    this.movedKwMs = 0;
  }

  private accumulate(toMs: number): void {
    const heldMs = Math.min(toMs, this.sampledAtMs + this.holdMs) - this.countedToMs;
    if (this.sample && heldMs > 0) {
      this.coveredMs += heldMs;
      this.netKwMs += heldMs * this.sample.netKw;
      this.demandKwMs += heldMs * this.sample.demandKw;
      this.movedKwMs += heldMs * (this.sample.movedKw ?? 0);
    }
    this.countedToMs = Math.max(this.countedToMs, toMs);
  }
}
