import * as z from 'zod';
import * as setting from '../../shared/config/fields.ts';
import { UserError } from '../../shared/errors.ts';
import { DATE_ORDERS } from '../../shared/files/csv/stamps.ts';
import { timezone } from '../../shared/time/time-zone.ts';
import * as documents from '../operator/documents.ts';
import { MAX_EDITS } from '../operator/tube-ledger.ts';
import type { CoordinatorService } from '../service.ts';
import { limitKeys, type Per, per, totalKeys, validLimit, type Window } from '../tube/limit.ts';
import { endOf, type TubeSources } from '../tube/resolve.ts';
import { type Review, reviewChange } from '../tube/review.ts';
import { MAX_UPLOAD_BYTES } from '../tube/upload.ts';
import { readUploadInWorker } from '../tube/upload-queue.ts';
import { HttpError } from './access.ts';
import { receiptOf } from './receipt.ts';
import { type Route, route, timeInQuery, uploadKeys } from './route.ts';
import { feederNamed, SCOPES, type Scope, type ScopedCall } from './scopes.ts';
import { previewOf, tubeOf } from './views.ts';

const { orNull } = setting;

/** A client may send back the nulls that it was given. */
const editKeys = {
  from: orNull(setting.instant).describe('With its UTC offset. By default, now'),
  until: orNull(setting.instant).describe('By default the edit applies until it is removed'),
  lowerKw: orNull(limitKeys.lowerKw),
  upperKw: orNull(limitKeys.upperKw),
};
type EditKeys = Partial<z.infer<z.ZodObject<typeof editKeys>>> & { per: Per };

const listedKeys = {
  id: z.int().optional().describe('An edit that is sent back unchanged keeps its id and its author'),
  by: z.string().optional().describe('Ignored'),
};

const kwInQuery = z.string().trim().min(1).transform(Number).pipe(limitKeys.upperKw.unwrap()).optional();
const previewKeys = { from: timeInQuery, until: timeInQuery, lowerKw: kwInQuery, upperKw: kwInQuery };

const timeKeys = {
  timezone: timezone.optional().describe("For times with no UTC offset. By default the config's timezone"),
  dateOrder: z.enum(DATE_ORDERS).optional(),
};

export const TUBE_ROUTES: readonly Route[] = SCOPES.flatMap(routesOf);

