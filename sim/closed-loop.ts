import { Coordinator } from '../central/coordinator.ts';
import { type Goals, type Score, scoreOf } from '../central/goals.ts';
import type { StepOutcome } from '../central/outcome.ts';
import type { Member } from '../central/roster.ts';
import { fixedPolicy } from '../central/settings.ts';
import type { Clock } from '../shared/clock.ts';
import type { Log } from '../shared/log.ts';
import { quantile } from '../shared/numbers.ts';
import { runCoordinators } from './faults/coordinators.ts';
import { Mishaps } from './faults/mishaps.ts';
import { type Pace, plantOf, type RunningHome, startHomes } from './fleet.ts';
import type { Plant } from './plant.ts';
import { coordinatorSettingsFor, meanNetKw, type Scenario, trueGoalsOf } from './scenario.ts';
import { VirtualClock } from './virtual-clock.ts';
import type { Wiring } from './wiring.ts';

/** What a fleet drew from the grid and held in its batteries, per home. */
export interface Course extends Score {
  readonly peakKw: number;
  readonly demandKw: readonly number[];
  /** At each step's end. */
  readonly storedKwh: readonly number[];
}

export interface StepRecord extends Pick<StepOutcome, 'rounds' | 'kappa' | 'gap'> {
  readonly plannedKw: number;
  readonly silent: number;
  readonly unconfirmed: number;
}

export interface Run {
  readonly goals: Goals;
  /** The kappa that the costs are weighted with. Under a rule it is the median of the steps' own. */
  readonly kappa: number;
  readonly coordinated: Course;
  readonly withoutBatteries: Course;
  readonly selfConsumption: Course;
  /** `undefined` for a step that got no plan. */
  readonly steps: readonly (StepRecord | undefined)[];
}

/** A clock that can be waited on. */
export interface RunClock extends Clock {
  runUntil(timeMs: number): Promise<void>;
}

export interface RunOptions {
  readonly wiring: Wiring;
  readonly log: Log;
  /** Left out, it is a virtual clock that starts just before the first step. */
  readonly clock?: RunClock | undefined;
  readonly pace?: Pace | undefined;
  readonly onStart?: (homes: readonly RunningHome[], clock: Clock) => void;
  readonly onOutcome?: (outcome: StepOutcome, members: ReadonlyMap<string, Member>) => void;
  readonly onProgress?: (stepsDone: number) => void;
}

/** Runs the real coordinator and a real gateway for each home, and reads the homes' meters. */
export async function runClosedLoop(scenario: Scenario, options: RunOptions): Promise<Run> {
  const { wiring, log, pace } = options;
  const { grid, firstStep } = scenario;
  const settings = coordinatorSettingsFor(scenario);
  const beginMs = grid.startMs(firstStep) - settings.rounds.leadSeconds * 1000;
  const clock = options.clock ?? new VirtualClock(beginMs, () => wiring.settle());
  const link = await wiring.coordinatorLink();
  const homes = await startHomes(scenario, { clock, wiring, log, pace });
  const steps = new Array<StepRecord | undefined>(scenario.steps).fill(undefined);
  const stopCoordinators = runCoordinators(link, new Mishaps(scenario.faults, 0, scenario.seed, clock), (ownLink) => {
    const onOutcome = (outcome: StepOutcome): void => {
      if (outcome.step - firstStep in steps) steps[outcome.step - firstStep] = recordOf(outcome);
      options.onOutcome?.(outcome, coordinator.assembly.roster.members);
    };
    const coordinator: Coordinator = new Coordinator(settings, {
      clock,
      link: ownLink,
      log,
      policy: fixedPolicy(scenario, grid),
      onOutcome,
    });
    return coordinator;
  });
  options.onStart?.(homes, clock);

  const meters = new FleetMeter(
    homes.map(({ plant }) => plant),
    grid.hours,
  );
  try {
    for (let done = 1; done <= scenario.steps; done++) {
      await clock.runUntil(grid.startMs(firstStep + done));
      meters.read();
      options.onProgress?.(done);
    }
  } finally {
    stopCoordinators();
    await Promise.all(homes.map((home) => home.gateway()?.stop()));
  }

  const goals = trueGoalsOf(scenario);
  const kappa =
    typeof scenario.preference === 'number'
      ? scenario.preference
      : (quantile(
          steps.flatMap((step) => step?.kappa ?? []),
          0.5,
        ) ?? 0.5);
  const courseOf = ({ demandKw, storedKwh }: Pick<Course, 'demandKw' | 'storedKwh'>): Course => ({
    ...scoreOf(demandKw, goals, kappa),
    peakKw: demandKw.reduce((peak, kw) => Math.max(peak, kw)),
    demandKw,
    storedKwh,
  });
  return {
    goals,
    kappa,
    coordinated: courseOf(meters),
    withoutBatteries: courseOf({ demandKw: meanNetKw(scenario, firstStep, scenario.steps), storedKwh: [] }),
    selfConsumption: courseOf(selfConsume(scenario)),
    steps,
  };
}

function recordOf({ rounds, kappa, gap, demandKw, silent, unconfirmed }: StepOutcome): StepRecord {
  return { rounds, kappa, gap, plannedKw: demandKw[0], silent: silent.length, unconfirmed: unconfirmed.length };
}

/** The same plants with nobody commanding them. */
function selfConsume(scenario: Scenario): FleetMeter {
  const { grid, firstStep, steps, homes } = scenario;
  let step = firstStep;
  const meters = new FleetMeter(
    homes.map((home) => plantOf(home, scenario, () => grid.startMs(step))),
    grid.hours,
  );
  while (step++ < firstStep + steps) meters.read();
  return meters;
}

class FleetMeter {
  readonly demandKw: number[] = [];
  readonly storedKwh: number[] = [];
  private lastKwh = 0;

  constructor(
    private readonly plants: readonly Plant[],
    private readonly stepHours: number,
  ) {}

  /** At the end of each step. */
  read(): void {
    let [meterKwh, storedKwh] = [0, 0];
    for (const { state } of this.plants) {
      meterKwh += state.meterKwh / this.plants.length;
      storedKwh += state.storedKwh / this.plants.length;
    }
    this.demandKw.push((meterKwh - this.lastKwh) / this.stepHours);
    this.storedKwh.push(storedKwh);
    this.lastKwh = meterKwh;
  }
}
