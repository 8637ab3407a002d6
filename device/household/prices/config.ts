import * as z from 'zod';
import { DATE_ORDERS } from '../../../shared/files/csv/stamps.ts';
import { timezone } from '../../../shared/time/time-zone.ts';
import { priceUnitIn } from './units.ts';

/** Per kWh, in any currency. */
export const MAX_PRICE = 10_000;

export const price = z.number().min(-MAX_PRICE).max(MAX_PRICE);
const factor = z.number().min(-1000).max(1000);
const name = z.string().min(1).max(200);

/** How a price file is read. See docs/guides/prices.md. */
export const priceFileKeys = {
  column: name.optional(),
  exportColumn: name.optional(),
  zone: name.optional(),
  unit: name.refine(priceUnitIn, 'must be a unit such as EUR/kWh, ct/kWh, p/kWh or EUR/MWh').optional(),
  importFactor: factor.optional(),
  importSurcharge: price.optional(),
  exportFactor: factor.optional(),
  exportSurcharge: price.optional(),
  timezone: timezone.optional(),
  stamps: z.enum(['start', 'end']).optional(),
  dateOrder: z.enum(DATE_ORDERS).optional(),
};

export type PriceFileSettings = z.infer<z.ZodObject<typeof priceFileKeys>>;
