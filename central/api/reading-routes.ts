import { setTimeout } from 'node:timers/promises';
import * as z from 'zod';
import { isoOf } from '../../shared/time/instant.ts';
import * as documents from '../operator/documents.ts';
import { searchGateways } from '../operator/gateways.ts';
import { flexibility } from '../operator/history-documents.ts';
import { flexibilityOf } from './flexibility.ts';
import { METRICS_TYPE, metricsOf } from './metrics.ts';
import { latestFirst, type Route, route } from './route.ts';
import { frontierOf, healthOf, releaseOf, statusOf } from './views.ts';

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
    id: 'getFlexibility',
    method: 'GET',
    path: '/api/v1/flexibility',
    summary: 'How much the batteries could give or take in total, and for how long. It needs no survey',
    answer: flexibility,
    handle: ({ service }) => flexibilityOf(service),
  }),
  route({
    id: 'getGateways',
    method: 'GET',
    path: '/api/v1/gateways',
    summary: 'One page of the gateways that match a search',
    query: documents.gatewayQuery,
    answer: documents.gateways,
    handle: ({ service, query }) => {
      const found = searchGateways(service.gateways.list(), query);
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
    query: latestFirst,
    answer: documents.audit,
    handle: ({ service, query: { beforeId = Number.MAX_SAFE_INTEGER, limit } }) => ({
      entries: service.store.audit(beforeId, limit).map(({ timeMs, ...entry }) => ({ ...entry, time: isoOf(timeMs) })),
    }),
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
