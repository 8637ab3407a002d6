import type { Open } from '../../shared/protocol/messages.ts';
import { LEAST_KAPPA } from '../optimiser/optimiser.ts';
import type { CoordinatorSettings, Policy } from '../settings.ts';

/** Batteries that are empty all day raise the demand by about half of this, and full ones lower it. */
const HEADROOM_KW = 1;

export type AskedOfHomes = Pick<Open, 'corrects' | 'headroom' | 'asksFlexibility'>;

/** What a plan that will be carried out asks of the homes, so that its errors can be corrected and its flexibility shown. */
export function askedOfHomes(
  { correctsSteps, correctsForecast, asksFlexibility }: CoordinatorSettings,
  { preference }: Policy,
): AskedOfHomes {
  // Under `maxViolation` kappa is not known yet, and headroom that is too heavy for it would break the rule.
  const keepsRoom = correctsForecast !== false && typeof preference === 'number';
  return {
    ...(asksFlexibility && { asksFlexibility }),
    ...(correctsSteps !== false && { corrects: true }),
    ...(keepsRoom && { headroom: 2 * Math.max(preference, LEAST_KAPPA) * HEADROOM_KW }),
  };
}
