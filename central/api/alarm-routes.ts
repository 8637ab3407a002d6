import * as z from 'zod';
import { UserError } from '../../shared/errors.ts';
import * as documents from '../operator/documents.ts';
import { HttpError } from './access.ts';
import { receiptOf } from './receipt.ts';
import { latestFirst, type Route, route } from './route.ts';

export const ALARM_ROUTES: readonly Route[] = [
  route({
    id: 'getAlarms',
    method: 'GET',
    path: '/api/v1/alarms',
    summary: 'The history of alarms, the latest first, each with the message that it was raised with',
    query: latestFirst,
    answer: documents.alarmHistory,
    handle: ({ service, query: { beforeId = Number.MAX_SAFE_INTEGER, limit } }) => ({
      alarms: service.store.alarms<documents.AlarmRecord>(beforeId, limit),
    }),
  }),
  route({
    id: 'acknowledgeAlarm',
    method: 'PUT',
    path: '/api/v1/alarms/{id}/acknowledgement',
    summary: 'Says that someone is seeing to an alarm. It stays raised until its cause is gone',
    onStandby: true,
    query: z.strictObject({ id: z.coerce.number().int().min(1) }),
    answer: documents.receipt,
    handle: ({ service, query: { id }, actor }) => {
      if (!service.alarmHistory.acknowledge(id, actor))
        throw new HttpError(404, `alarm ${id} has cleared, or never was`);
      return { ...receiptOf(service), warnings: [] };
    },
  }),
  route({
    id: 'testWebhook',
    method: 'POST',
    path: '/api/v1/webhook/test',
    summary: "Sends a test event to the config's webhook",
    answer: z.object({ delivered: z.boolean(), problem: z.string().nullable() }),
    onStandby: true,
    otherStatuses: { 502: 'The receiver did not take it' },
    handle: async ({ service, setStatus, actor }) => {
      if (!service.webhook) throw new UserError('the config has no webhook');
      const problem = (await service.webhook.test()) ?? null;
      service.policy.audit(actor, 'test-webhook', problem ?? 'delivered');
      if (problem) setStatus(502);
      return { delivered: !problem, problem };
    },
  }),
];
