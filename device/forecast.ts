import { listOf } from '../shared/numbers.ts';
import { MS_PER_DAY, type StepGrid } from '../shared/steps.ts';
import { TimeZone } from '../shared/time-zone.ts';
import type { History } from './history.ts';

export interface ForecastRequest {
  readonly grid: StepGrid;
  readonly history: History;
  readonly firstStep: number;
  readonly horizon: number;
  /** Net consumption so far in the step before the first; NaN if there is no reading. */
  readonly latestKw: number;
}

/** Net consumption in kW for each step of the horizon. */
export type Forecaster = (request: ForecastRequest) => number[];

const DAYS = 14;
const WEIGHT_PER_DAY = 0.8;
const ERROR_KEPT_PER_HALF_HOUR = 0.9;

/** The usual consumption at each local time of day, plus the latest departure from it, which fades. One per home. */
export function createLearnedForecaster(zone: TimeZone): Forecaster {
  return (request) => forecastIn(zone, request);
}

export const learnedForecast: Forecaster = createLearnedForecaster(TimeZone.named('UTC'));

function forecastIn(zone: TimeZone, { grid, history, firstStep, horizon, latestKw }: ForecastRequest): number[] {
  const usualKw = (step: number): number => {
    const firstDay = Math.max(1, Math.ceil((step - firstStep + 1) / grid.perDay));
    const localMs = zone.localMs(grid.startMs(step + 0.5));
    let sum = 0;
    let weights = 0;
    for (let day = firstDay, weight = 1; day < firstDay + DAYS; day++, weight *= WEIGHT_PER_DAY) {
      const kw = history.netKw(grid.stepAt(zone.instantOf(localMs - day * MS_PER_DAY)));
      if (Number.isNaN(kw)) continue;
      sum += weight * kw;
      weights += weight;
    }
    return sum / weights;
  };
  let fallbackKw: number | undefined;
  const expectedKw = (step: number): number => {
    const kw = usualKw(step);
    if (!Number.isNaN(kw)) return kw;
    fallbackKw ??= meanOfLastDay(history, grid, firstStep, latestKw);
    return fallbackKw;
  };

  const fade = ERROR_KEPT_PER_HALF_HOUR ** (grid.minutes / 30);
  let errorKw = Number.isNaN(latestKw) ? 0 : latestKw - expectedKw(firstStep - 1);
  return listOf(horizon, (n) => {
    errorKw *= fade;
    return expectedKw(firstStep + n) + errorKw;
  });
}

/** For a time of day that has never been measured. */
function meanOfLastDay(history: History, grid: StepGrid, firstStep: number, latestKw: number): number {
  const known = listOf(Math.round(grid.perDay), (back) =>
    back === 0 ? latestKw : history.netKw(firstStep - 1 - back),
  ).filter((kw) => !Number.isNaN(kw));
  return known.reduce((sum, kw) => sum + kw / known.length, 0);
}
