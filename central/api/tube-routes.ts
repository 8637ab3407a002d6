import * as z from 'zod';
import * as setting from '../../shared/config/fields.ts';
import { UserError } from '../../shared/errors.ts';
import { timezone } from '../../shared/time/time-zone.ts';
import * as documents from '../operator/documents.ts';
import { MAX_EDITS } from '../operator/policy.ts';
import type { CoordinatorService } from '../service.ts';
import { limitKeys, per, validLimit, type Window } from '../tube/limit.ts';
import { endOf, type TubeSources } from '../tube/resolve.ts';
import { type Review, reviewChange, type TubeChange } from '../tube/review.ts';
import { MAX_UPLOAD_BYTES } from '../tube/upload.ts';
import { readUploadInWorker } from '../tube/upload-queue.ts';
import { HttpError } from './access.ts';
import { receiptOf } from './changing-routes.ts';
import { type Route, route, timeInQuery } from './route.ts';
import { previewOf, tubeOf } from './views.ts';

/** A client may send back the nulls that it was given. */
const orNull = <Value>(schema: z.ZodType<Value>): z.ZodType<Value | undefined> =>
  schema.nullish().transform((value) => value ?? undefined);

const editKeys = {
  from: orNull(setting.instant).describe('With its UTC offset. By default, now'),
  until: orNull(setting.instant).describe('By default the edit applies until it is removed'),
  lowerKw: orNull(limitKeys.lowerKw),
  upperKw: orNull(limitKeys.upperKw),
  per: limitKeys.per.describe("Whether the bounds are on the mean per home, or on the fleet's total"),
};
const edit = z.strictObject(editKeys).check(validLimit);
type EditKeys = Pick<z.infer<typeof edit>, 'per'> & Partial<z.infer<typeof edit>>;

const listedEdit = z
  .strictObject({
    ...editKeys,
    id: z.int().optional().describe('An edit that is sent back unchanged keeps its id and its author'),
    by: z.string().optional().describe('Ignored'),
  })
  .check(validLimit);

const kwInQuery = z.string().trim().min(1).transform(Number).pipe(limitKeys.upperKw.unwrap()).optional();
const editQuery = z
  .strictObject({ from: timeInQuery, until: timeInQuery, lowerKw: kwInQuery, upperKw: kwInQuery, per: editKeys.per })
  .check(validLimit);

const uploadQuery = z.strictObject({
  name: z
    .string()
    .max(200)
    .regex(/^\P{Cc}+$/u, 'must be printable text')
    .default('tube.csv')
    .describe('The name of the upload on the page and in the audit log'),
  per: per.optional().describe('By default what the header says, or else home'),
  timezone: timezone.optional().describe("For times with no UTC offset. By default the config's timezone"),
  dateOrder: z.enum(['dmy', 'mdy', 'ymd']).optional(),
  decimalMark: z.enum(['point', 'comma']).optional(),
});

