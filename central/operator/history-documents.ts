import * as z from 'zod';
import { step } from './documents.ts';

// What the API sends of flexibility and of stored days. The page shares these types, so nothing of Node may be imported.

const time = z.iso.datetime();
const date = z.iso.date();

export const flexibility = z.object({
  time: time.nullable().describe('The start of the latest plan, from which the figures count; null if there is none'),
  homes: z.number().describe('The homes that the plan counted'),
  coveredHomes: z.number().describe('Those whose battery is steered, and has said what it could do'),
  totals: z
    .object({
      held: z.array(
        z.object({
          hours: z.number(),
          giveKw: z.number().describe('The discharge that the batteries could keep up for so long'),
          takeKw: z.number().describe('The same for charging'),
          plannedKw: z.number().describe('Their mean power over that time in the plan; positive for charging'),
        }),
      ),
      giveKwh: z.number().describe('The energy that they could give within the horizon, at any pace'),
      takeKwh: z.number(),
    })
    .nullable()
    .describe('Sums over coveredHomes, against idle batteries and before any firm limit; null for fewer than three'),
});

export const days = z.object({
  today: date,
  first: date.nullable().describe('null, like the others, if there is none'),
  last: date.nullable(),
  previous: date.nullable(),
  next: date.nullable(),
});

const tubeTime = z.object({
  insideMinutes: z.number(),
  aboveMinutes: z.number(),
  belowMinutes: z.number(),
  unboundedMinutes: z.number(),
  unmeasuredMinutes: z.number().describe('With bounds, but with readings of fewer than 90 % of the homes'),
  unplannedMinutes: z.number(),
  aboveKwh: z.number().describe('In total'),
  belowKwh: z.number(),
});

export const day = z.object({
  date,
  from: time,
  until: time,
  feeders: z.array(z.string()).describe('Those that have a recorded step on that date'),
  tube: z.array(step).nullable().describe("The fleet's steps with the tube's bounds; null for a feeder"),
  firm: z.array(step).describe("The fleet's steps with its firm limit, or the feeder's with its limit"),
  summary: tubeTime.describe("Measured demand against the tube, or against the feeder's limit"),
});

export type Flexibility = z.infer<typeof flexibility>;
export type Days = z.infer<typeof days>;
export type TubeTime = z.infer<typeof tubeTime>;
export type Day = z.infer<typeof day>;
