import { Coordinator } from '../central/coordinator.ts';
import { type Goals, type Score, scoreOf } from '../central/goals.ts';
import type { StepOutcome } from '../central/outcome.ts';
import { fixedPolicy } from '../central/settings.ts';
import { type Forecaster, learnedForecast } from '../device/forecast.ts';
import { Gateway } from '../device/gateway.ts';
import { History } from '../device/history.ts';
import type { GatewaySettings } from '../device/settings.ts';
import type { Log } from '../shared/log.ts';
import { MAX_HOME_KW } from '../shared/messages.ts';
import { listOf } from '../shared/numbers.ts';
import { MemoryStorage } from './memory-storage.ts';
import { Plant } from './plant.ts';
import { coordinatorSettingsFor, type Home, meanNetKw, type Scenario, trueGoalsOf } from './scenario.ts';
import { VirtualClock } from './virtual-clock.ts';
import { gatewayIdOf, type Wiring } from './wiring.ts';

/** What a fleet drew from the grid, per home. */
export interface Course extends Score {
  readonly peakKw: number;
  readonly demandKw: readonly number[];
}

export interface Run {
  readonly goals: Goals;
  readonly coordinated: Course;
  readonly withoutBatteries: Course;
  readonly selfConsumption: Course;
  readonly steps: readonly { readonly rounds: number; readonly plannedKw: number | null }[];
}

export interface RunOptions {
  readonly wiring: Wiring;
  readonly log: Log;
  readonly onProgress?: (stepsDone: number) => void;
}

/** Runs the real coordinator and a real gateway for each home on a virtual clock, and reads the homes' meters. */
export async function runClosedLoop(scenario: Scenario, { wiring, log, onProgress }: RunOptions): Promise<Run> {
  const { grid, firstStep } = scenario;
  const settings = coordinatorSettingsFor(scenario);
  const { rounds } = settings;
  const kappa = typeof scenario.kappa === 'number' ? scenario.kappa : 0.5;
  const clock = new VirtualClock(grid.startMs(firstStep) - rounds.leadSeconds * 1000, () => wiring.settle());
  const plants = scenario.homes.map((home) => plantOf(home, scenario, () => clock.nowMs()));
  const link = await wiring.coordinatorLink();
  const gateways: Gateway[] = [];
  for (const [index, home] of scenario.homes.entries()) {
    const id = gatewayIdOf(index);
    const gateway = new Gateway(settingsOf(home, scenario), {
      clock,
      log,
      link: await wiring.gatewayLink(id),
      inverter: await wiring.inverter(plants[index], id),
      forecaster: scenario.forecast === 'perfect' ? perfectForecast(home) : learnedForecast,
      history: historyOf(home, scenario),
      storage: new MemoryStorage(),
    });
    await gateway.start();
    gateways.push(gateway);
  }
  const steps = Array.from({ length: scenario.steps }, (): Run['steps'][number] => ({ rounds: 0, plannedKw: null }));
  const onOutcome = ({ step, rounds, demandKw }: StepOutcome): void => {
    steps[step - firstStep] = { rounds, plannedKw: demandKw[0] };
  };
  const coordinator = new Coordinator(settings, { clock, link, log, policy: fixedPolicy(scenario, grid), onOutcome });
  coordinator.start();

  const meters = new FleetMeter(plants, grid.hours);
  for (let done = 0; done < scenario.steps; done++) {
    await clock.runUntil(grid.startMs(firstStep + done));
    if (done === scenario.steps - 1) coordinator.stop();
    await clock.runUntil(grid.startMs(firstStep + done + 1));
    meters.read();
    onProgress?.(done + 1);
  }
  await Promise.all(gateways.map((gateway) => gateway.stop()));

  const goals = trueGoalsOf(scenario);
  const courseOf = (demandKw: readonly number[]): Course => ({
    ...scoreOf(demandKw, goals, kappa),
    peakKw: demandKw.reduce((peak, kw) => Math.max(peak, kw)),
    demandKw,
  });
  return {
    goals,
    coordinated: courseOf(meters.demandKw),
    withoutBatteries: courseOf(meanNetKw(scenario, firstStep, scenario.steps)),
    selfConsumption: courseOf(selfConsumedKw(scenario)),
    steps,
  };
}

/** The same plants with nobody commanding them. */
function selfConsumedKw(scenario: Scenario): number[] {
  const { grid, firstStep, steps, homes } = scenario;
  let step = firstStep;
  const meters = new FleetMeter(
    homes.map((home) => plantOf(home, scenario, () => grid.startMs(step))),
    grid.hours,
  );
  while (step++ < firstStep + steps) meters.read();
  return meters.demandKw;
}

class FleetMeter {
  readonly demandKw: number[] = [];
  private lastKwh = 0;

  constructor(
    private readonly plants: readonly Plant[],
    private readonly stepHours: number,
  ) {}

  /** At the end of each step. */
  read(): void {
    const meanKwh = this.plants.reduce((sum, plant) => sum + plant.state.meterKwh, 0) / this.plants.length;
    this.demandKw.push((meanKwh - this.lastKwh) / this.stepHours);
    this.lastKwh = meanKwh;
  }
}

function plantOf({ battery, initialKwh, household }: Home, { grid, firstStep }: Scenario, nowMs: () => number): Plant {
  return new Plant({ battery, initialKwh, household, grid, nowMs, startMs: grid.startMs(firstStep) });
}

/** Load is constant within a step and the virtual clock is never late, so two turns of the fast loop a step will do. */
function settingsOf({ battery }: Home, { grid }: Scenario): GatewaySettings {
  const tickSeconds = grid.minutes * 30;
  return {
    grid,
    battery,
    reservePercent: 0,
    maxGridKw: MAX_HOME_KW,
    tickSeconds,
    leaseSeconds: tickSeconds + 1,
    followMinutes: 120,
    dryRun: false,
  };
}

function historyOf({ household }: Home, { grid, firstStep, pastSteps }: Scenario): History {
  const history = new History(grid);
  for (let step = firstStep - pastSteps; step < firstStep; step++) history.set(step, household.netKw(step));
  return history;
}

function perfectForecast({ household }: Home): Forecaster {
  return ({ firstStep, horizon }) => listOf(horizon, (n) => household.netKw(firstStep + n));
}
