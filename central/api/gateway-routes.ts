import { setTimeout } from 'node:timers/promises';
import * as z from 'zod';
import { UserError } from '../../shared/errors.ts';
import { roundTo } from '../../shared/numbers.ts';
import { type HoldOrder, holdKind, MAX_DETAIL_LENGTH } from '../../shared/protocol/messages.ts';
import { isoOf } from '../../shared/time/instant.ts';
import * as documents from '../operator/documents.ts';
import { type GatewayPage, gatewayPage } from '../operator/gateway-documents.ts';
import type { Actor } from '../operator/tube-ledger.ts';
import type { CoordinatorService } from '../service.ts';
import { HttpError } from './access.ts';
import { receiptOf } from './receipt.ts';
import { type Route, route } from './route.ts';

const PATH = '/api/v1/gateways/{gateway}';

const named = z.strictObject({ gateway: z.string().max(200) });

export const GATEWAY_ROUTES: readonly Route[] = [
  route({
    id: 'getGateway',
    method: 'GET',
    path: PATH,
    summary: 'One gateway: its states, powers, inverter, clock, certificate and warnings',
    query: named.extend({
      waitSeconds: z.coerce
        .number()
        .min(0)
        .max(10)
        .default(0)
        .describe('Above 0, the gateway is asked for its details, and this is how long to wait for them'),
    }),
    answer: gatewayPage,
    handle: async ({ service, query: { gateway: id, waitSeconds } }) => {
      const page = pageOf(service, id);
      if (waitSeconds === 0 || page.connected === false || !service.coordinator.pool.inquire(id)) return page;
      await Promise.race([
        service.gatewayHistory.nextDetails(id),
        setTimeout(1000 * waitSeconds, undefined, { ref: false }),
      ]);
      return pageOf(service, id);
    },
  }),
  route({
    id: 'forgetGateway',
    method: 'DELETE',
    path: PATH,
    summary: 'Removes what is stored of a gateway that is gone, and stops counting its home',
    query: named,
    answer: documents.receipt,
    handle: ({ service, query: { gateway: id }, actor }) => {
      const { canForget, feeder } = pageOf(service, id);
      if (!canForget) throw new HttpError(409, `${id} still reports, and would come back at once; exclude it instead`);
      service.gateways.forget(id, actor);
      return receiptOf(service, feeder === null ? [] : [`the feeder "${feeder}" still lists ${id}`]);
    },
  }),
  route({
    id: 'holdGateway',
    method: 'PUT',
    path: `${PATH}/hold`,
    summary: 'Leaves one battery to its inverter at once. A released home is still counted; an excluded one is not',
    query: named,
    body: z.strictObject({
      hold: holdKind,
      note: z
        .string()
        .max(MAX_DETAIL_LENGTH)
        .regex(/^\P{Cc}*$/u, 'must be printable text')
        .default('')
        .describe('Why. The household sees it'),
    }),
    answer: documents.receipt,
    handle: ({ service, query, body, actor }) => order(service, query.gateway, body, actor),
  }),
  route({
    id: 'resumeGateway',
    method: 'DELETE',
    path: `${PATH}/hold`,
    summary: "Ends one home's release or exclusion, from the next plan",
    query: named,
    answer: documents.receipt,
    handle: ({ service, query, actor }) => order(service, query.gateway, { hold: null, note: '' }, actor),
  }),
];

function order(service: CoordinatorService, id: string, given: HoldOrder, actor: Actor): documents.Receipt {
  const { isAggregator, connected, feeder } = pageOf(service, id);
  if (isAggregator && given.hold)
    throw new UserError(`${id} is an aggregator; its homes can be released only with the whole fleet`);
  service.gateways.setHold(id, given, actor);
  const meter = service.policy.feeders.list.find(({ name }) => name === feeder)?.meter;
  const isUncounted = given.hold === 'excluded' && feeder !== null && (meter === undefined || meter === id);
  const warnings = [
    connected === false && `${id} is not connected, and is told when it is back`,
    isUncounted && `the limit of the feeder "${feeder}" no longer allows for the load that ${id} measures`,
    !given.hold && service.policy.released && 'the whole fleet is still released',
  ];
  return receiptOf(
    service,
    warnings.filter((warning) => warning !== false),
  );
}

function pageOf(service: CoordinatorService, id: string): GatewayPage {
  const { store, gatewayHistory, coordinator, config, policy } = service;
  const { rounds } = service.settings;
  const record = store.gateways.get(id);
  const gateway = service.gateways.get(id);
  if (!record && !service.gateways.knows(id)) {
    const hint = config.aggregators.length > 0 ? '; a home behind an aggregator is known only to that aggregator' : '';
    throw new HttpError(404, `no gateway "${id}" is known${hint}`);
  }
  const { details, states = [], heardAtMs = 0 } = record ?? {};
  const offeredAtMs = gateway.lastPlan ? Date.parse(gateway.lastPlan) - 1000 * rounds.leadSeconds : 0;
  const storedMs = Math.max(heardAtMs, offeredAtMs);
  const seenByBroker = service.certificateEnds().find(({ holder, name }) => holder === 'gateway' && name === id);
  const certificateEndMs = seenByBroker?.expiresMs ?? details?.certificateEndMs;
  const reading = gatewayHistory.readingOf(id);
  return {
    ...gateway,
    lastHeard: gateway.lastHeard ?? (storedMs > 0 ? isoOf(storedMs) : null),
    isAggregator: config.aggregators.includes(id),
    feeder: policy.feeders.list.find(({ gateways, meter }) => meter === id || gateways.includes(id))?.name ?? null,
    canForget: coordinator.pool.isAway(id),
    certificateEnd: certificateEndMs ? isoOf(certificateEndMs) : null,
    states: states.map(({ timeMs, ...change }) => ({ time: isoOf(timeMs), ...change })).reverse(),
    powers: service.settlement
      .powersOf(id, service.step)
      .map(({ timeMs, ...powers }) => ({ time: isoOf(timeMs), ...powers })),
    details: details
      ? {
          time: isoOf(details.receivedAtMs),
          node: details.node,
          inverter: details.inverter,
          clockErrorSeconds: roundTo((details.timeMs - details.receivedAtMs) / 1000, 1),
          warnings: details.warnings.map(({ ageSeconds, ...warning }) => ({
            time: isoOf(details.receivedAtMs - 1000 * ageSeconds),
            ...warning,
          })),
          reading: reading
            ? {
                setpointKw: reading.setpointKw ?? null,
                cellKw: reading.cellKw ?? null,
                socPercent: reading.socPercent ?? null,
              }
            : null,
        }
      : null,
  };
}
