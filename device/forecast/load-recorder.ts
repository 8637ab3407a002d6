import type { History } from '../../shared/forecast/history.ts';
import type { Forecaster } from '../../shared/forecast/learned.ts';
import { clamp } from '../../shared/numbers.ts';
import { MAX_HOME_KW, type Offer } from '../../shared/protocol/messages.ts';
import { MS_PER_HOUR, type TimeSteps } from '../../shared/time/steps.ts';
import type { FleetTime } from '../fleet/fleet-time.ts';
import type { HistoryFile } from './history-file.ts';
import { type MeasuredStep, type Sample, StepAverager } from './step-averager.ts';

export interface LoadRecorderParts {
  readonly forecaster: Forecaster;
  readonly history: History;
  readonly historyFile?: HistoryFile | undefined;
}

/** `curtailed`: there may have been more sun. `none`: the grid was off, or the meter at fault. */
type Evidence = 'sound' | 'curtailed' | 'none';

/** Measures the home's consumption in each step, stores it, and forecasts from it. */
export class LoadRecorder {
  private readonly averager: StepAverager;
  private lastStep: MeasuredStep | null = null;
  /** The latest step with a sample of each kind. */
  private readonly latestStepWith: Record<Evidence, number> = { sound: -1, curtailed: -1, none: -1 };

  constructor(
    private readonly timeSteps: TimeSteps,
    holdMs: number,
    private readonly time: FleetTime,
    private readonly parts: LoadRecorderParts,
  ) {
    this.averager = new StepAverager(timeSteps, holdMs, (measured) => this.keep(measured));
    parts.historyFile?.loadInto(parts.history);
  }

  add(sample: Sample, evidence: Evidence): void {
    const nowMs = this.time.nowMs();
    this.averager.add(nowMs, sample);
    this.latestStepWith[evidence] = this.timeSteps.stepAt(nowMs);
  }

  /** The meter's energy since the present step began, less that of a constant demand. NaN if it has not been read. */
  departureKwh(demandKw: number): number {
    const nowMs = this.time.nowMs();
    return ((this.averager.demandKwSoFar(nowMs) - demandKw) * this.timeSteps.elapsedMs(nowMs)) / MS_PER_HOUR;
  }

  /** The forecast from `firstStep` on, and the steps before it. `undefined` until there is a recent measurement. */
  around(firstStep: number, horizon: number): Pick<Offer, 'forecastKw' | 'pastKw' | 'measured'> | undefined {
    const { timeSteps } = this;
    const { history, forecaster } = this.parts;
    const { netKw, measured } = this.averager.soFar(this.time.nowMs());
    const presentKw = measured ? this.ownKw(firstStep - 1, netKw) : history.netKw(firstStep - 1);
    const latestKw = Number.isNaN(presentKw) ? netKw : presentKw;
    if (Number.isNaN(latestKw)) return undefined;

    const forecastKw = forecaster({ timeSteps, history, firstStep, horizon, latestKw });
    const pastKw: (number | null)[] = forecastKw.slice(1);
    for (let n = 0; n < horizon; n++) forecastKw[n] = clamp(forecastKw[n], -MAX_HOME_KW / 2, MAX_HOME_KW / 2);
    for (let n = 0; n < horizon - 1; n++) {
      const kw = n === horizon - 2 ? +presentKw : history.netKw(firstStep - horizon + 1 + n);
      if (Number.isNaN(kw)) pastKw[n] = null;
      else pastKw[n] = kw;
    }
    return { forecastKw, pastKw, measured: measured ? { ...measured, step: firstStep - 1 } : this.lastStep };
  }

  /** Whether the last day has a surplus that ends in hours at exactly zero, as only curtailment leaves them. */
  showsZeroExport(): boolean {
    const { history } = this.parts;
    const { perDay, hours } = this.timeSteps;
    const lastStep = this.timeSteps.stepAt(this.time.nowMs());
    let zeroHours = 0;
    for (let step = lastStep; step > lastStep - 1.5 * perDay; step--) {
      const netKw = history.netKw(step);
      if (zeroHours >= 2 && Math.min(netKw, history.netKw(step - 1)) < -0.5) return true;
      zeroHours = Math.abs(netKw) < 0.02 ? zeroHours + hours : 0;
    }
    return false;
  }

  private keep(measured: MeasuredStep): void {
    const { history, historyFile } = this.parts;
    const { step } = measured;
    // Until the coordinator has confirmed the clock, a step may be added to the history but not overwritten.
    if (!this.time.confirmed && !(this.time.plausible && Number.isNaN(history.netKw(step)))) return;
    this.lastStep = measured;
    const netKw = this.ownKw(step, measured.netKw);
    if (Number.isNaN(netKw)) return;
    history.set(step, netKw);
    historyFile?.add(step, netKw);
  }

  /**
   * What a step's mean says of the home itself; NaN if nothing. Curtailment only shows that there was at least this
   * much sun, so the same time of the day before stands in if it had more, or failing that the step before.
   */
  private ownKw(step: number, netKw: number): number {
    if (this.latestStepWith.none === step) return Number.NaN;
    if (this.latestStepWith.curtailed !== step) return netKw;
    const { history } = this.parts;
    const dayBeforeKw = history.netKw(step - Math.round(this.timeSteps.perDay));
    return Math.min(netKw, Number.isNaN(dayBeforeKw) ? history.netKw(step - 1) : dayBeforeKw);
  }
}
