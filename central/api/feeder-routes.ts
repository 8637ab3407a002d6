import * as z from 'zod';
import { quote, UserError } from '../../shared/errors.ts';
import { feederName, type ListedFeeder, listedFeeder, problemsOfList } from '../feeders/list.ts';
import { feederListCsvOf, type UploadedList } from '../feeders/table.ts';
import * as documents from '../operator/documents.ts';
import * as feederDocuments from '../operator/feeder-documents.ts';
import type { Actor } from '../operator/tube-ledger.ts';
import { MAX_FEEDERS } from '../optimiser/firm-limits.ts';
import type { CoordinatorService } from '../service.ts';
import { MAX_UPLOAD_BYTES } from '../tube/upload.ts';
import { readInWorker } from '../tube/upload-queue.ts';
import { feederStatesOf, searchFeeders, warningsOfList } from './feeder-states.ts';
import { receiptOf } from './receipt.ts';
import { checked, type Route, route, uploadKeys } from './route.ts';
import { feederNamed } from './scopes.ts';

export const FEEDER_ROUTES: readonly Route[] = [
  route({
    id: 'getFeeders',
    method: 'GET',
    path: '/api/v1/feeders',
    summary: 'One page of the feeders, by default the nearest to a limit first',
    query: feederDocuments.feederQuery,
    answer: feederDocuments.feeders,
    handle: ({ service, query }) => {
      const { stored, byName } = service.policy.feeders;
      const found = searchFeeders(feederStatesOf(service), byName, query);
      const feeders = found.slice(query.offset, query.offset + query.limit);
      return { source: stored ? ('operator' as const) : ('config' as const), matches: found.length, feeders };
    },
  }),
  route({
    id: 'getFeeder',
    method: 'GET',
    path: '/api/v1/feeders/{feeder}',
    summary: "One feeder's entry in the list",
    answer: feederDocuments.entry,
    handle: ({ service, feeder }) => entryOf(feederNamed(service, feeder)),
  }),
  route({
    id: 'setFeeder',
    method: 'PUT',
    path: '/api/v1/feeders/{feeder}',
    summary: 'Adds a feeder to the list in force, or replaces its entry',
    body: listedFeeder.partial({ name: true }),
    answer: documents.receipt,
    handle: ({ service, feeder, body, actor }) => {
      const name = checked(feederName, feeder, 'the name');
      if ((body.name ?? name) !== name) throw new UserError('name: must be that in the path; a feeder has no other');
      const { list, byName } = service.policy.feeders;
      if (!byName.has(name) && list.length >= MAX_FEEDERS) throw new UserError(`the limit is ${MAX_FEEDERS} feeders`);
      // Last, so that a clash with another entry is found in this one.
      const feeders = [...list.filter((other) => other.name !== name), { ...body, name }];
      refuseProblems(service, feeders, (index) => (feeders[index].name === name ? '' : placeOf(feeders[index])));
      return replace(service, feeders, actor, 'set-feeder', describe({ ...body, name }), name);
    },
  }),
  route({
    id: 'removeFeeder',
    method: 'DELETE',
    path: '/api/v1/feeders/{feeder}',
    summary: 'Takes a feeder off the list in force. Its homes and the feeders below it go to its parent',
    answer: documents.receipt,
    handle: ({ service, feeder, actor }) => {
      const gone = feederNamed(service, feeder);
      const feeders = service.policy.feeders.list.flatMap((other) => {
        if (other.name === gone.name) return [];
        if (other.name === gone.parent) return { ...other, gateways: [...other.gateways, ...gone.gateways] };
        return other.parent === gone.name ? { ...other, parent: gone.parent } : other;
      });
      return replace(service, feeders, actor, 'remove-feeder', quote(gone.name), gone.name);
    },
  }),
  route({
    id: 'getFeederList',
    method: 'GET',
    path: '/api/v1/feeder-list',
    summary: 'The list of feeders that is in force, with their homes',
    answer: feederDocuments.list,
    handle: ({ service }) => {
      const { stored, list } = service.policy.feeders;
      return { by: stored?.by ?? null, feeders: list.map(entryOf) };
    },
  }),
  route({
    id: 'setFeederList',
    method: 'PUT',
    path: '/api/v1/feeder-list',
    summary: "Replaces the list of feeders, overriding the config's",
    body: z.strictObject({
      feeders: z.array(listedFeeder).max(MAX_FEEDERS),
      by: z.string().nullish().describe('Ignored'),
    }),
    answer: documents.receipt,
    handle: ({ service, body: { feeders }, actor }) => {
      refuseProblems(service, feeders, (index) => `feeders.${index}.`);
      return replace(service, feeders, actor, 'set-feeders', 'through the API');
    },
  }),
  route({
    id: 'exportFeederList',
    method: 'GET',
    path: '/api/v1/feeder-list.csv',
    summary: 'The list of feeders that is in force, as a table that can be uploaded again',
    answer: 'text/csv',
    saveAs: 'feeders.csv',
    handle: ({ service }) => feederListCsvOf(service.policy.feeders.list),
  }),
  route({
    id: 'uploadFeederList',
    method: 'PUT',
    path: '/api/v1/feeder-list.csv',
    summary: "Replaces the list of feeders with a table, overriding the config's",
    query: z.strictObject(uploadKeys('feeders.csv')),
    file: { mediaType: 'text/csv', maxBytes: MAX_UPLOAD_BYTES },
    answer: documents.receipt,
    handle: async ({ service, query: { name, decimalMark }, bytes, actor }) => {
      const { aggregators, openadr } = service.config;
      const options = { decimalMark, aggregators, openadr: openadr && { targets: openadr.targets } };
      const { feeders, warnings } = await readInWorker<UploadedList>('feeders/table-worker.js', bytes, options);
      const receipt = replace(service, feeders, actor, 'set-feeders', name);
      return { ...receipt, warnings: [...warnings, ...receipt.warnings] };
    },
  }),
  route({
    id: 'resetFeederList',
    method: 'DELETE',
    path: '/api/v1/feeder-list',
    summary: "Goes back to the config's list of feeders",
    answer: documents.receipt,
    handle: ({ service, actor }) => replace(service, undefined, actor, 'reset-feeders', "the config's list"),
  }),
];

