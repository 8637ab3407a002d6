import * as z from 'zod';
import * as documents from '../operator/documents.ts';
import { objectiveSettings, preferenceOf } from '../optimiser/config.ts';
import type { CoordinatorService } from '../service.ts';
import { HttpError } from './access.ts';
import { type Route, route } from './route.ts';

const preference = z
  .strictObject({ kappa: objectiveSettings.kappa, maxViolation: objectiveSettings.maxViolation })
  .refine(({ kappa, maxViolation }) => (kappa === undefined) !== (maxViolation === undefined), {
    message: 'give either kappa or maxViolation',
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

export function refuseOnStandby({ standby }: CoordinatorService): void {
  if (standby?.refusal) throw new HttpError(409, standby.refusal);
}

export function receiptOf(
  { store, coordinator, standby, parts }: CoordinatorService,
  given: readonly string[] = [],
): documents.Receipt {
  const warnings = [...given];
  if (store.problem) warnings.push(`the change is in force, but may not survive a restart: ${store.problem}`);
  if (coordinator.isStandingBy && (standby?.election.leads ?? true))
    warnings.push('this coordinator is on standby; the gateways follow another');
  if (parts.brokerProblem?.()) warnings.push('the change reaches no gateway until the broker is back');
  return { saved: store.problem === undefined, warnings };
}
