import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import * as z from 'zod';
import { textCell } from '../../shared/files/csv/cells.ts';
import { roundTo } from '../../shared/numbers.ts';
import { isoOf } from '../../shared/time/instant.ts';
import { MS_PER_DAY, MS_PER_HOUR } from '../../shared/time/steps.ts';
import * as documents from '../operator/documents.ts';
import type { CoordinatorService } from '../service.ts';
import { LIMIT_FIELDS, WHOLE_FLEET } from '../store/limit-rows.ts';
import type { StepRow } from '../store/step-row.ts';
import { type Route, route, timeInQuery } from './route.ts';
import { SCOPES, type Scope, type Subject } from './scopes.ts';
import { boundsOf, liveOf, stepOf } from './views.ts';

/** About so many rows are read between two turns of the event loop. */
const CHUNK_ROWS = 2000;

const span = z.strictObject({ from: timeInQuery, until: timeInQuery });

const routesOf = ({ path, id, note, subjectOf }: Scope): Route[] => [
  route({
    id: `getTimeline${id}`,
    method: 'GET',
    path: `${path}/timeline`,
    summary: `Every step from some hours ago to the end of the horizon, with the source of each bound${note}`,
    query: z.strictObject({ pastHours: z.coerce.number().min(0).max(744).default(24) }),
    answer: documents.timeline,
    handle: (call) => {
      const pastSteps = Math.ceil((call.query.pastHours * MS_PER_HOUR) / call.service.settings.timeSteps.lengthMs);
      return { steps: subjectOf(call).rows(pastSteps).map(stepOf) };
    },
  }),
  route({
    id: `getLive${id}`,
    method: 'GET',
    path: `${path}/live`,
    summary: `The running step at the meters, the bounds in force, and the last two hours of readings${note}`,
    answer: documents.live,
    handle: (call) => liveDemandOf(call.service, subjectOf(call)),
  }),
  route({
    id: `exportHistory${id}`,
    method: 'GET',
    path: `${path}/history.csv`,
    summary: `The recorded steps, by default all of them${note}`,
    query: span,
    answer: 'text/csv',
    saveAs: 'history.csv',
    handle: (call) =>
      Readable.from(csvOf(call.service, call.query, documents.step.keyof().options, subjectOf(call).recorded)),
  }),
];

export const DEMAND_ROUTES: readonly Route[] = [
  ...SCOPES.flatMap(routesOf),
  route({
    id: 'exportFeederHistory',
    method: 'GET',
    path: '/api/v1/feeder-history.csv',
    summary: 'The recorded steps of every feeder, past ones included, in total kW',
    query: span,
    answer: 'text/csv',
    saveAs: 'feeder-history.csv',
    handle: ({ service, query }) => {
      const read = (fromMs: number, untilMs: number): StepRow[] =>
        service.store
          .limitRows(fromMs, untilMs)
          .flatMap(({ name, ...row }) => (name === WHOLE_FLEET ? [] : { ...row, feeder: name }));
      return Readable.from(csvOf(service, query, ['time', 'minutes', 'feeder', ...LIMIT_FIELDS], read));
    },
  }),
];

function liveDemandOf(service: CoordinatorService, { tube, demandKwOf, rows }: Subject): documents.Live {
  const { step, homes, coordinator } = service;
  const readings = coordinator.corrector.trail.flatMap((reading) => {
    const demandKw = demandKwOf(reading);
    return demandKw === undefined ? [] : { ...reading, demandKw };
  });
  let now = liveOf(service);
  if (now && tube.configured.totalsOnly) {
    const ofStep = readings.filter((reading) => reading.step === readings.at(-1)?.step);
    const meanKw = roundTo(ofStep.reduce((sum, { demandKw }) => sum + demandKw, 0) / ofStep.length, 3);
    const last = ofStep.at(-1);
    const { plannedKw } = rows(step - (last?.step ?? step))[0];
    const isFresh = last !== undefined && isoOf(last.timeMs) === now.time;
    now = isFresh ? { ...now, demandKw: roundTo(last.demandKw, 3), meanKw, plannedKw, targetKw: null } : null;
  }
  const trail = readings.map(({ timeMs, demandKw }) => ({ time: isoOf(timeMs), demandKw: roundTo(demandKw, 3) }));
  return { now, bounds: boundsOf(tube.resolve(step, 1, homes)[0]), trail };
}

/** Streams the history in chunks, so that exporting years of it delays no round. */
async function* csvOf(
  { store, policy: { zone, feeders }, settings }: CoordinatorService,
  { from, until }: z.infer<typeof span>,
  fields: readonly string[],
  read: Subject['recorded'],
): AsyncGenerator<string> {
  const cellOf = (value: unknown): string => (typeof value === 'string' ? textCell(value) : String(value ?? ''));
  const chunkMs = Math.min(
    Math.ceil(CHUNK_ROWS / (feeders.byName.size + 1)) * settings.timeSteps.lengthMs,
    14 * MS_PER_DAY,
  );
  const untilMs = until?.timeMs ?? 8e15;
  yield `${fields}\n`;
  for (let startMs = store.firstStepFrom(from?.timeMs ?? 0); startMs < untilMs; ) {
    const endMs = Math.min(startMs + chunkMs, untilMs);
    const lines = read(startMs, endMs).map((row) => {
      const time = zone.format(row.timeMs);
      const step: Record<string, unknown> = { ...stepOf(row), time };
      return `${fields.map((field) => cellOf(step[field]))}\n`;
    });
    yield lines.join('');
    await setImmediate();
    startMs = store.firstStepFrom(endMs);
  }
}
