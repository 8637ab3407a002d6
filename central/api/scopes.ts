import { quote } from '../../shared/errors.ts';
import type { LiveReading } from '../correction/running-step.ts';
import { feederName } from '../feeders/list.ts';
import type { RegisteredFeeder } from '../operator/feeder-register.ts';
import type { TubeLedger } from '../operator/tube-ledger.ts';
import type { CoordinatorService } from '../service.ts';
import { WHOLE_FLEET } from '../store/limit-rows.ts';
import type { StepRow } from '../store/step-row.ts';
import { limitKeys, totalKeys } from '../tube/limit.ts';
import type { TubeChange } from '../tube/review.ts';
import { HttpError } from './access.ts';
import type { Call } from './route.ts';

/** Something that has bounds and a demand: the fleet with its tube, the fleet with its firm limit, or a feeder. */
export interface Subject {
  readonly tube: TubeLedger;
  /** What a total is divided by. A feeder's figures stay totals. */
  readonly homes: number | undefined;
  range(): TubeChange['range'];
  /** From so many steps ago to the end of the horizon. */
  rows(pastSteps: number): StepRow[];
  recorded(fromMs: number, untilMs: number): StepRow[];
  demandKwOf(reading: LiveReading): number | undefined;
}

export type ScopedCall = Pick<Call<unknown, unknown>, 'service' | 'feeder'>;

/** The same routes serve each kind of subject, under a prefix of its own. */
export interface Scope {
  readonly path: string;
  /** Ends the id of each operation. */
  readonly id: string;
  /** Ends each summary. */
  readonly note: string;
  readonly noun: string;
  readonly limitKeys: typeof limitKeys | typeof totalKeys;
  subjectOf(call: ScopedCall): Subject;
}

export const SCOPES: readonly Scope[] = [
  {
    path: '/api/v1',
    id: '',
    note: '',
    noun: 'tube',
    limitKeys,
    subjectOf: ({ service }: ScopedCall): Subject => tubeOf(service),
  },
  {
    path: '/api/v1/firm',
    id: 'OfFirmLimit',
    note: ". Here the bounds are the fleet's firm limit",
    noun: 'limit',
    limitKeys,
    subjectOf: ({ service }: ScopedCall): Subject => firmLimitOf(service),
  },
  {
    path: '/api/v1/feeders/{feeder}',
    id: 'OfFeeder',
    note: '. Here it is of one feeder, in total kW',
    noun: 'limit',
    limitKeys: totalKeys,
    subjectOf: ({ service, feeder }: ScopedCall): Subject => subjectOfFeeder(service, feederNamed(service, feeder)),
  },
];

export function feederNamed({ policy }: CoordinatorService, name = ''): RegisteredFeeder {
  const feeder = policy.feeders.byName.get(feederName.safeParse(name).data ?? '');
  if (!feeder) throw new HttpError(404, `there is no feeder ${quote(name)}`);
  return feeder;
}

function tubeOf(service: CoordinatorService): Subject {
  return {
    tube: service.policy.tube,
    homes: service.homes,
    range: (): TubeChange['range'] => rangeOf(service),
    rows: (pastSteps: number): StepRow[] => service.rows(pastSteps),
    recorded: (fromMs: number, untilMs: number): StepRow[] => service.store.steps(fromMs, untilMs),
    demandKwOf: ({ demandKw }: LiveReading): number => demandKw,
  };
}

export function firmLimitOf(service: CoordinatorService): Subject {
  const fleet = tubeOf(service);
  const tube = service.policy.firm;
  const withLimits = (rows: StepRow[], limits: StepRow[]): StepRow[] => {
    const byTime = new Map(limits.map((row) => [row.timeMs, row]));
    return rows.map((row) => {
      const { lowerKw = null, upperKw = null, lowerSource = null, upperSource = null } = byTime.get(row.timeMs) ?? {};
      return { ...row, lowerKw, upperKw, lowerSource, upperSource };
    });
  };
  return {
    ...fleet,
    tube,
    rows: (pastSteps: number): StepRow[] =>
      withLimits(fleet.rows(pastSteps), limitRowsOf(service, WHOLE_FLEET, tube, pastSteps)),
    recorded: (...span: [number, number]): StepRow[] =>
      withLimits(fleet.recorded(...span), service.store.limitRows(...span, WHOLE_FLEET)),
  };
}

function subjectOfFeeder(service: CoordinatorService, { name, tube }: RegisteredFeeder): Subject {
  return {
    tube,
    homes: 1,
    // A transformer's rating is worth setting, however far from demand it is.
    range: (): TubeChange['range'] => ({ lowestKw: -Infinity, highestKw: Infinity }),
    rows: (pastSteps: number): StepRow[] => limitRowsOf(service, name, tube, pastSteps),
    recorded: (fromMs: number, untilMs: number): StepRow[] => service.store.limitRows(fromMs, untilMs, name),
    demandKwOf: ({ feeders }: LiveReading): number | undefined =>
      feeders?.find((feeder) => feeder.name === name)?.demandKw,
  };
}

function limitRowsOf(service: CoordinatorService, name: string, tube: TubeLedger, pastSteps: number): StepRow[] {
  const { firmTimeline, step, settings, homes } = service;
  return firmTimeline.rows(name, step - pastSteps, step + 1, tube.resolve(step + 1, settings.horizon, homes));
}

/** The extremes of the forecast, with every battery at full power. While no battery is offered, `maxHomeKw`. */
function rangeOf({ timeline: { plan }, coordinator, settings }: CoordinatorService): TubeChange['range'] {
  let batteriesKw = 0;
  for (const { offer } of coordinator.pool.roster.members.values()) batteriesKw += offer.homes * offer.sizeKw;
  if (!plan || batteriesKw === 0) return { lowestKw: -settings.maxHomeKw, highestKw: settings.maxHomeKw };
  const perHomeKw = batteriesKw / plan.homes;
  return { lowestKw: Math.min(...plan.netKw) - perHomeKw, highestKw: Math.max(...plan.netKw) + perHomeKw };
}
