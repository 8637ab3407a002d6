import * as z from 'zod';

/** An offer says what power its battery can hold for each of these times. */
const HOLD_HOURS = [1, 2, 4];

/** The times that fit the horizon, each with the whole steps that cover it. */
export function holdTimesOf(stepMinutes: number, horizon: number): { hours: number; steps: number }[] {
  return HOLD_HOURS.map((hours) => ({ hours, steps: Math.ceil((60 * hours) / stepMinutes) })).filter(
    ({ steps }) => steps <= horizon,
  );
}

/**
 * What a battery could do from a plan's start, on its AC side. A power is negative if the household's limits force the
 * battery the other way. An aggregator sends means over `homes`.
 */
export const flexibility = z.object({
  giveKw: z.array(z.number()).max(HOLD_HOURS.length),
  takeKw: z.array(z.number()).max(HOLD_HOURS.length),
  giveKwh: z.number().min(0),
  takeKwh: z.number().min(0),
  homes: z.int().min(1).optional(),
});

export type Flexibility = z.infer<typeof flexibility>;
