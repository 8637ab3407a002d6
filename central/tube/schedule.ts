import * as z from 'zod';
import * as setting from '../../shared/config/fields.ts';
import { MAX_HOME_KW } from '../../shared/protocol/messages.ts';
import type { TimeSteps } from '../../shared/time/steps.ts';
import { type Bounds, MAX_FLEET_KW } from './limit.ts';

const MAX_ENTRIES = 40_000;

/** Each entry holds from its time until the next one's. */
function tubeWithin(mostKw: number, key: string): z.ZodType<Tube> {
  const boundKw = z.number().min(-mostKw).max(mostKw).optional();
  const entry = z
    .strictObject({ from: setting.instant.optional(), lowerKw: boundKw, upperKw: boundKw })
    .refine(({ lowerKw = -Infinity, upperKw = Infinity }) => lowerKw <= upperKw, {
      path: ['lowerKw'],
      message: 'must not be above upperKw',
      ...setting.whenValid('lowerKw', 'upperKw'),
    });
  return z
    .array(entry)
    .max(MAX_ENTRIES)
    .default([])
    .transform((entries, context) => {
      const tube = entries
        .map(({ from, lowerKw = -Infinity, upperKw = Infinity }, index) => ({
          index,
          fromMs: from?.timeMs ?? 0,
          lowerKw,
          upperKw,
        }))
        .sort((a, b) => a.fromMs - b.fromMs);
      tube.forEach(({ index, fromMs }, place) => {
        if (fromMs !== tube[place - 1]?.fromMs) return;
        context.addIssue({
          code: 'custom',
          path: [index, 'from'],
          message: `repeats that of ${key}[${tube[place - 1].index}]`,
        });
      });
      return tube;
    });
}

/** Bounds on the mean demand per home. */
export const tubeSchema = tubeWithin(MAX_HOME_KW, 'tube');
export const firmTubeSchema = tubeWithin(MAX_HOME_KW, 'firmTube');
/** Bounds on the fleet's total demand. */
export const fleetTubeSchema = tubeWithin(MAX_FLEET_KW, 'fleetTube');
/** Bounds on a feeder's total demand. */
export const totalsSchema = tubeWithin(MAX_FLEET_KW, 'tube');

/** In order of time. */
export type Tube = readonly { readonly fromMs: number; readonly lowerKw: number; readonly upperKw: number }[];

/** A step takes the entry that is in force at its start. Before the first entry there are no bounds. */
export function boundsOf(tube: Tube, timeSteps: TimeSteps, firstStep: number, steps: number): Bounds {
  const lowerKw = new Float64Array(steps).fill(-Infinity);
  const upperKw = new Float64Array(steps).fill(Infinity);
  for (let n = 0, next = 0; n < steps; n++) {
    while (next < tube.length && tube[next].fromMs <= timeSteps.startMs(firstStep + n)) next++;
    if (next === 0) continue;
    lowerKw[n] = tube[next - 1].lowerKw;
    upperKw[n] = tube[next - 1].upperKw;
  }
  return { lowerKw, upperKw };
}