function refuseProblems(
  service: CoordinatorService,
  feeders: ListedFeeder[],
  placeAt: (index: number) => string,
): void {
  const [problem] = [...problemsOfList(feeders, service.config)].sort(
    (a, b) => Number(placeAt(a.path[0]) !== '') - Number(placeAt(b.path[0]) !== ''),
  );
  if (!problem) return;
  const [index, ...keys] = problem.path;
  throw new UserError(`${placeAt(index)}${keys.join('.')}: ${problem.message}`);
}

/** `only` names the one feeder that the operator meant to change. */
function replace(
  service: CoordinatorService,
  feeders: readonly ListedFeeder[] | undefined,
  actor: Actor,
  action: string,
  subject: string,
  only?: string,
): documents.Receipt {
  const { feeders: register } = service.policy;
  for (const feeder of feeders ?? []) {
    // A head meter's gateway is never steered, so this mistake would take a battery out of the fleet.
    if (feeder.meter !== undefined && service.coordinator.pool.roster.members.get(feeder.meter)?.offer.sizeKw)
      throw new UserError(`${placeOf(feeder)}meter: ${feeder.meter} has a battery, so it is a home`);
  }
  const before = { byName: register.byName, isConfigs: !register.stored };
  register.replace(feeders, actor, action, subject);
  return receiptOf(service, warningsOfList(service, before, only));
}

function placeOf({ name }: ListedFeeder): string {
  return `feeder ${quote(name)}: `;
}

function describe({ name, parent, gateways, meter, lowerKw, upperKw, openadrTarget }: ListedFeeder): string {
  const values = Object.entries({ parent, meter, lowerKw, upperKw, openadrTarget, gateways: gateways.length });
  return `${quote(name)} (${values.flatMap(([key, value]) => (value === undefined ? [] : `${key} ${value}`)).join(', ')})`;
}

function entryOf(feeder: ListedFeeder): feederDocuments.Entry {
  const { name, parent = null, gateways, meter = null, lowerKw = null, upperKw = null, openadrTarget = null } = feeder;
  return { name, parent, gateways, meter, lowerKw, upperKw, openadrTarget };
}
