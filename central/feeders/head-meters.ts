import { History } from '../../shared/forecast/history.ts';
import { createLearnedForecaster, type Forecaster } from '../../shared/forecast/learned.ts';
import { DAYS_BACK } from '../../shared/forecast/similar-days.ts';
import { listOf, roundTo } from '../../shared/numbers.ts';
import type { Offer } from '../../shared/protocol/messages.ts';
import type { TimeSteps } from '../../shared/time/steps.ts';
import { TimeZone } from '../../shared/time/time-zone.ts';

/** What is known of the load behind a head meter: all that it measures, less the fleet's batteries. */
export interface MeteredLoad {
  readonly history: History;
  readonly forecaster: Forecaster;
}

export interface HeadMeterParts {
  readonly memory?: {
    state<Value>(name: string): Value | undefined;
    putState(name: string, value: unknown): void;
  };
  /** A study's own past and forecast, in place of the stored and learned ones. */
  readonly meteredLoad?: ((meterId: string) => MeteredLoad) | undefined;
}

interface StoredHistory {
  readonly version: 1;
  readonly stepMinutes: number;
  readonly firstStep: number;
  readonly netKw: readonly (number | null)[];
}

/** The step before an offer's plan, as its head meter measured it. A gateway that doubts its meter leaves out the past. */
export function headReadingOf(offer: Offer | undefined): number | undefined {
  const isSound = offer && offer.measured?.step === offer.step - 1 && offer.pastKw.at(-1) !== null;
  return isSound ? offer.measured?.demandKw : undefined;
}

/**
 * Learns the load behind each head meter, as a gateway learns its home's. The meter's own gateway cannot do that, since
 * it would take the batteries' past action for load.
 */
export class HeadMeters {
  private readonly loads = new Map<string, MeteredLoad>();
  private readonly forecaster: Forecaster;

  constructor(
    private readonly timeSteps: TimeSteps,
    zone: TimeZone | undefined,
    private readonly parts: HeadMeterParts,
  ) {
    this.forecaster = createLearnedForecaster(zone ?? TimeZone.named('UTC'));
  }

  record(meterId: string, step: number, netKw: number): void {
    this.loadOf(meterId).history.set(step, netKw);
    const values = this.recentKw(meterId, step + 1).map((kw) => (Number.isNaN(kw) ? null : roundTo(kw, 2)));
    const stored: StoredHistory = {
      version: 1,
      stepMinutes: this.timeSteps.minutes,
      firstStep: step + 1 - values.length,
      netKw: values,
    };
    this.parts.memory?.putState(`headMeter:${meterId}`, stored);
  }

  /** `undefined` unless the meter has measured within the last day, or for a whole day before that. */
  forecastKw(meterId: string, firstStep: number, horizon: number, latestKw: number): number[] | undefined {
    const { timeSteps } = this;
    const { history, forecaster } = this.loadOf(meterId);
    const pastKw = this.recentKw(meterId, firstStep);
    const recentKw = Number.isNaN(latestKw) ? pastKw : [...pastKw.slice(0, -1), latestKw];
    const age = recentKw.toReversed().findIndex(Number.isFinite);
    // The forecast runs on from the last reading, so a high load fades as usual and does not vanish with the meter.
    if (age >= 0 && age < timeSteps.perDay) {
      const since = {
        firstStep: firstStep - age,
        horizon: horizon + age,
        latestKw: recentKw[recentKw.length - 1 - age],
      };
      return forecaster({ timeSteps, history, ...since }).slice(age);
    }
    const isKnown = recentKw.filter(Number.isFinite).length >= timeSteps.perDay;
    return isKnown ? forecaster({ timeSteps, history, firstStep, horizon, latestKw }) : undefined;
  }

  private recentKw(meterId: string, untilStep: number): number[] {
    const { history } = this.loadOf(meterId);
    const steps = Math.ceil(DAYS_BACK * this.timeSteps.perDay) + 1;
    return listOf(steps, (n) => history.netKw(untilStep - steps + n));
  }

  private loadOf(meterId: string): MeteredLoad {
    const load = this.loads.get(meterId) ?? this.parts.meteredLoad?.(meterId) ?? this.restore(meterId);
    this.loads.set(meterId, load);
    return load;
  }

  private restore(meterId: string): MeteredLoad {
    const history = new History(this.timeSteps);
    const stored = this.parts.memory?.state<StoredHistory>(`headMeter:${meterId}`);
    if (stored?.version === 1 && stored.stepMinutes === this.timeSteps.minutes)
      for (const [n, kw] of stored.netKw.entries()) if (kw !== null) history.set(stored.firstStep + n, kw);
    return { history, forecaster: this.forecaster };
  }
}
