import { Coordinator } from '../../central/coordinator.ts';
import type { StepOutcome } from '../../central/fleet/outcome.ts';
import { ForecastCorrection } from '../../central/forecast/correction.ts';
import type { Log } from '../../shared/process/log.ts';
import type { Clock } from '../../shared/time/clock.ts';
import { runCoordinators } from '../faults/coordinators.ts';
import { FaultInjector } from '../faults/injector.ts';
import { meteredLoadOf, policyOf, virtualClockFor } from '../runtime/coordination.ts';
import { type Pace, type RunningHome, startHeadMeters, startHomes } from '../runtime/fleet.ts';
import { Meters } from '../runtime/meters.ts';
import type { Wiring } from '../runtime/wiring.ts';
import { coordinatorSettingsFor, type Scenario } from '../scenario/scenario.ts';
import { plannedWasteKwh } from './home-results.ts';
import { type Run, type StepRecord, summarise } from './run-summary.ts';
import { Tracking } from './tracking.ts';

/** A clock that can be waited on. `runUntil` may return early, which ends the run there. */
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
  readonly onProgress?: (stepsDone: number) => void;
}

/** Runs the real coordinator and a real gateway for each home, and reads the homes' meters. */
export async function runClosedLoop(scenario: Scenario, options: RunOptions): Promise<Run> {
  const { wiring, log, pace } = options;
  const { timeSteps, firstStep } = scenario;
  const settings = coordinatorSettingsFor(scenario);
  const clock = options.clock ?? virtualClockFor(scenario, settings.rounds, wiring);
  const link = await wiring.coordinatorLink();
  const homes = await startHomes(scenario, { clock, wiring, log, pace });
  const headMeters = await startHeadMeters(scenario, homes, { clock, wiring, log, pace });
  const meterIds = scenario.feeders.map(({ meter }) => meter?.id);

  const steps = new Array<StepRecord | undefined>(scenario.steps).fill(undefined);
  // Without Modbus a battery follows its setpoint exactly, so there is no tracking error to record.
  const tracking = wiring.allowsDirect
    ? undefined
    : new Tracking(firstStep, scenario.steps, new Set(homes.map(({ id }) => id)));
  const policy = policyOf(scenario);
  const meteredLoad = meteredLoadOf(scenario);
  // It outlives a coordinator, as the history in a real one's database does.
  const correction = new ForecastCorrection(scenario);
  correction.relearn(scenario.fleetHistory);
  const stopCoordinators = runCoordinators(
    link,
    new FaultInjector(scenario.faults, 0, scenario.seed, clock),
    (ownLink) => {
      const onOutcome = (outcome: StepOutcome): void => {
        if (outcome.step - firstStep in steps) steps[outcome.step - firstStep] = recordOf(outcome);
        tracking?.note([...coordinator.pool.roster.members.values()].filter(({ id }) => !meterIds.includes(id)));
      };
      const coordinator: Coordinator = new Coordinator(settings, {
        clock,
        link: ownLink,
        log,
        policy,
        correction,
        meteredLoad,
        onOutcome,
      });
      return coordinator;
    },
  );
  options.onStart?.(homes, clock);

  const meters = new Meters(
    scenario,
    homes.map(({ plant }) => plant),
  );
  let wasteKwh = 0;
  try {
    await clock.runUntil(timeSteps.startMs(firstStep));
    for (let step = firstStep; step < firstStep + scenario.steps; step++) {
      homes.forEach((home, index) => {
        const plan = home.gateway()?.plan;
        if (plan?.firstStep === step)
          wasteKwh += plannedWasteKwh(scenario.homes[index], meters.totals[index].storedKwh, plan, timeSteps.hours);
      });
      if (!(await readUntil(timeSteps.startMs(step + 1), meters, clock))) break;
      options.onProgress?.(step + 1 - firstStep);
    }
  } finally {
    // A real gateway that has joined would otherwise follow the last plan for hours.
    policy.released = true;
    stopCoordinators();
    await Promise.all([...homes.map((home) => home.gateway()), ...headMeters].map((gateway) => gateway?.stop()));
  }
  return summarise(
    { ...scenario, steps: meters.demandKw.length },
    { meters, steps, wasteKwh, tracks: [...(tracking?.tracks.values() ?? [])] },
  );
}

/** Runs the clock and reads the meters whenever they are due. False if the clock has stopped early. */
export async function readUntil(endMs: number, meters: Meters, clock: RunClock): Promise<boolean> {
  while (meters.dueMs <= endMs) {
    await clock.runUntil(meters.dueMs);
    if (clock.nowMs() < meters.dueMs) return false;
    meters.read();
  }
  return true;
}

function recordOf({ rounds, kappa, gap, demandKw, silent, unconfirmed }: StepOutcome): StepRecord {
  return { rounds, kappa, gap, plannedKw: demandKw[0], silent: silent.length, unconfirmed: unconfirmed.length };
}
