import { keptWithinKw } from '../../central/optimiser/firm-limits.ts';
import { excessKw } from '../../central/optimiser/objective.ts';
import type { Bounds } from '../../central/tube/limit.ts';
import { boundsOf } from '../../central/tube/schedule.ts';
import { listOf } from '../../shared/numbers.ts';
import { MS_PER_HOUR, MS_PER_MINUTE } from '../../shared/time/steps.ts';
import type { Plant } from '../home/plant.ts';
import type { LimitFigures } from '../result-types.ts';
import type { Scenario } from '../scenario/scenario.ts';
import { plantOf } from './plant-of.ts';

/** The total under one firm limit, through a run. */
class LimitMeter {
  readonly figures: LimitFigures = { demandKw: [], minutesBeyond: 0, kwhBeyond: 0, worstBeyondKw: 0 };
  private lastKwh = 0;
  private stepKwh = 0;

  constructor(
    private readonly plants: readonly Plant[],
    private readonly bounds: Bounds,
  ) {}

  read(hours: number, stepHours: number | undefined): void {
    const { figures, plants } = this;
    const kwh = plants.reduce((sum, plant) => sum + plant.energies.meterKwh, 0);
    const beyondKw = Math.abs(excessKw((kwh - this.lastKwh) / hours, figures.demandKw.length, this.bounds));
    this.lastKwh = kwh;
    if (beyondKw > keptWithinKw(plants.length)) {
      figures.minutesBeyond += Math.round(60 * hours);
      figures.kwhBeyond += beyondKw * hours;
      figures.worstBeyondKw = Math.max(figures.worstBeyondKw, beyondKw);
    }
    if (stepHours === undefined) return;
    figures.demandKw.push((kwh - this.stepKwh) / stepHours);
    this.stepKwh = kwh;
  }
}

/** Judges each feeder, and the fleet's firm limit, by the mean of each minute. */
export class LimitMeters {
  readonly feeders: LimitMeter[];
  readonly firm: LimitMeter | undefined;
  private readAtMs: number;

  /** `plants` are those of the fleet's homes. */
  constructor(
    private readonly scenario: Scenario,
    plants: readonly Plant[],
  ) {
    const { timeSteps, firstStep, steps, feeders, firmTube } = scenario;
    this.readAtMs = timeSteps.startMs(firstStep);
    this.feeders = feeders.map(({ homes, otherHomes, lowerKw, upperKw }) => {
      const others = otherHomes.map((home) => plantOf(home, scenario, () => this.readAtMs));
      const bounds = { lowerKw: listOf(steps, () => lowerKw), upperKw: listOf(steps, () => upperKw) };
      return new LimitMeter([...homes.map((home) => plants[home]), ...others], bounds);
    });
    if (firmTube.length === 0) return;
    const { lowerKw, upperKw } = boundsOf(firmTube, timeSteps, firstStep, steps);
    const totalOf = (perHomeKw: ArrayLike<number>): number[] => listOf(steps, (n) => perHomeKw[n] * plants.length);
    this.firm = new LimitMeter(plants, { lowerKw: totalOf(lowerKw), upperKw: totalOf(upperKw) });
  }

  read(nowMs: number): void {
    if (nowMs % MS_PER_MINUTE !== 0) return;
    const { timeSteps } = this.scenario;
    const hours = (nowMs - this.readAtMs) / MS_PER_HOUR;
    const stepHours = nowMs % timeSteps.lengthMs === 0 ? timeSteps.hours : undefined;
    this.readAtMs = nowMs;
    for (const meter of [...this.feeders, this.firm]) meter?.read(hours, stepHours);
  }
}
