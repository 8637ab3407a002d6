import { listOf } from '../shared/numbers.ts';
import type { StepGrid } from '../shared/steps.ts';
import type { Opening } from './rounds/sums.ts';

/** What to add to the fleet's mean forecast, in kW per home for each step of a plan. */
export interface Offsets {
  /** For the demand that is held against the goals. It may err on the safe side. */
  readonly demandKw: number[];
  /** For the forecast that the reference is made from. */
  readonly referenceKw: number[];
}

const RECENT_HOURS = 2;
const HOLD_HOURS = 6;

/** Corrects the fleet's summed forecast with what the fleet has just measured. */
export class ForecastCorrection {
  constructor(private readonly grid: StepGrid) {}

  offsetsKw({ forecastKw, pastKw }: Pick<Opening, 'forecastKw' | 'pastKw'>, _firstStep: number): Offsets {
    const { hours, perDay } = this.grid;
    // The forecast for the same time tomorrow is what is usual now.
    const departuresKw = listOf(
      Math.ceil(RECENT_HOURS / hours),
      (back) => pastKw[pastKw.length - 1 - back] - forecastKw[Math.round(perDay) - 1 - back],
    ).filter(Number.isFinite);
    const highKw = Math.max(
      0,
      departuresKw.reduce((sum, kw) => sum + kw / departuresKw.length, 0),
    );
    return {
      demandKw: listOf(forecastKw.length, (n) => {
        const lead = (n * hours) / HOLD_HOURS;
        return highKw * lead * Math.exp(-lead);
      }),
      referenceKw: listOf(forecastKw.length, () => 0),
    };
  }
}
