import * as z from 'zod';
import * as setting from '../../../shared/config/fields.ts';
import { roundTo } from '../../../shared/numbers.ts';
import type { Nameplate, Reading } from '../inverter.ts';
import { dumpSchema } from './register-dump.ts';

// docs/guides/commissioning.md describes the format.

/** A figure that had no value is left out. */
const figures = z.record(z.string(), z.union([z.number(), z.boolean()]));

const moment = z.strictObject({
  name: z.string(),
  /** What the driver made of the registers at the time. */
  reading: figures,
  /** The inverter's link, and then the meter's if it has its own. */
  dumps: z.array(dumpSchema).min(1).max(2),
});

export const reportSchema = z.strictObject({
  version: setting.formatVersion,
  source: z.enum(['hardware', 'simulator']),
  evenkeel: z.string(),
  maker: z.string(),
  model: z.string(),
  firmware: z.string().optional(),
  /** The keys of the config's `inverter` that say how to read the registers. */
  inverter: z.looseObject({ profile: z.string(), meter: z.looseObject({ profile: z.string() }).optional() }),
  battery: z.record(z.string(), z.number()),
  nameplate: figures,
  passed: z.boolean(),
  checks: z.array(
    z.strictObject({
      name: z.string(),
      result: z.enum(['passed', 'failed', 'warning', 'skipped']),
      detail: z.string().optional(),
    }),
  ),
  moments: z.array(moment).min(1).max(10),
});

export type Report = z.infer<typeof reportSchema>;
export type Figures = z.infer<typeof figures>;

/** Stands for a user's own profile, whose path may hold a name. */
export const OWN_PROFILE = 'own';

export function nameplateFigures({ hasBattery, capacityKwh, maxChargeKw, maxDischargeKw }: Nameplate): Figures {
  return rounded({ hasBattery, capacityKwh, maxChargeKw, maxDischargeKw });
}

export function readingFigures(reading: Reading): Figures {
  const { socPercent, reservePercent, batteryKw, gridKw, pvKw, forced, setpointKw, isOnGrid } = reading;
  return rounded({ socPercent, reservePercent, batteryKw, gridKw, pvKw, forced, setpointKw, isOnGrid });
}

function rounded(values: Record<string, number | boolean | null | undefined>): Figures {
  const known = Object.entries(values).flatMap(([key, value]) =>
    value === null || value === undefined ? [] : [[key, typeof value === 'number' ? roundTo(value, 4) : value]],
  );
  return Object.fromEntries(known);
}
