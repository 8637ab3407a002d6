import { coordinatorConfigOf } from '../../central/config.ts';
import { type Score, scoreOf } from '../../central/optimiser/objective.ts';
import { CoordinatorService } from '../../central/service.ts';
import type { Gateway } from '../../device/gateway.ts';
import type { Log } from '../../shared/process/log.ts';
import { generatedHome } from '../home/generated-home.ts';
import type { Household } from '../home/plant.ts';
import type { LimitFigures } from '../result-types.ts';
import { meteredLoadOf, virtualClockFor } from '../runtime/coordination.ts';
import { type RunningHome, startHeadMeters, startHomes } from '../runtime/fleet.ts';
import { Meters } from '../runtime/meters.ts';
import { gatewayIdOf, type Wiring } from '../runtime/wiring.ts';
import { feedersOf, otherHomesOf } from '../scenario/feeders.ts';
import { type Scenario, trueObjectiveOf, wholeRunOf } from '../scenario/scenario.ts';
import type { ScenarioFile } from '../scenario/scenario-file.ts';
import type { VirtualClock } from '../virtual/virtual-clock.ts';
import { readUntil } from './closed-loop.ts';
import { peakOf, selfConsume, withNoBatteries } from './run-summary.ts';

export interface LiveOptions {
  readonly wiring: Wiring;
  readonly log: Log;
  /** Keys of a coordinator's config, which override those that the scenario gives. */
  readonly config: Parameters<typeof coordinatorConfigOf>[0];
}

export interface Result extends Score {
  readonly peakKw: number;
  readonly minutePeakKw: number;
  readonly feeders: readonly LimitFigures[];
}

export interface Comparison {
  readonly withoutBatteries: Result;
  readonly selfConsumption: Result;
  readonly coordinated: Result;
}

/** A scenario's generated homes, running indefinitely under a coordinator that an operator can steer. */
export class LiveFleet {
  private constructor(
    readonly scenario: Scenario,
    readonly clock: VirtualClock,
    readonly homes: readonly RunningHome[],
    readonly service: CoordinatorService,
    private readonly headMeters: readonly Gateway[],
  ) {}

  static async start(source: ScenarioFile, { wiring, log, config: keys }: LiveOptions): Promise<LiveFleet> {
    const bounded = wholeRunOf(source);
    const { timeSteps, horizon, utcOffsetMinutes, tube, preference, householdWeight } = bounded;
    const place = { seed: source.seed, latitudeDegrees: source.latitudeDegrees, utcOffsetMinutes };
    const isDetailed = bounded.homes[0].household.detail !== undefined;
    const householdOf = (index: number): Household => generatedHome(place, index, timeSteps, isDetailed);
    const count = bounded.homes.length;
    const others = Array.from({ length: otherHomesOf(source) }, (_, n) => ({ household: householdOf(count + n) }));
    const scenario = {
      ...bounded,
      homes: bounded.homes.map((home, index) => ({ ...home, household: householdOf(index) })),
      feeders: feedersOf(source, count, others),
    };
    const feeders = scenario.feeders.map(({ name, parent, ownHomes, meter }, at) => {
      const { lowerKw, upperKw } = source.feeders[at];
      const limits = { lowerKw, upperKw, tube: [], dailyTube: [], openadrTarget: null };
      return { name, parent, gateways: ownHomes.map(gatewayIdOf), meter: meter?.id, ...limits };
    });
    const objective = { householdWeight, ...(typeof preference === 'number' ? { kappa: preference } : preference) };
    const given = { stepMinutes: timeSteps.minutes, horizon, feeders, ...objective, ...keys };
    const config = { ...coordinatorConfigOf(given), tube };
    const clock = virtualClockFor(scenario, config.rounds, wiring);
    const link = await wiring.coordinatorLink();
    const homes = await startHomes(scenario, { clock, wiring, log });
    const headMeters = await startHeadMeters(scenario, homes, { clock, wiring, log });
    const meteredLoad = meteredLoadOf(scenario);
    const service = new CoordinatorService(config, { clock, link, log, meteredLoad, isSimulation: true });
    service.start();
    return new LiveFleet(scenario, clock, homes, service, headMeters);
  }

  /** Runs the first steps at full speed, and compares them with idle batteries and with self-consumption. */
  async compare(steps: number, onStep: (done: number) => void): Promise<Comparison> {
    const { scenario, clock, service } = this;
    const { timeSteps, firstStep } = scenario;
    const meters = new Meters(
      scenario,
      this.homes.map(({ plant }) => plant),
    );
    for (let done = 1; done <= steps; done++) {
      await readUntil(timeSteps.startMs(firstStep + done), meters, clock);
      onStep(done);
    }
    const rows = service.store.steps(timeSteps.startMs(firstStep), timeSteps.startMs(firstStep + steps));
    const objective = {
      referenceKw: trueObjectiveOf({ ...scenario, steps }).referenceKw,
      lowerKw: rows.map(({ lowerKw }) => lowerKw ?? -Infinity),
      upperKw: rows.map(({ upperKw }) => upperKw ?? Infinity),
    };
    const resultOf = ({ demandKw, minuteKw, limits }: Meters): Result => ({
      ...scoreOf(demandKw, objective, service.outcome?.kappa ?? 0.5),
      peakKw: peakOf(demandKw),
      minutePeakKw: peakOf(minuteKw),
      feeders: limits.feeders.map(({ figures }) => figures),
    });
    return {
      withoutBatteries: resultOf(withNoBatteries({ ...scenario, steps })),
      selfConsumption: resultOf(selfConsume({ ...scenario, steps })),
      coordinated: resultOf(meters),
    };
  }

  async stop(): Promise<void> {
    this.service.stop();
    await Promise.all([...this.homes.map((home) => home.gateway()), ...this.headMeters].map((each) => each?.stop()));
  }
}
