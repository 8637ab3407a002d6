import { Readable } from 'node:stream';
import * as z from 'zod';
import { quote, UserError } from '../../shared/errors.ts';
import { MS_PER_DAY } from '../../shared/time/steps.ts';
import type { CoordinatorService } from '../service.ts';
import { DIVISIONS, type Request, settlementCsvOf } from '../settlement/csv.ts';
import { HomeTally, TubeTally } from '../settlement/tallies.ts';
import type { HomeStep } from '../store/home-steps.ts';
import type { StepRow } from '../store/step-row.ts';
import { HttpError } from './access.ts';
import { type Route, route, timeInQuery, zoneInQuery } from './route.ts';

/** So many records of homes are read between two turns of the event loop, and at most so many steps. */
const [CHUNK_RECORDS, CHUNK_STEPS] = [40_000, 500];
/** Steps times gateways, and rows. */
const [MAX_RECORDS, MAX_ROWS] = [250e6, 5e6];
/** Each export takes its share of every turn of the event loop. */
const MAX_AT_ONCE = 4;

const period = z.strictObject({
  from: timeInQuery.describe('By default, the first recorded step'),
  until: timeInQuery.describe('By default and at the latest, the start of the running step'),
  by: z.enum(DIVISIONS).default('period').describe('Rows for the whole period, or for each of these parts of it'),
  timezone: zoneInQuery,
});

let running = 0;

export const SETTLEMENT_ROUTES: readonly Route[] = [
  route({
    id: 'exportHomeSettlement',
    method: 'GET',
    path: '/api/v1/settlement/homes.csv',
    summary: "Each gateway's availability and delivered energy, in the steps that begin in a period",
    query: period.extend({ gateway: z.string().max(200).optional().describe('Only this one') }),
    answer: 'text/csv',
    saveAs: 'settlement-homes.csv',
    handle: ({ service, query: { gateway, ...query } }) => {
      const { homeSteps } = service.store;
      if (gateway !== undefined && !homeSteps.has(gateway))
        throw new HttpError(404, `no recorded step has a gateway ${quote(gateway)}`);
      const request = requestOf(service, query, homeSteps.table.firstFrom(0));
      refuseTooLarge(service, request, gateway === undefined);
      const chunkSteps = Math.min(Math.ceil(CHUNK_RECORDS / homeSteps.gateways), CHUNK_STEPS);
      const reader = {
        firstFrom: (fromMs: number): number => homeSteps.table.firstFrom(fromMs),
        between: (fromMs: number, untilMs: number): HomeStep[] => homeSteps.between(fromMs, untilMs, gateway),
        chunkMs: chunkSteps * service.settings.timeSteps.lengthMs,
      };
      return streamOf(settlementCsvOf(request, reader, new HomeTally(service.config.aggregators)));
    },
  }),
  route({
    id: 'exportTubeSettlement',
    method: 'GET',
    path: '/api/v1/settlement/tube.csv',
    summary: "The fleet's time inside its tube, and its energy outside, in the steps that begin in a period",
    query: period.extend({
      toleranceKw: z.coerce.number().min(0).max(100).default(0).describe('So far outside, per home, counts as inside'),
    }),
    answer: 'text/csv',
    saveAs: 'settlement-tube.csv',
    handle: ({ service, query: { toleranceKw, ...query } }) => {
      const { store, settings } = service;
      const reader = {
        firstFrom: (fromMs: number): number => store.firstStepFrom(fromMs),
        between: (fromMs: number, untilMs: number): StepRow[] => store.steps(fromMs, untilMs),
        chunkMs: CHUNK_STEPS * settings.timeSteps.lengthMs,
      };
      const request = requestOf(service, query, store.firstStepFrom(0));
      return streamOf(settlementCsvOf(request, reader, new TubeTally(toleranceKw)));
    },
  }),
];

function requestOf(
  { settings: { timeSteps }, policy, step }: CoordinatorService,
  { from, until, by, timezone }: z.infer<typeof period>,
  firstStepMs: number,
): Request {
  if (from && until && until.timeMs <= from.timeMs) throw new UserError('until: must be after from');
  const untilMs = Math.min(until?.timeMs ?? Infinity, timeSteps.startMs(step));
  if (from && from.timeMs >= untilMs) throw new UserError('from: must be before the running step, which has not ended');
  const fromMs = from?.timeMs ?? Math.min(firstStepMs, untilMs);
  return { fromMs, untilMs, by, zone: timezone ?? policy.zone, stepMinutes: timeSteps.minutes };
}

function refuseTooLarge({ store: { homeSteps } }: CoordinatorService, request: Request, isOfAll: boolean): void {
  const { fromMs, untilMs, by } = request;
  const { gateways } = homeSteps;
  const steps = homeSteps.table.countSaved(fromMs, untilMs);
  const days = (untilMs - Math.max(fromMs, homeSteps.table.firstFrom(fromMs))) / MS_PER_DAY;
  const parts = Math.min(steps, { period: 1, month: days / 28, day: days, step: steps }[by]);
  if (steps * gateways > MAX_RECORDS)
    throw new UserError(
      `the period has ${steps} steps of ${gateways} gateways, and their product may be ${MAX_RECORDS / 1e6} million; export it in parts`,
    );
  if (isOfAll && parts * gateways > MAX_ROWS)
    throw new UserError(
      `the file would have over ${MAX_ROWS / 1e6} million rows; choose a shorter period, longer parts or one gateway`,
    );
}

function streamOf(lines: AsyncGenerator<string>): Readable {
  if (running >= MAX_AT_ONCE) throw new HttpError(429, `${MAX_AT_ONCE} exports are running already; try again later`);
  running++;
  return Readable.from(lines).once('close', () => running--);
}
