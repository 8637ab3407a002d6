import * as z from 'zod';
import * as setting from '../../shared/config/fields.ts';
import { UserError } from '../../shared/errors.ts';
import { timezone } from '../../shared/time/time-zone.ts';
import * as documents from '../operator/documents.ts';
import { MAX_EDITS } from '../operator/policy.ts';
import { objectiveSettings, preferenceOf } from '../optimiser/config.ts';
import type { CoordinatorService } from '../service.ts';
import { limitKeys, per, validLimit, type Window } from '../tube/limit.ts';
import { endOf } from '../tube/resolve.ts';
import { MAX_UPLOAD_BYTES, readUpload } from '../tube/upload.ts';
import { HttpError } from './access.ts';
import { type Route, route } from './route.ts';

/** A client may send back the nulls that it was given. */
const orNull = <Value>(schema: z.ZodType<Value>): z.ZodType<Value | undefined> =>
  schema.nullish().transform((value) => value ?? undefined);

const edit = z
  .strictObject({
    from: orNull(setting.instant).describe('With its UTC offset. By default, now'),
    until: orNull(setting.instant).describe('By default the edit applies until it is removed'),
    lowerKw: orNull(limitKeys.lowerKw),
    upperKw: orNull(limitKeys.upperKw),
    per: limitKeys.per.describe("Whether the bounds are on the mean per home, or on the fleet's total"),
  })
  .check(validLimit);

const preference = z
  .strictObject({ kappa: objectiveSettings.kappa, maxViolation: objectiveSettings.maxViolation })
  .refine(({ kappa, maxViolation }) => (kappa === undefined) !== (maxViolation === undefined), {
    message: 'give either kappa or maxViolation',
  });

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

export const CHANGING_ROUTES: readonly Route[] = [
  route({
    id: 'setPreference',
    method: 'PUT',
    path: '/api/v1/preference',
    summary: 'Sets a fixed kappa, or a limit on tube violation h from which kappa is chosen at each step',
    body: preference,
    answer: documents.receipt,
    handle: ({ service, body, actor }) => {
      service.policy.choose(preferenceOf(body), actor);
      return receiptOf(service);
    },
  }),
  route({
    id: 'resetPreference',
    method: 'DELETE',
    path: '/api/v1/preference',
    summary: "Goes back to the config's preference",
    answer: documents.receipt,
    handle: ({ service, actor }) => {
      service.policy.choose(undefined, actor);
      return receiptOf(service);
    },
  }),
  route({
    id: 'setReleased',
    method: 'PUT',
    path: '/api/v1/release',
    summary: 'Releases every battery to its inverter at once, or resumes control from the next plan',
    body: z.strictObject({ released: z.boolean() }),
    answer: documents.receipt,
    handle: ({ service, body, actor }) => {
      service.setReleased(body.released, actor);
      return receiptOf(service);
    },
  }),
  route({
    id: 'addEdit',
    method: 'POST',
    path: '/api/v1/tube/edits',
    summary: 'Sets one or both bounds for a period, overriding the config, the upload and earlier edits',
    body: edit,
    answer: documents.editReceipt,
    handle: ({ service, body, actor }) => {
      const window = windowOf(body, service, 'until');
      if (endOf(window.untilMs) <= service.settings.timeSteps.startMs(service.step + 1)) {
        throw new UserError('until: must be after the end of this step, which is already planned');
      }
      service.policy.addEdit(window, actor);
      return { ...receiptOf(service, conflictsOf(service)), id: service.policy.edits.at(-1)?.id ?? 0 };
    },
  }),
  route({
    id: 'replaceEdits',
    method: 'PUT',
    path: '/api/v1/tube/edits',
    summary: 'Replaces all edits at once. Where two overlap, the later in the list wins',
    body: z.strictObject({ edits: z.array(edit).max(MAX_EDITS) }),
    answer: documents.receipt,
    handle: ({ service, body, actor }) => {
      const windows = body.edits.map((one, n) => windowOf(one, service, `edits.${n}.until`));
      service.policy.replaceEdits(windows, actor);
      return receiptOf(service, conflictsOf(service));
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
    handle: ({ service, query, bytes, actor }) => {
      const { per, windows, warnings } = readUpload(bytes, {
        ...query,
        timezone: query.timezone ?? service.config.timezone,
        decimalMark: query.decimalMark && ({ point: '.', comma: ',' } as const)[query.decimalMark],
      });
      // Yesterday's file, sent by mistake, must not wipe out today's.
      if (windows.every(({ untilMs }) => endOf(untilMs) <= service.parts.clock.nowMs())) {
        throw new UserError('the upload: all of its rows lie in the past');
      }
      service.policy.setUpload({ name: query.name, by: actor.name, per, windows }, actor);
      return receiptOf(service, [...warnings, ...conflictsOf(service)]);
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

function windowOf({ from, until, ...limit }: z.infer<typeof edit>, service: CoordinatorService, place: string): Window {
  const fromMs = from?.timeMs ?? service.parts.clock.nowMs();
  if (until && until.timeMs <= fromMs) throw new UserError(`${place}: must be after ${from ? '"from"' : 'now'}`);
  return { ...limit, fromMs, untilMs: until?.timeMs ?? null };
}

function conflictsOf(service: CoordinatorService): string[] {
  const steps = service.tubeAhead().filter(({ hasConflict }) => hasConflict).length;
  return steps > 0 ? [`in ${steps} of the steps ahead the two bounds cross, so the tube there is a single value`] : [];
}

function receiptOf(
  { store, coordinator, parts }: CoordinatorService,
  given: readonly string[] = [],
): documents.Receipt {
  const warnings = [...given];
  if (store.problem) warnings.push(`the change is in force, but may not survive a restart: ${store.problem}`);
  if (coordinator.isStandingBy) warnings.push('this coordinator is on standby; the gateways follow another');
  if (parts.brokerProblem?.()) warnings.push('the change reaches no gateway until the broker is back');
  return { saved: store.problem === undefined, warnings };
}