export const TUBE_ROUTES: readonly Route[] = [
  route({
    id: 'getTube',
    method: 'GET',
    path: '/api/v1/tube',
    summary: 'The tube edits that have not expired, and the uploaded tube',
    answer: documents.tube,
    handle: ({ service }) => tubeOf(service),
  }),
  route({
    id: 'previewEdit',
    method: 'GET',
    path: '/api/v1/tube/preview',
    summary: 'The bounds and warnings that an edit would give, for up to its first week. Nothing is changed',
    query: editQuery,
    answer: documents.preview,
    handle: async ({ service, query }) => previewOf(service, await reviewOfEdit(service, newWindowOf(query, service))),
  }),
  route({
    id: 'addEdit',
    method: 'POST',
    path: '/api/v1/tube/edits',
    summary: 'Sets one or both bounds for a period, overriding the config, the upload and earlier edits',
    body: edit,
    answer: documents.editReceipt,
    handle: async ({ service, body, actor }) => {
      const window = newWindowOf(body, service);
      const review = reviewOfEdit(service, window);
      const id = service.policy.addEdit(window, actor);
      return { ...receiptOf(service, (await review).warnings), id };
    },
  }),
  route({
    id: 'replaceEdits',
    method: 'PUT',
    path: '/api/v1/tube/edits',
    summary: 'Replaces all edits at once. Where two overlap, the later in the list wins',
    body: z.strictObject({
      edits: z.array(listedEdit).max(MAX_EDITS),
      upload: z.unknown().optional().describe('Ignored, so that the answer of GET /tube can be sent back'),
    }),
    answer: documents.receipt,
    handle: async ({ service, body, actor }) => {
      const edits = body.edits.map((one, n) => ({ ...windowOf(one, service, `edits.${n}.until`), id: one.id }));
      const review = reviewOf(service, { edits }, edits, service.policy.edits);
      service.policy.replaceEdits(edits, actor);
      return receiptOf(service, (await review).warnings);
    },
  }),
  route({
    id: 'removeEdit',
    method: 'DELETE',
    path: '/api/v1/tube/edits/{id}',
    summary: 'Removes one edit',
    query: z.strictObject({ id: z.coerce.number().int().min(1) }),
    answer: documents.receipt,
    handle: ({ service, query: { id }, actor }) => {
      if (!service.policy.removeEdit(id, actor)) throw new HttpError(404, `there is no edit ${id}, or it has expired`);
      return receiptOf(service);
    },
  }),
  route({
    id: 'uploadTube',
    method: 'PUT',
    path: '/api/v1/tube/upload',
    summary: 'Uploads a CSV of times and bounds, replacing any earlier upload',
    query: uploadQuery,
    file: { mediaType: 'text/csv', maxBytes: MAX_UPLOAD_BYTES },
    answer: documents.receipt,
    handle: async ({ service, query, bytes, actor }) => {
      const { per, windows, warnings } = await readUploadInWorker(bytes, {
        ...query,
        timezone: query.timezone ?? service.config.timezone,
        decimalMark: query.decimalMark && ({ point: '.', comma: ',' } as const)[query.decimalMark],
      });
      // Yesterday's file, sent by mistake, must not wipe out today's.
      if (windows.every(({ untilMs }) => endOf(untilMs) <= service.parts.clock.nowMs())) {
        throw new UserError('the upload: all of its rows lie in the past');
      }
      const review = reviewOf(service, { upload: windows }, windows, service.policy.upload?.windows);
      service.policy.setUpload({ name: query.name, by: actor.name, per, windows }, actor);
      return receiptOf(service, [...warnings, ...(await review).warnings]);
    },
  }),
  route({
    id: 'removeUpload',
    method: 'DELETE',
    path: '/api/v1/tube/upload',
    summary: 'Removes the upload',
    answer: documents.receipt,
    handle: ({ service, actor }) => {
      service.policy.setUpload(undefined, actor);
      return receiptOf(service);
    },
  }),
];

function windowOf(
  { from, until, lowerKw, upperKw, per }: EditKeys,
  service: CoordinatorService,
  place: string,
): Window {
  const fromMs = from?.timeMs ?? service.parts.clock.nowMs();
  if (until && until.timeMs <= fromMs) throw new UserError(`${place}: must be after ${from ? '"from"' : 'now'}`);
  return { lowerKw, upperKw, per, fromMs, untilMs: until?.timeMs ?? null };
}

function newWindowOf(keys: EditKeys, service: CoordinatorService): Window {
  const window = windowOf(keys, service, 'until');
  if (endOf(window.untilMs) <= service.settings.timeSteps.startMs(service.step + 1)) {
    throw new UserError('until: must be after the end of this step, which is already planned');
  }
  return window;
}

function reviewOfEdit(service: CoordinatorService, window: Window): Promise<Review> {
  return reviewOf(service, { edits: [...service.policy.sources.edits, window] }, [window]);
}

/** Call it before the change is made. The change need not wait for the result. */
function reviewOf(
  service: CoordinatorService,
  changed: Partial<TubeSources>,
  added: readonly Window[],
  removed: readonly Window[] = [],
): Promise<Review> {
  const { policy, settings, step, homes } = service;
  const before = policy.sources;
  const fleet = { timeSteps: settings.timeSteps, nextStep: step + 1, homes, range: rangeOf(service) };
  return reviewChange({ before, after: { ...before, ...changed }, added, removed, ...fleet });
}

/** The extremes of the forecast, with every battery at full power. While no battery is offered, `maxHomeKw`. */
function rangeOf({ timeline: { plan }, coordinator, settings }: CoordinatorService): TubeChange['range'] {
  let batteriesKw = 0;
  for (const { offer } of coordinator.pool.roster.members.values()) batteriesKw += offer.homes * offer.sizeKw;
  if (!plan || batteriesKw === 0) return { lowestKw: -settings.maxHomeKw, highestKw: settings.maxHomeKw };
  const perHomeKw = batteriesKw / plan.homes;
  return { lowestKw: Math.min(...plan.netKw) - perHomeKw, highestKw: Math.max(...plan.netKw) + perHomeKw };
}
