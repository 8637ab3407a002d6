import { clamp, listOf } from '../numbers.ts';
import type { TimeSteps } from '../time/steps.ts';
import type { TimeZone } from '../time/time-zone.ts';
import { departureLeftAfter } from './fade.ts';
import type { History } from './history.ts';
import { DAYS_BACK, SimilarDays } from './similar-days.ts';

export interface ForecastRequest {
  readonly timeSteps: TimeSteps;
  readonly history: History;
  readonly firstStep: number;
  readonly horizon: number;
  /** Net consumption so far in the step before the first; NaN if there is no reading. */
  readonly latestKw: number;
}

/** Net consumption in kW for each step of the horizon. */
export type Forecaster = (request: ForecastRequest) => number[];

/** A departure is consumption minus its usual value. This share of its assumed fade applies whatever past days show. */
const FIXED_SHARE = 0.35;
/**
 * Weight of the prior, in kW²: past departures outweigh the assumed fade once their weighted squares add up to this.
 */
const PRIOR_KW2 = 0.25;
/** Weight of the learned slope. It falls to zero at a lead time of one day. */
const LEARNED_SHARE = 0.85;
/** A slope learned from small departures must not multiply a large one. */
const [LEAST_SLOPE, MOST_SLOPE] = [-0.5, 1.5];

/** Each past day's departure at the present time of day. One buffer serves all, as forecasts never run concurrently. */
const departuresKw = new Float64Array(DAYS_BACK);

/**
 * The usual consumption at each local time of day, plus what followed on past days from a departure like the
 * present one (docs/design/forecast.md).
 */
export function createLearnedForecaster(zone: TimeZone): Forecaster {
  return (request) =>
    forecastFrom(SimilarDays.of(zone, request.timeSteps, request.firstStep, request.horizon), request);
}

function forecastFrom(
  similarDays: SimilarDays,
  { timeSteps, history, firstStep, horizon, latestKw }: ForecastRequest,
): number[] {
  let meanKw: number | undefined;
  const orMean = (kw: number): number => {
    if (!Number.isNaN(kw)) return kw;
    meanKw ??= meanOfLastDay(history, timeSteps, firstStep, latestKw);
    return meanKw;
  };
  const { usualNowKw, spreadKw2 } = findDepartures(similarDays, history);
  const departureKw = Number.isNaN(latestKw) ? 0 : latestKw - orMean(usualNowKw);
  const fadePerStep = departureLeftAfter(timeSteps.hours);
  let assumedSlope = FIXED_SHARE + ((1 - FIXED_SHARE) * PRIOR_KW2) / (spreadKw2 + PRIOR_KW2);

  const { steps, weights } = similarDays;
  const forecastKw = new Array<number>(horizon);
  for (let n = 0; n < horizon; n++) {
    let weightSum = 0;
    let kwSum = 0;
    let departureSum = 0;
    let productSum = 0;
    for (let day = 0, at = (n + 1) * DAYS_BACK; day < DAYS_BACK; day++, at++) {
      let kw = history.netKw(steps[at]);
      if (Number.isNaN(kw)) {
        if (steps[at] !== firstStep - 1 || Number.isNaN(latestKw)) continue;
        kw = +latestKw;
      }
      const weight = weights[at];
      const weighted = weight * departuresKw[day];
      weightSum += weight;
      kwSum += weight * kw;
      departureSum += weighted;
      productSum += weighted * kw;
    }
    const usualKw = weightSum > 0 ? kwSum / weightSum : +orMean(Number.NaN);
    const learnedSlope = (productSum - departureSum * usualKw) / (spreadKw2 + PRIOR_KW2);
    assumedSlope *= fadePerStep;
    const slope = assumedSlope + LEARNED_SHARE * Math.max(0, 1 - (n + 1) / timeSteps.perDay) * learnedSlope;
    forecastKw[n] = usualKw + clamp(slope, LEAST_SLOPE, MOST_SLOPE) * departureKw;
  }
  return forecastKw;
}

/** Fills `departuresKw`, with 0 for a day that was not measured. The spread is the weighted sum of their squares. */
function findDepartures({ steps, weights }: SimilarDays, history: History): { usualNowKw: number; spreadKw2: number } {
  let weightSum = 0;
  let kwSum = 0;
  for (let day = 0; day < DAYS_BACK; day++) {
    departuresKw[day] = history.netKw(steps[day]);
    if (Number.isNaN(departuresKw[day])) continue;
    weightSum += weights[day];
    kwSum += weights[day] * departuresKw[day];
  }
  const usualNowKw = kwSum / weightSum;
  let spreadKw2 = 0;
  for (let day = 0; day < DAYS_BACK; day++) {
    departuresKw[day] = departuresKw[day] - usualNowKw || 0;
    spreadKw2 += weights[day] * departuresKw[day] ** 2;
  }
  return { usualNowKw, spreadKw2 };
}

/** The fallback for a time of day that has never been measured. */
function meanOfLastDay(history: History, timeSteps: TimeSteps, firstStep: number, latestKw: number): number {
  const known = listOf(Math.round(timeSteps.perDay), (back) =>
    back === 0 ? latestKw : history.netKw(firstStep - 1 - back),
  ).filter((kw) => !Number.isNaN(kw));
  return known.reduce((sum, kw) => sum + kw / known.length, 0);
}
