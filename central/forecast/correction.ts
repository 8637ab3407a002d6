import { departureLeftAfter } from '../../shared/forecast/fade.ts';
import { clamp, listOf } from '../../shared/numbers.ts';
import type { FleetMeans } from '../optimiser/means.ts';
import { type LoadForecast, LoadModel, type Reading } from './load-model.ts';
import type { Place } from './signals.ts';
import { Trust, type TrustSums } from './trust.ts';

/** How far back a start learns from. Older days would have almost no weight. */
export const LEARNED_DAYS = 365;
/** The margin, in standard deviations of the forecast's error. */
const MARGIN = 0.3;

/** What to add to the fleet's mean forecast, in kW per home for each step of a plan. */
export interface Offsets {
  /** For the demand that is compared with the reference and the tube. After the first step it holds a margin. */
  readonly demandKw: number[];
  /** For the forecast that the reference is made from: the best estimate. */
  readonly referenceKw: number[];
}

type FleetForecast = Pick<FleetMeans, 'homes' | 'forecastKw' | 'pastKw' | 'pastHomes'>;

/** Moves the homes' summed forecast towards the coordinator's own, as far as that has earned trust. */
export class ForecastCorrection {
  readonly trust: Trust;
  private model: LoadModel;

  constructor(
    private readonly place: Place,
    trustSums?: TrustSums[],
  ) {
    this.model = new LoadModel(place);
    this.trust = new Trust(place.timeSteps, trustSums);
  }

  /** Starts the model afresh from steps that have ended, in order of time. */
  relearn(history: Iterable<Reading>): void {
    this.model = new LoadModel(this.place);
    for (const reading of history) this.model.learn(reading);
  }

  /** Also learns the steps that have ended since the last call. It may be asked more than once for a step. */
  offsetsKw(fleet: FleetForecast, firstStep: number): Offsets {
    const { model, trust } = this;
    const { homes, forecastKw, pastKw, pastHomes } = fleet;
    const readings = pastKw
      .map((netKw, n) => ({ step: firstStep - pastKw.length + n, homes, netKw }))
      .filter((_, n) => standsForFleet(pastHomes[n], homes));
    const latest = readings.at(-1)?.step === firstStep - 1 ? readings.pop() : undefined;
    // The clock may have been set back.
    model.lastStep = Math.min(model.lastStep, firstStep - 2);
    for (const reading of readings.filter(({ step }) => step > model.lastStep)) {
      model.learn(reading);
      trust.judge(reading.step, reading.netKw);
    }
    if (!latest) return { demandKw: forecastKw.map(() => 0), referenceKw: forecastKw.map(() => 0) };

    const forecast = model.forecast(latest, forecastKw.length);
    const { steps } = forecast;
    const modelKw = steps.map(({ netKw, familiarity }) => (familiarity > 0 ? netKw : Number.NaN));
    trust.note(firstStep, forecastKw, modelKw);
    const referenceKw = steps.map(
      ({ netKw, familiarity }, n) => familiarity * trust.shareAt(n) * (netKw - forecastKw[n]),
    );
    const marginsKw = this.marginsKw(
      forecast,
      forecastKw.map((kw, n) => kw + referenceKw[n]),
    );
    return { demandKw: referenceKw.map((kw, n) => kw + marginsKw[n]), referenceKw };
  }

  /**
   * Batteries that run empty before a peak, or full before a trough, cost more than batteries with some to spare. So
   * peaks are planned higher and troughs lower, by a part of the error to be expected on that side.
   */
  private marginsKw({ steps, volatility }: LoadForecast, netKw: readonly number[]): number[] {
    const meanKw = netKw.reduce((sum, kw) => sum + kw) / netKw.length;
    const swingKw = Math.sqrt(netKw.reduce((sum, kw) => sum + (kw - meanKw) ** 2, 0) / netKw.length);
    return listOf(netKw.length, (n) => {
      const { spreadKw, familiarity } = steps[n];
      // Adding 1 W stops rounding errors in a flat forecast from counting as peaks.
      const side = clamp((netKw[n] - meanKw) / (swingKw + 0.001), -1, 1);
      const unknownShare = Math.sqrt(1 - departureLeftAfter(n * this.place.timeSteps.hours) ** 2);
      const errorKw = spreadKw * unknownShare * (side > 0 ? volatility.above : volatility.below);
      // Below a trust of a half the homes forecast better than the model, whose errors then overstate theirs.
      return MARGIN * side * errorKw * familiarity * Math.min(1, 2 * this.trust.shareAt(n));
    });
  }
}

/** Whether enough homes were measured for their mean to be taken as the fleet's. */
export function standsForFleet(measuredHomes: number, homes: number): boolean {
  return measuredHomes > homes / 2;
}
