import * as z from 'zod';

// What the API sends of flexibility and of stored days. The page shares these types, so nothing of Node may be imported.

const time = z.iso.datetime();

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

export type Flexibility = z.infer<typeof flexibility>;