function routesOf(scope: Scope): Route[] {
  const { path, note, subjectOf } = scope;
  const isFeeder = scope.limitKeys === totalKeys;
  const perKey = {
    per: scope.limitKeys.per.describe("Whether the bounds are on the mean per home, or on the fleet's total"),
  };
  const uploadPer = isFeeder ? totalKeys.per : per.optional().describe('By default what the header says, or else home');
  return [
    route({
      id: `getTube${scope.id}`,
      method: 'GET',
      path: `${path}/tube`,
      summary: `The tube edits that have not expired, and the uploaded tube${note}`,
      answer: documents.tube,
      handle: (call) => tubeOf(subjectOf(call).tube),
    }),
    route({
      id: `previewEdit${scope.id}`,
      method: 'GET',
      path: `${path}/tube/preview`,
      summary: `The bounds and warnings that an edit would give, for up to its first week. Nothing is changed${note}`,
      query: z.strictObject({ ...previewKeys, ...perKey }).check(validLimit),
      answer: documents.preview,
      handle: async (call) =>
        previewOf(
          call.service,
          subjectOf(call).homes,
          await reviewOfEdit(scope, call, newWindowOf(call.query, call.service)),
        ),
    }),
    route({
      id: `addEdit${scope.id}`,
      method: 'POST',
      path: `${path}/tube/edits`,
      summary: `Sets one or both bounds for a period, overriding the config, the upload and earlier edits${note}`,
      body: z.strictObject({ ...editKeys, ...perKey }).check(validLimit),
      answer: documents.editReceipt,
      handle: async (call) => {
        const { service, body, actor } = call;
        const window = newWindowOf(body, service);
        const review = reviewOfEdit(scope, call, window);
        const id = subjectOf(call).tube.addEdit(window, actor);
        return { ...receiptOf(service, (await review).warnings), id };
      },
    }),
    route({
      id: `replaceEdits${scope.id}`,
      method: 'PUT',
      path: `${path}/tube/edits`,
      summary: `Replaces all edits at once. Where two overlap, the later in the list wins${note}`,
      body: z.strictObject({
        edits: z.array(z.strictObject({ ...editKeys, ...perKey, ...listedKeys }).check(validLimit)).max(MAX_EDITS),
        upload: z.unknown().optional().describe('Ignored, so that the answer of GET /tube can be sent back'),
      }),
      answer: documents.receipt,
      handle: async (call) => {
        const { service, body, actor } = call;
        const { tube } = subjectOf(call);
        const edits = body.edits.map((one, n) => ({ ...windowOf(one, service, `edits.${n}.until`), id: one.id }));
        const review = reviewOf(scope, call, { edits }, edits, tube.edits);
        tube.replaceEdits(edits, actor);
        return receiptOf(service, (await review).warnings);
      },
    }),
    route({
      id: `removeEdit${scope.id}`,
      method: 'DELETE',
      path: `${path}/tube/edits/{id}`,
      summary: `Removes one edit${note}`,
      query: z.strictObject({ id: z.coerce.number().int().min(1) }),
      answer: documents.receipt,
      handle: ({ service, feeder, query: { id }, actor }) => {
        if (!subjectOf({ service, feeder }).tube.removeEdit(id, actor))
          throw new HttpError(404, `there is no edit ${id}, or it has expired`);
        return receiptOf(service);
      },
    }),
    route({
      id: `uploadTube${scope.id}`,
      method: 'PUT',
      path: `${path}/tube/upload`,
      summary: `Uploads a CSV of times and bounds, replacing any earlier upload${note}`,
      query: z.strictObject({ ...uploadKeys('tube.csv'), per: uploadPer, ...timeKeys }),
      file: { mediaType: 'text/csv', maxBytes: MAX_UPLOAD_BYTES },
      answer: documents.receipt,
      handle: async (call) => {
        const { service, query, bytes, actor } = call;
        const { per, windows, warnings } = await readUploadInWorker(bytes, {
          ...query,
          timezone: query.timezone ?? service.config.timezone,
          feeder: isFeeder
            ? { name: feederNamed(service, call.feeder).name, all: [...service.policy.feeders.byName.keys()] }
            : undefined,
        });
        // Yesterday's file, sent by mistake, must not wipe out today's.
        if (windows.every(({ untilMs }) => endOf(untilMs) <= service.parts.clock.nowMs())) {
          throw new UserError('the upload: all of its rows lie in the past');
        }
        // Only now, since the list of feeders may have changed while the file was read.
        const { tube } = subjectOf(call);
        const review = reviewOf(scope, call, { upload: windows }, windows, tube.upload?.windows);
        tube.setUpload({ name: query.name, by: actor.name, per, windows }, actor);
        return receiptOf(service, [...warnings, ...(await review).warnings]);
      },
    }),
    route({
      id: `removeUpload${scope.id}`,
      method: 'DELETE',
      path: `${path}/tube/upload`,
      summary: `Removes the upload${note}`,
      answer: documents.receipt,
      handle: ({ service, feeder, actor }) => {
        subjectOf({ service, feeder }).tube.setUpload(undefined, actor);
        return receiptOf(service);
      },
    }),
  ];
}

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
  if (endOf(window.untilMs) <= service.parts.clock.nowMs()) throw new UserError('until: must be after now');
  return window;
}

function reviewOfEdit(scope: Scope, call: ScopedCall, window: Window): Promise<Review> {
  return reviewOf(scope, call, { edits: [...scope.subjectOf(call).tube.sources.edits, window] }, [window]);
}

/** Call it before the change is made. The change need not wait for the result. */
function reviewOf(
  { noun, subjectOf }: Scope,
  call: ScopedCall,
  changed: Partial<TubeSources>,
  added: readonly Window[],
  removed: readonly Window[] = [],
): Promise<Review> {
  const { settings, step } = call.service;
  const { tube, homes, range } = subjectOf(call);
  const before = tube.sources;
  const after = { ...before, ...changed, edits: tube.asApplied(changed.edits ?? before.edits) };
  const fleet = { timeSteps: settings.timeSteps, firstStep: step, homes, range: range() };
  return reviewChange({ before, after, added, removed, noun, ...fleet });
}
