import { clamp, listOf } from '../../shared/numbers.ts';
import { departureLeftAfter } from '../../shared/protocol/forecast-fade.ts';
import type { TimeSteps } from '../../shared/time/steps.ts';
import type { FleetMeans } from './means.ts';

/** What to add to the fleet's mean forecast, in kW per home for each step of a plan. The first step gets nothing. */
export interface Offsets {
  /** For the demand that is compared with the reference and the tube. It may overstate a peak, to be safe. */
  readonly demandKw: number[];
  /** For the forecast that the reference is made from. */
  readonly referenceKw: number[];
}

type FleetForecast = Pick<FleetMeans, 'homes' | 'forecastKw' | 'pastKw'>;

/** Forecast error: measured minus expected demand, in kW per home. */
interface ForecastError {
  readonly latestKw: number;
  readonly recentKw: number;
  readonly lastingKw: number;
}

// The figures and how they were found are in docs/design/forecast.md.
const RECENT_HOURS = 2;
const LASTING_HOURS = 12;
const REVISION_GAIN = 2;
const REVISION_HOURS = 4;
/** The share of the recent error that the revision overstates, at its greatest after `REVISION_HOURS`. */
const OVERSTATED = 0.2;
/** Energy is held back for the part of an error beyond this many standard deviations of the forecast series. */
const HOLD = { latest: { beyond: 1, gain: 0.15 }, lasting: { beyond: 0.6, gain: 0.5 } };
const HOLD_HOURS = 2;
/**
 * Stored forecasts are dropped if the number of homes changes by more than this share: their means no longer compare.
 */
const MOST_CHANGE_OF_HOMES = 0.15;

/**
 * Corrects the fleet's summed forecast with its latest measurements. One home must treat a forecast error as noise, but
 * an error that survives in the mean of many homes is weather, and lasts. So this amplifies the homes' own forecast
 * revisions, and while load runs far above forecast it overstates the coming peak, to keep energy for it.
 */
export class ForecastCorrection {
  /** By step, the forecast from a day before it, or else the earliest since. */
  private readonly expected = new Map<number, { kw: number; homes: number }>();

  constructor(private readonly timeSteps: TimeSteps) {}

  offsetsKw(forecast: FleetForecast, firstStep: number): Offsets {
    const { hours, perDay } = this.timeSteps;
    const { forecastKw, pastKw } = forecast;
    const horizon = forecastKw.length;
    if (Number.isNaN(pastKw[Math.max(0, pastKw.length - Math.round(perDay))])) {
      // On a fleet's first day the homes' load patterns are not yet learned, so errors say nothing about the weather.
      this.expected.clear();
      return { demandKw: listOf(horizon, () => 0), referenceKw: listOf(horizon, () => 0) };
    }
    this.remember(forecast, firstStep);
    const { latestKw, recentKw, lastingKw } = this.errorOf(forecast, firstStep);

    // A revision that no measurement backs, as from a new outside forecast, is taken as it is.
    const backedKw = Math.max(Math.abs(latestKw), Math.abs(recentKw));
    const referenceKw = listOf(horizon, (n) => {
      const revisionKw = clamp(forecastKw[n] - this.expectedKw(firstStep + n), -backedKw, backedKw);
      const lead = (n * hours) / REVISION_HOURS;
      return REVISION_GAIN * revisionKw * (1 - Math.exp(-lead)) - OVERSTATED * recentKw * lead * Math.exp(1 - lead);
    });

    const meanKw = forecastKw.reduce((sum, kw) => sum + kw) / horizon;
    const deviationKw = Math.sqrt(forecastKw.reduce((sum, kw) => sum + (kw - meanKw) ** 2, 0) / horizon);
    const holdKw =
      HOLD.latest.gain * Math.max(0, latestKw - HOLD.latest.beyond * deviationKw) +
      HOLD.lasting.gain * Math.max(0, lastingKw - HOLD.lasting.beyond * deviationKw);
    const demandKw = listOf(horizon, (n) => {
      // Adding 1 W stops rounding errors in a flat forecast from counting as peaks.
      const peakedness = Math.max(0, forecastKw[n] - meanKw) / (deviationKw + 0.001);
      return referenceKw[n] + holdKw * peakedness * (1 - Math.exp((-n * hours) / HOLD_HOURS));
    });
    return { demandKw, referenceKw };
  }

  private remember({ homes, forecastKw, pastKw }: FleetForecast, firstStep: number): void {
    const { expected, timeSteps } = this;
    const day = Math.round(timeSteps.perDay);
    for (const [step, entry] of expected) {
      const isInView = step >= firstStep - pastKw.length && step < firstStep + forecastKw.length;
      if (!isInView || Math.abs(homes - entry.homes) > MOST_CHANGE_OF_HOMES * homes) expected.delete(step);
    }
    // After a restart no earlier forecasts are stored. For past steps, use the forecast for the same time tomorrow. For
    // steps ahead, take the current error out of the forecast, to get its value before the revision.
    const unexplainedKw = expected.has(firstStep) ? 0 : pastKw[pastKw.length - 1] - forecastKw[day - 1] || 0;
    for (let back = 1; back <= Math.min(pastKw.length, day); back++) {
      const kw: number | undefined = forecastKw[day - back];
      if (kw !== undefined && !expected.has(firstStep - back)) expected.set(firstStep - back, { kw, homes });
    }
    forecastKw.forEach((kw, n) => {
      if (n < day - 1 && expected.has(firstStep + n)) return;
      const revisionKw = n < day - 1 ? unexplainedKw * departureLeftAfter((n + 1) * timeSteps.hours) : 0;
      expected.set(firstStep + n, { kw: kw - revisionKw, homes });
    });
  }

  private errorOf({ pastKw }: FleetForecast, firstStep: number): ForecastError {
    const errorsKw = pastKw.toReversed().map((kw, back) => kw - this.expectedKw(firstStep - 1 - back));
    const meanOver = (hours: number): number => {
      let [sum, weights] = [0, 0];
      errorsKw.forEach((kw, back) => {
        const weight = Math.exp((-back * this.timeSteps.hours) / hours);
        // A step with no measurement or no forecast counts as zero error.
        sum += weight * (kw || 0);
        weights += weight;
      });
      return weights > 0 ? sum / weights : 0;
    };
    return { latestKw: errorsKw[0] || 0, recentKw: meanOver(RECENT_HOURS), lastingKw: meanOver(LASTING_HOURS) };
  }

  private expectedKw(step: number): number {
    return this.expected.get(step)?.kw ?? Number.NaN;
  }
}
