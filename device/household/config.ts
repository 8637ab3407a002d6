import * as z from 'zod';
import * as setting from '../../shared/config/fields.ts';
import { MAX_HOME_KW } from '../../shared/protocol/messages.ts';
import { MAX_PRICE, price, priceFileKeys } from './prices/config.ts';
import { validWindow, windowKeys } from './windows.ts';

const MAX_ENTRIES = 200;

const percent = z.number().min(0).max(100);
const limitKw = z.number().min(0).max(MAX_HOME_KW);

const limitKeys = {
  reservePercent: percent.optional(),
  ceilingPercent: percent.optional(),
  importLimitKw: limitKw.optional(),
  exportLimitKw: limitKw.optional(),
  gridCharging: z.boolean().optional(),
  batteryExport: z.boolean().optional(),
  paused: z.boolean().optional(),
};

const reserveUnderCeiling = z.refine<{ reservePercent?: number | undefined; ceilingPercent?: number | undefined }>(
  ({ reservePercent = 0, ceilingPercent = 100 }) => reservePercent <= ceilingPercent,
  {
    path: ['reservePercent'],
    message: 'must not be above ceilingPercent',
    ...setting.whenValid('reservePercent', 'ceilingPercent'),
  },
);

const priceKeys = { importPrice: price.optional(), exportPrice: price.optional() };

const tariff = z
  .strictObject({
    ...priceKeys,
    periods: z
      .array(z.strictObject({ ...windowKeys, ...priceKeys }).check(validWindow))
      .max(MAX_ENTRIES)
      .default([]),
    file: setting.path.optional(),
    ...priceFileKeys,
  })
  .refine(
    (keys) =>
      keys.file !== undefined ||
      Object.entries(keys).every(([key, value]) => !(key in priceFileKeys) || value === undefined),
    {
      path: ['file'],
      message: 'is missing; a column, zone, unit, factor, surcharge or setting for times applies only to a price file',
      ...setting.whenValid(),
    },
  )
  .refine(({ importPrice, file }) => importPrice !== undefined || file !== undefined, {
    path: ['importPrice'],
    message: 'is missing; it is the price outside the periods, and may be left out only with a file',
    ...setting.whenValid(),
  });

/** What a household wants of its own battery. See docs/guides/household.md. */
export const householdSchema = z
  .strictObject({
    ...limitKeys,
    schedule: z
      .array(z.strictObject({ ...windowKeys, ...limitKeys }).check(validWindow, reserveUnderCeiling))
      .max(MAX_ENTRIES)
      .default([]),
    wearCostPerKwh: z.number().min(0).max(MAX_PRICE).default(0),
    tariff: tariff.optional(),
    liveReports: z.boolean().optional(),
    showCharge: z.boolean().optional(),
    reportFlexibility: z.boolean().optional(),
  })
  .check(reserveUnderCeiling);

export type HouseholdSettings = z.infer<typeof householdSchema>;
export type LimitSettings = z.infer<z.ZodObject<typeof limitKeys>>;
