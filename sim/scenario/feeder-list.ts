import * as z from 'zod';
import { feederName, problemOfParent } from '../../central/feeders/list.ts';
import { MAX_FEEDERS } from '../../central/optimiser/firm-limits.ts';
import { MAX_FLEET_KW } from '../../central/tube/limit.ts';
import * as setting from '../../shared/config/fields.ts';
import { periodKeys } from './fault-list.ts';

const MAX_LISTED_HOMES = 100_000;
const limitKw = z.number().min(-MAX_FLEET_KW).max(MAX_FLEET_KW);

const feeder = z
  .strictObject({
    name: feederName,
    parent: feederName.optional(),
    homes: z.array(z.int().min(1)).max(MAX_LISTED_HOMES).default([]),
    lowerKw: limitKw.optional(),
    upperKw: limitKw.optional(),
    otherHomes: z.int().min(0).max(1000).default(0),
    meter: z.boolean().default(false),
    meterFailures: z.array(z.strictObject(periodKeys)).max(1000).default([]),
  })
  .refine(({ lowerKw = -Infinity, upperKw = Infinity }) => lowerKw <= upperKw, {
    path: ['lowerKw'],
    message: 'must not be above upperKw',
    ...setting.whenValid('lowerKw', 'upperKw'),
  })
  .refine(({ meter, meterFailures }) => meter || meterFailures.length === 0, {
    path: ['meterFailures'],
    message: 'needs meter: true',
    ...setting.whenValid('meter', 'meterFailures'),
  });

export const feederListSchema = z
  .array(feeder)
  .max(MAX_FEEDERS)
  .default([])
  .transform((entries, context) => {
    const flag = (path: (string | number)[], message: string): void =>
      context.addIssue({ code: 'custom', path, message });
    const byName = new Map(entries.toReversed().map((entry) => [entry.name, entry]));
    const feederOfHome = new Map<number, string>();
    for (const [index, entry] of entries.entries()) {
      if (byName.get(entry.name) !== entry) flag([index, 'name'], `there is already a feeder ${entry.name}`);
      const problem = problemOfParent(entry, byName);
      if (problem) flag([index, 'parent'], problem);
      for (const [place, home] of entry.homes.entries()) {
        const other = feederOfHome.get(home);
        feederOfHome.set(home, entry.name);
        if (other === undefined) continue;
        flag(
          [index, 'homes', place],
          `home ${home} is already in ${other}; list it only in the lowest feeder it is on`,
        );
        break;
      }
    }
    return entries;
  });
