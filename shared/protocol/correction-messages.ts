import * as z from 'zod';
import { count, header, homeCount, homeKw } from './fields.ts';
import { CURVE_POINTS, MOST_PRICE } from './price-curve.ts';

// The messages within a step.

const stepPrice = z.object({ price: z.number().min(-MOST_PRICE).max(MOST_PRICE) });
/** A price for the rest of a plan's first step. `timeMs` orders these messages, and starts the time to their lapse. */
const correction = z.object({
  ...header,
  type: z.literal('correction'),
  timeMs: count,
  ...stepPrice.shape,
  /** For a split shard, in place of `price`. */
  parts: z.array(stepPrice).optional(),
});

/** The meter less the committed demand. An aggregator sends means over `homes`. */
const meanDeparture = z.object({
  /** A price curve: what the departure would be now at each price. */
  departureKw: z.array(homeKw).length(CURVE_POINTS),
  /** Measured since the step began. */
  departureKwh: homeKw,
  homes: homeCount.optional(),
  correctingHomes: homeCount.optional(),
});
/** As of `timeMs` in a plan's first step. */
const departure = z.object({
  ...header,
  type: z.literal('departure'),
  timeMs: count,
  ...meanDeparture.shape,
  /** The meter cannot be read or trusted, so `departureKw` says nothing. */
  isUnknown: z.boolean().optional(),
  parts: z.array(meanDeparture).optional(),
});

export const correctionSchemas = { down: { correction }, up: { departure } };

export type Correction = z.infer<typeof correction>;
export type Departure = z.infer<typeof departure>;
export type MeanDeparture = z.infer<typeof meanDeparture>;
