import { greatestCommonDivisor } from '../../shared/numbers.ts';
import { MS_PER_HOUR, MS_PER_MINUTE } from '../../shared/time/steps.ts';
import type { Plant } from '../home/plant.ts';
import type { Losses } from '../result-types.ts';
import { coordinatorSettingsFor, type Scenario } from '../scenario/scenario.ts';
import { LimitMeters } from './limit-meters.ts';

const ROUNDING_KWH = 1e-9;

/** One home's totals over a run. */
export interface HomeTotals {
  /** In the tariff's currency, with import and export netted within each of the scenario's intervals. */
  bill: number;
  dischargedKwh: number;
  /** The smaller of import and export in each step, summed over the steps. */
  resoldKwh: number;
  meterKwh: number;
  storedKwh: number;
}

/** A home's meter at the start of the present step and interval, and its energies in the step so far. */
interface Marks {
  stepKwh: number;
  intervalKwh: number;
  importKwh: number;
  dischargedKwh: number;
}

/** Each minute or more often, unless the load and the batteries' commands are constant within a step. */
function readingMsOf(scenario: Scenario): number {
  const { timeSteps, intervalMs, homes, faults } = scenario;
  const varies = coordinatorSettingsFor(scenario).correctsSteps || faults.length > 0 || homes.some(({ site }) => site);
  return varies ? greatestCommonDivisor(intervalMs, MS_PER_MINUTE) : timeSteps.lengthMs;
}

/** Reads every home's meter and battery through a run. */
export class Meters {
  /** Means per home, by step. */
  readonly demandKw: number[] = [];
  readonly storedKwh: number[] = [];
  /** The mean per home in each minute, or in each step where the meters are read no more often than that. */
  readonly minuteKw: number[] = [];
  /** What each step adds to the mean battery's cycles, and to the mean home's resold energy. */
  readonly byStep: { cycles: number[]; resoldKwh: number[] } = { cycles: [], resoldKwh: [] };
  readonly totals: HomeTotals[];
  readonly limits: LimitMeters;
  /** When `read` is next to be called. */
  dueMs: number;
  readonly readingMs: number;
  private readonly marks: Marks[];
  /** Of each battery's charge, from one reading to the next. */
  private readonly keptShares: number[];
  private minuteKwh = 0;

  constructor(
    private readonly scenario: Scenario,
    private readonly plants: readonly Plant[],
  ) {
    const { homes, timeSteps, firstStep } = scenario;
    this.totals = homes.map(({ initialKwh }) => ({
      bill: 0,
      dischargedKwh: 0,
      resoldKwh: 0,
      meterKwh: 0,
      storedKwh: initialKwh,
    }));
    this.marks = homes.map(() => ({ stepKwh: 0, intervalKwh: 0, importKwh: 0, dischargedKwh: 0 }));
    this.limits = new LimitMeters(scenario, plants);
    this.readingMs = readingMsOf(scenario);
    this.keptShares = homes.map(({ battery }) => battery.retention ** (this.readingMs / timeSteps.lengthMs));
    this.dueMs = timeSteps.startMs(firstStep) + this.readingMs;
  }

  /** Summed over the homes. */
  get losses(): Losses {
    const losses: Losses = {};
    for (const { tallies } of this.plants) {
      for (const key of ['curtailedKwh', 'unservedKwh', 'crossChargedKwh'] as const)
        if (tallies[key] > ROUNDING_KWH) losses[key] = (losses[key] ?? 0) + tallies[key];
    }
    return losses;
  }

  read(): void {
    const { dueMs, readingMs, totals, marks } = this;
    const { homes, timeSteps, intervalMs } = this.scenario;
    for (let index = 0; index < homes.length; index++) {
      const total = totals[index];
      const { meterKwh, storedKwh } = this.plants[index].energies;
      const keptKwh = this.keptShares[index] * total.storedKwh;
      marks[index].dischargedKwh += Math.max(keptKwh - storedKwh, 0);
      marks[index].importKwh += Math.max(meterKwh - total.meterKwh, 0);
      this.minuteKwh += meterKwh - total.meterKwh;
      total.meterKwh = meterKwh;
      total.storedKwh = storedKwh;
    }
    if (dueMs % MS_PER_MINUTE === 0) {
      this.minuteKw.push((this.minuteKwh * MS_PER_HOUR) / Math.max(readingMs, MS_PER_MINUTE) / homes.length);
      this.minuteKwh = 0;
    }
    if (dueMs % intervalMs === 0) this.bill(timeSteps.stepAt(dueMs - 1));
    if (dueMs % timeSteps.lengthMs === 0) this.endStep();
    this.limits.read(dueMs);
    this.dueMs += readingMs;
  }

  private bill(step: number): void {
    this.totals.forEach((total, index) => {
      const { importPrice, exportPrice } = this.scenario.homes[index].householdPolicy.pricesAt(step);
      const drawnKwh = total.meterKwh - this.marks[index].intervalKwh;
      total.bill += drawnKwh * (drawnKwh > 0 ? importPrice : exportPrice);
      this.marks[index].intervalKwh = total.meterKwh;
    });
  }

  private endStep(): void {
    const { homes, timeSteps } = this.scenario;
    let [sumKw, sumKwh, sumResoldKwh, sumCycles, batteries] = [0, 0, 0, 0, 0];
    this.totals.forEach((total, index) => {
      const mark = this.marks[index];
      const drawnKwh = total.meterKwh - mark.stepKwh;
      const smallerKwh = Math.min(mark.importKwh, mark.importKwh - drawnKwh);
      const resoldKwh = smallerKwh > ROUNDING_KWH ? smallerKwh : 0;
      const { capacityKwh } = homes[index].battery;
      total.resoldKwh += resoldKwh;
      total.dischargedKwh += mark.dischargedKwh;
      sumResoldKwh += resoldKwh;
      if (capacityKwh > 0) {
        sumCycles += mark.dischargedKwh / capacityKwh;
        batteries++;
      }
      mark.stepKwh = total.meterKwh;
      mark.importKwh = 0;
      mark.dischargedKwh = 0;
      sumKw += drawnKwh / timeSteps.hours;
      sumKwh += total.storedKwh;
    });
    this.demandKw.push(sumKw / homes.length);
    this.storedKwh.push(sumKwh / homes.length);
    this.byStep.cycles.push(sumCycles / (batteries || 1));
    this.byStep.resoldKwh.push(sumResoldKwh / homes.length);
  }
}
