import * as z from 'zod';
import * as documents from '../operator/documents.ts';
import { objectiveSettings, preferenceOf } from '../optimiser/config.ts';
import { receiptOf, refuseOnStandby } from './receipt.ts';
import { type Route, route } from './route.ts';

const preference = z
  .strictObject({ kappa: objectiveSettings.kappa, maxViolation: objectiveSettings.maxViolation })
  .refine(({ kappa, maxViolation }) => (kappa === undefined) !== (maxViolation === undefined), {
    message: 'give either kappa or maxViolation',
  });

export const POLICY_ROUTES: readonly Route[] = [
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
    summary: 'Tells every gateway at once to release its battery, or resumes control from the next plan',
    onStandby: true,
    body: z.strictObject({ released: z.boolean() }),
    answer: documents.receipt,
    handle: ({ service, body, actor }) => {
      if (!body.released) refuseOnStandby(service);
      service.setReleased(body.released, actor);
      return receiptOf(service);
    },
  }),
];
