import type { StepOutcome } from '../../central/fleet/outcome.ts';
import { type Objective, type Score, scoreOf } from '../../central/optimiser/objective.ts';
import { NO_BATTERY } from '../../device/battery.ts';
import { quantile } from '../../shared/numbers.ts';
import type { Losses } from '../result-types.ts';
import { type HomeResult, homeResultOf, Meters } from '../runtime/meters.ts';
import { plantOf } from '../runtime/plant-of.ts';
import { meanNetKw, type Scenario, trueObjectiveOf } from '../scenario/scenario.ts';
import type { Track } from './tracking.ts';

/** What a fleet drew from the grid and held in its batteries, per home. */
export interface Trajectory extends Score {
  readonly peakKw: number;
  readonly demandKw: readonly number[];
  /** At each step's end. */
  readonly storedKwh: readonly number[];
  readonly losses: Losses;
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
  const { firstStep, preference, homes } = scenario;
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
  const trajectoryOf = (demandKw: readonly number[], storedKwh: readonly number[], losses: Losses): Trajectory => ({
    ...scoreOf(demandKw, objective, kappa),
    peakKw: demandKw.reduce((peak, kw) => Math.max(peak, kw), -Infinity),
    demandKw,
    storedKwh,
    losses,
  });
  const alone = selfConsume(scenario);
  const idle = homes.some(({ site }) => site)
    ? selfConsume({ ...scenario, homes: homes.map((home) => ({ ...home, battery: NO_BATTERY, initialKwh: 0 })) })
    : undefined;
  return {
    objective,
    kappa,
    coordinated: trajectoryOf(withOutside(meters.demandKw, true), meters.storedKwh, meters.losses),
    withoutBatteries: trajectoryOf(idle ? withOutside(idle.demandKw, false) : netKw, [], idle?.losses ?? {}),
    selfConsumption: trajectoryOf(withOutside(alone.demandKw, false), alone.storedKwh, alone.losses),
    steps: steps.slice(0, scenario.steps),
    homes: homes.map((home, index) => homeResultOf(home, meters.totals[index], alone.totals[index])),
    plannedWasteKwh: wasteKwh / (homes.length * scenario.steps),
    tracks,
  };
}

/** The self-consumption baseline: the same plants under their inverters' own control. */
export function selfConsume(scenario: Scenario): Meters {
  const { timeSteps, firstStep, steps, homes } = scenario;
  let step = firstStep;
  const meters = new Meters(
    homes,
    homes.map((home) => plantOf(home, scenario, () => timeSteps.startMs(step))),
  );
  while (step < firstStep + steps) meters.read(step++);
  return meters;
}
