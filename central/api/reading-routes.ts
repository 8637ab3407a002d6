import { Readable } from 'node:stream';
import { setImmediate, setTimeout } from 'node:timers/promises';
import * as z from 'zod';
import { textCell } from '../../shared/files/csv/cells.ts';
import { formatInstant } from '../../shared/time/instant.ts';
import { MS_PER_DAY, MS_PER_HOUR } from '../../shared/time/steps.ts';
import { TimeZone } from '../../shared/time/time-zone.ts';
import * as documents from '../operator/documents.ts';
import { searchGateways } from '../operator/gateways.ts';
import type { CoordinatorService } from '../service.ts';
import { METRICS_TYPE, metricsOf } from './metrics.ts';
import { type Route, route, timeInQuery } from './route.ts';
import { frontierOf, healthOf, isoOf, releaseOf, statusOf, stepOf } from './views.ts';

const EXPORT_CHUNK_MS = 14 * MS_PER_DAY;

export const READING_ROUTES: readonly Route[] = [
  route({
    id: 'getStatus',
    method: 'GET',
    path: '/api/v1/status',
    summary: 'The settings in force, the latest plan and measurement, gateways by state, and alarms',
    answer: documents.status,
    handle: ({ service, token }) => statusOf(service, token),
  }),
  route({
    id: 'getTimeline',
    method: 'GET',
    path: '/api/v1/timeline',
    summary: 'Every step from some hours ago to the end of the horizon, with the source of each bound',
    query: z.strictObject({ pastHours: z.coerce.number().min(0).max(744).default(24) }),
    answer: documents.timeline,
    handle: ({ service, query }) => ({
      steps: service.rows(Math.ceil((query.pastHours * MS_PER_HOUR) / service.settings.timeSteps.lengthMs)).map(stepOf),
    }),
  }),
  route({
    id: 'getFrontier',
    method: 'GET',
    path: '/api/v1/frontier',
    summary:
      'The Pareto frontier and available flexibility. A request starts a survey of the gateways, at most once a step',
    query: z.strictObject({
      waitSeconds: z.coerce.number().min(0).max(60).default(20).describe('How long to wait for a survey to end'),
    }),
    answer: documents.frontier,
    handle: async ({ service, query }) => {
      await Promise.race([
        service.frontierCache.refresh(),
        setTimeout(query.waitSeconds * 1000, undefined, { ref: false }),
      ]);
      return frontierOf(service);
    },
  }),
  route({
    id: 'getGateways',
    method: 'GET',
    path: '/api/v1/gateways',
    summary: 'One page of the gateways that match a search',
    query: documents.gatewayQuery,
    answer: documents.gateways,
    handle: ({ service, query }) => {
      const found = searchGateways(service.gateways(), query);
      return { matches: found.length, gateways: found.slice(query.offset, query.offset + query.limit) };
    },
  }),
  route({
    id: 'getRelease',
    method: 'GET',
    path: '/api/v1/release',
    summary: 'How many homes have confirmed a release, and every gateway that has not',
    answer: documents.releaseState,
    handle: ({ service }) => ({ released: service.policy.released, release: releaseOf(service) }),
  }),
  route({
    id: 'getAudit',
    method: 'GET',
    path: '/api/v1/audit',
    summary: 'Who changed what, the latest first',
    query: z.strictObject({
      beforeId: z.coerce.number().int().min(1).optional(),
      limit: z.coerce.number().int().min(1).max(1000).default(50),
    }),
    answer: documents.audit,
    handle: ({ service, query: { beforeId = Number.MAX_SAFE_INTEGER, limit } }) => ({
      entries: service.store.audit(beforeId, limit).map(({ timeMs, ...entry }) => ({ ...entry, time: isoOf(timeMs) })),
    }),
  }),
  route({
    id: 'exportHistory',
    method: 'GET',
    path: '/api/v1/history.csv',
    summary: 'The recorded steps, by default all of them',
    query: z.strictObject({ from: timeInQuery, until: timeInQuery }),
    answer: 'text/csv',
    saveAs: 'history.csv',
    handle: ({ service, query }) => Readable.from(csvOf(service, query.from?.timeMs ?? 0, query.until?.timeMs)),
  }),
  route({
    id: 'getBackup',
    method: 'GET',
    path: '/api/v1/backup',
    summary: 'A consistent copy of the database, with settings, history and audit log. It holds no tokens',
    need: 'change',
    answer: 'application/vnd.sqlite3',
    saveAs: 'coordinator.db',
    handle: ({ service }) => service.store.backup(),
  }),
  route({
    id: 'getMetrics',
    method: 'GET',
    path: '/metrics',
    summary: 'Metrics for Prometheus',
    answer: METRICS_TYPE,
    handle: ({ service }) => metricsOf(service),
  }),
  route({
    id: 'getHealth',
    method: 'GET',
    path: '/health',
    summary: 'Whether the fleet is getting its plans',
    answer: documents.health,
    otherStatuses: { 503: 'The broker cannot be reached, or this step has no plan' },
    handle: ({ service, setStatus }) => {
      const health = healthOf(service);
      if (health.status === 'failing') setStatus(503);
      return health;
    },
  }),
];

/** Streams the history in chunks, so that exporting years of it delays no round. */
async function* csvOf({ store, config }: CoordinatorService, fromMs: number, untilMs = 8e15): AsyncGenerator<string> {
  const zone = TimeZone.named(config.timezone ?? 'UTC');
  const cellOf = (value: string | number | null): string =>
    typeof value === 'string' ? textCell(value) : String(value ?? '');
  const fields = documents.step.keyof().options;
  yield `${fields}\n`;
  for (let startMs = store.firstStepFrom(fromMs); startMs < untilMs; ) {
    const endMs = Math.min(startMs + EXPORT_CHUNK_MS, untilMs);
    const lines = store.steps(startMs, endMs).map((row) => {
      const step = { ...stepOf(row), time: formatInstant(row.timeMs, zone.offsetMinutes(row.timeMs)) };
      return `${fields.map((field) => cellOf(step[field]))}\n`;
    });
    yield lines.join('');
    await setImmediate();
    startMs = store.firstStepFrom(endMs);
  }
}
