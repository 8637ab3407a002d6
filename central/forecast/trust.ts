import { clamp } from '../../shared/numbers.ts';
import type { TimeSteps } from '../../shared/time/steps.ts';

const MEMORY_DAYS = 14;
/** Full trust weighs as much as this many days on which the forecasts differ by the size of the homes' error. */
const PRIOR_DAYS = 2;

/** For one lead time. A difference is the model's forecast less the homes', and an error the reading less the homes'. */
export type TrustSums = [count: number, differenceTimesErrorKw2: number, differenceKw2: number, errorKw2: number];

const NO_SUMS: TrustSums = [0, 0, 0, 0];

/**
 * For each lead time, the share of the way from the homes' forecast to the model's that has lately given the least
 * squared error. It never leaves that range, so what both forecasts know is not counted twice.
 */
export class Trust {
  /** The forecasts whose steps have not all been measured, by their first step. */
  private readonly open = new Map<number, { homesKw: readonly number[]; modelKw: readonly number[] }>();

  constructor(
    private readonly timeSteps: TimeSteps,
    readonly sums: TrustSums[] = [],
  ) {}

  shareAt(lead: number): number {
    const [count, productKw2, differenceKw2, errorKw2] = this.sums[lead] ?? NO_SUMS;
    if (differenceKw2 === 0) return 1;
    const priorKw2 = (PRIOR_DAYS * this.timeSteps.perDay * errorKw2) / count;
    return clamp((productKw2 + priorKw2) / (differenceKw2 + priorKw2), 0, 1);
  }

  /** The rms error that the forecasts have lately had when mixed by that share. It is 0 until one has been judged. */
  errorKwAt(lead: number): number {
    const [count, productKw2, differenceKw2, errorKw2] = this.sums[lead] ?? NO_SUMS;
    const share = this.shareAt(lead);
    // The homes' own error caps it, since the prior lends the model trust that it may not have earned.
    return (
      count && Math.sqrt(clamp(errorKw2 - 2 * share * productKw2 + share ** 2 * differenceKw2, 0, errorKw2) / count)
    );
  }

  /** `modelKw` is NaN where the model has no forecast. */
  note(firstStep: number, homesKw: readonly number[], modelKw: readonly number[]): void {
    for (const step of this.open.keys()) if (Math.abs(step - firstStep) > homesKw.length + 1) this.open.delete(step);
    this.open.set(firstStep, { homesKw, modelKw });
  }

  judge(step: number, netKw: number): void {
    const kept = Math.exp(-1 / (MEMORY_DAYS * this.timeSteps.perDay));
    for (const [firstStep, { homesKw, modelKw }] of this.open) {
      const lead = step - firstStep;
      const differenceKw = modelKw[lead] - homesKw[lead];
      if (Number.isNaN(differenceKw)) continue;
      const errorKw = netKw - homesKw[lead];
      const sums: TrustSums = [1, differenceKw * errorKw, differenceKw ** 2, errorKw ** 2];
      const before = this.sums[lead] ?? NO_SUMS;
      for (let n = 0; n < sums.length; n++) sums[n] += kept * before[n];
      this.sums[lead] = sums;
    }
  }
}
