import type { StepGrid } from '../shared/steps.ts';

export const HISTORY_DAYS = 35;

/** The home's mean net consumption in each recent step. */
export class History {
  private readonly steps: Int32Array;
  private readonly valuesKw: Float64Array;

  constructor(grid: StepGrid) {
    const slots = Math.ceil(HISTORY_DAYS * grid.perDay);
    this.steps = new Int32Array(slots).fill(-1);
    this.valuesKw = new Float64Array(slots);
  }

  /** NaN where nothing was measured. */
  netKw(step: number): number {
    const slot = step % this.steps.length;
    return this.steps[slot] === step ? this.valuesKw[slot] : Number.NaN;
  }

  set(step: number, netKw: number): void {
    const slot = step % this.steps.length;
    this.steps[slot] = step;
    this.valuesKw[slot] = netKw;
  }
}
