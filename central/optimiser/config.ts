import * as z from 'zod';
import * as setting from '../../shared/config/fields.ts';
import { tubeSchema } from '../tube/schedule.ts';
import type { Preference } from './preference.ts';

/** The keys of the objective, shared by a coordinator's config and a scenario. */
export const objectiveSettings = {
  kappa: z.number().min(0).max(1).optional(),
  maxViolation: z.number().min(0).max(1e9).optional(),
  householdWeight: z.number().min(0).max(1e6).default(0),
  tube: tubeSchema,
};

interface PreferenceKeys {
  readonly kappa?: number | undefined;
  readonly maxViolation?: number | undefined;
}

export const oneOfKappaAndRule = z.refine<PreferenceKeys>(
  ({ kappa, maxViolation }) => kappa === undefined || maxViolation === undefined,
  {
    path: ['maxViolation'],
    message: 'chooses kappa anew at each step, so leave kappa out',
    ...setting.whenValid(),
  },
);

export function preferenceOf({ kappa = 0.5, maxViolation }: PreferenceKeys): Preference {
  return maxViolation === undefined ? kappa : { maxViolation };
}
