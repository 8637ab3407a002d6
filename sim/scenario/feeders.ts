import type { FirmLimits } from '../../central/optimiser/firm-limits.ts';
import { boundsOf, type Tube } from '../../central/tube/schedule.ts';
import { NO_BATTERY } from '../../device/battery.ts';
import { UserError } from '../../shared/errors.ts';
import { listOf } from '../../shared/numbers.ts';
import type { TimeSteps } from '../../shared/time/steps.ts';
import type { Household } from '../home/plant.ts';
import { periodOf } from './fault-list.ts';
import type { ScenarioFile } from './scenario-file.ts';

/** A home with no gateway, and no battery. */
export interface OtherHome {
  readonly household: Household;
  readonly battery: typeof NO_BATTERY;
  readonly initialKwh: 0;
}

export interface ScenarioFeeder {
  readonly name: string;
  readonly parent: string | undefined;
  readonly lowerKw: number;
  readonly upperKw: number;
  /** Its own homes, counted from 0. */
  readonly ownHomes: readonly number[];
  /** With those of the feeders below. */
  readonly homes: readonly number[];
  /** With those of the feeders below. */
  readonly otherHomes: readonly OtherHome[];
  readonly meter:
    | { readonly id: string; readonly failures: readonly { fromMs: number; untilMs: number }[] }
    | undefined;
}

export interface FeederSettings {
  readonly feeders: readonly ScenarioFeeder[];
  /** The whole fleet's firm limit, per home. */
  readonly firmTube: Tube;
}

export function otherHomesOf({ feeders }: ScenarioFile): number {
  return feeders.reduce((sum, feeder) => sum + feeder.otherHomes, 0);
}

/** `others` are dealt out to the feeders in their order. */
export function feedersOf(
  source: ScenarioFile,
  homeCount: number,
  others: readonly Pick<OtherHome, 'household'>[],
): ScenarioFeeder[] {
  const { file, start } = source;
  const feeders = source.feeders.map((entry, index) => {
    const { name, parent, lowerKw = -Infinity, upperKw = Infinity } = entry;
    const unknownHome = entry.homes.find((home) => home > homeCount);
    if (unknownHome)
      throw new UserError(`${file}: feeders[${index}].homes: there is no home ${unknownHome}, only ${homeCount}`);
    const failures = entry.meterFailures.map((failure) => periodOf(failure, start.timeMs));
    const meter = entry.meter ? { id: `meter-${index + 1}`, failures } : undefined;
    const ownHomes = entry.homes.map((home) => home - 1);
    return { name, parent, lowerKw, upperKw, ownHomes, homes: [] as number[], otherHomes: [] as OtherHome[], meter };
  });
  const byName = new Map(feeders.map((feeder) => [feeder.name as string | undefined, feeder]));
  const left = others.map(({ household }): OtherHome => ({ household, battery: NO_BATTERY, initialKwh: 0 }));
  for (const [index, { name, ownHomes }] of feeders.entries()) {
    const ownOthers = left.splice(0, source.feeders[index].otherHomes);
    for (let feeder = byName.get(name); feeder; feeder = byName.get(feeder.parent)) {
      for (const home of ownHomes) feeder.homes.push(home);
      feeder.otherHomes.push(...ownOthers);
    }
  }
  return feeders;
}

export function firmLimitsOf(
  { feeders, firmTube, timeSteps }: FeederSettings & { readonly timeSteps: TimeSteps },
  gatewayIdOf: (home: number) => string,
): (firstStep: number, steps: number) => FirmLimits {
  return (firstStep, steps) => ({
    feeders: feeders.map(({ name, parent, ownHomes, meter, lowerKw, upperKw }) => ({
      name,
      parent,
      gateways: ownHomes.map(gatewayIdOf),
      meter: meter?.id,
      lowerKw: listOf(steps, () => lowerKw),
      upperKw: listOf(steps, () => upperKw),
    })),
    fleet: firmTube.length > 0 ? boundsOf(firmTube, timeSteps, firstStep, steps) : undefined,
  });
}
