import type { StepOutcome } from '../../central/fleet/outcome.ts';
import { type Objective, type Score, scoreOf } from '../../central/optimiser/objective.ts';
import { NO_BATTERY } from '../../device/battery.ts';
import { listOf, quantile } from '../../shared/numbers.ts';
import { MS_PER_MINUTE } from '../../shared/time/steps.ts';
import type { HomeResult, LimitFigures, Losses } from '../result-types.ts';
import { Meters } from '../runtime/meters.ts';
import { plantOf } from '../runtime/plant-of.ts';
import { meanNetKw, type Scenario, trueObjectiveOf } from '../scenario/scenario.ts';
import { homeResultOf } from './home-results.ts';
import type { Track } from './tracking.ts';

/** What a fleet drew from the grid and held in its batteries, per home. */
export interface Trajectory extends Score {
  readonly peakKw: number;
  readonly minutePeakKw: number;
  /** The mean over the homes that have a battery. */
  readonly cycles: number;
  /** Bought and sold again within a step, over the whole run. */
  readonly resoldKwh: number;
  readonly byStep: Meters['byStep'];
  readonly demandKw: readonly number[];
  /** By minute, or by step where nothing is played within one. */
  readonly minuteKw: readonly number[];
  /** At each step's end. */
  readonly storedKwh: readonly number[];
  readonly losses: Losses;
  /** Totals, for each of the scenario's feeders and for the fleet's firm limit. */
  readonly feeders: readonly LimitFigures[];
  readonly firm: LimitFigures | undefined;
}

export interface StepRecord extends Pick<StepOutcome, 'rounds' | 'kappa' | 'gap'> {
  readonly plannedKw: number;
  readonly silent: number;
  readonly unconfirmed: number;
}

export interface Run {
  /** From actual net consumption, not from forecasts. */
  readonly objective: Objective;
  /** The kappa that the costs are weighted with. Under a rule it is the median of the steps' kappas. */
  readonly kappa: number;
  readonly coordinated: Trajectory;
  readonly withoutBatteries: Trajectory;
  readonly selfConsumption: Trajectory;
  /** `undefined` for a step that got no plan. */
  readonly steps: readonly (StepRecord | undefined)[];
  /** The rms of measured less planned demand, over the steps that got a plan; `null` if none did. */
  readonly offPlanRmsKw: number | null;
  readonly homes: readonly HomeResult[];
  /**
   * Energy that a plan assumes lost by charging and discharging at once, as a mean per plan and home. Never commanded.
   */
  readonly plannedWasteKwh: number;
  /** Empty unless the run uses real sockets. */
  readonly tracks: readonly Track[];
}

export interface RunReadings extends Pick<Run, 'steps' | 'tracks'> {
  readonly meters: Meters;
  readonly wasteKwh: number;
}

/** Scores a run, and the two baselines: no batteries and self-consumption. */
export function summarise(scenario: Scenario, { meters, steps, wasteKwh, tracks }: RunReadings): Run {
  const { timeSteps, firstStep, preference, homes } = scenario;
  const outside = tracks.filter((track) => track.outside);
  // A real home counts in the steps that it measured. Nothing is known of how it would have self-consumed.
  const withOutside = (simulatedKw: readonly number[], withBattery: boolean): number[] =>
    simulatedKw.map((kw, n) => {
      const realKw = outside
        .map(({ netKw, measuredKw }) => netKw[n] + (withBattery ? measuredKw[n] : 0))
        .filter(Number.isFinite);
      return realKw.reduce((mean, each, count) => mean + (each - mean) / (homes.length + count + 1), kw);
    });
  const netKw = withOutside(meanNetKw(scenario, firstStep, scenario.steps), false);
  const objective = trueObjectiveOf(scenario, netKw);
  const kappas = steps.flatMap((step) => step?.kappa ?? []);
  const kappa = typeof preference === 'number' ? preference : (quantile(kappas, 0.5) ?? 0.5);
  const trajectoryOf = (read: Meters, demandKw: readonly number[]): Trajectory => {
    const perStep = timeSteps.lengthMs / Math.max(read.readingMs, MS_PER_MINUTE);
    // Of a real home only the step's mean is known.
    const minuteKw = listOf(perStep * scenario.steps, (minute) => {
      const n = Math.floor(minute / perStep);
      return perStep === 1 ? demandKw[n] : read.minuteKw[minute] + (demandKw[n] - read.demandKw[n]);
    });
    return {
      ...scoreOf(demandKw, objective, kappa),
      peakKw: peakOf(demandKw),
      minutePeakKw: peakOf(minuteKw),
      cycles: sumOf(read.byStep.cycles),
      resoldKwh: sumOf(read.byStep.resoldKwh),
      byStep: read.byStep,
      demandKw,
      minuteKw,
      storedKwh: read.storedKwh,
      losses: read.losses,
      feeders: read.limits.feeders.map(({ figures }) => figures),
      firm: read.limits.firm?.figures,
    };
  };
  const alone = selfConsume(scenario);
  const idle = withNoBatteries(scenario);
  const demandKw = withOutside(meters.demandKw, true);
  const offPlanKw = demandKw.flatMap((kw, n) => (steps[n] ? kw - steps[n].plannedKw : []));
  return {
    objective,
    kappa,
    coordinated: trajectoryOf(meters, demandKw),
    withoutBatteries: trajectoryOf(idle, homes.some(({ site }) => site) ? withOutside(idle.demandKw, false) : netKw),
    selfConsumption: trajectoryOf(alone, withOutside(alone.demandKw, false)),
    offPlanRmsKw: offPlanKw.length > 0 ? Math.sqrt(sumOf(offPlanKw.map((kw) => kw * kw)) / offPlanKw.length) : null,
    steps: steps.slice(0, scenario.steps),
    homes: homes.map((home, index) => homeResultOf(home, meters.totals[index], alone.totals[index])),
    plannedWasteKwh: wasteKwh / (homes.length * scenario.steps),
    tracks,
  };
}

/** The self-consumption baseline: the same plants under their inverters' own control. */
export function selfConsume(scenario: Scenario): Meters {
  const { timeSteps, firstStep, steps, homes } = scenario;
  const meters: Meters = new Meters(
    scenario,
    homes.map((home) => plantOf(home, scenario, () => meters.dueMs)),
  );
  while (meters.dueMs <= timeSteps.startMs(firstStep + steps)) meters.read();
  return meters;
}

/** The other baseline: the same houses with no batteries. */
export function withNoBatteries(scenario: Scenario): Meters {
  const homes = scenario.homes.map((home) => ({ ...home, battery: NO_BATTERY, initialKwh: 0 }));
  return selfConsume({ ...scenario, homes });
}

/** The highest minute of the run's step `n`. */
export function minutePeakIn({ demandKw, minuteKw }: Trajectory, n: number): number {
  const perStep = minuteKw.length / demandKw.length;
  return peakOf(minuteKw.slice(n * perStep, (n + 1) * perStep));
}

export function peakOf(valuesKw: readonly number[]): number {
  return valuesKw.reduce((peak, kw) => Math.max(peak, kw), -Infinity);
}

function sumOf(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0);
}
