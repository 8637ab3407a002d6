import * as z from 'zod';
import { gateway } from './documents.ts';

// What the API sends of one gateway. The page shares this type, so nothing of Node may be imported here.

const time = z.iso.datetime();
const kw = z.number().nullable();

export const gatewayPage = gateway.extend({
  lastHeard: time.nullable().describe('When it last reported. After a restart, it may have been up to a step later'),
  isAggregator: z.boolean(),
  feeder: z.string().nullable(),
  canForget: z.boolean().describe('It is gone, or has not been heard for over a step'),
  certificateEnd: time.nullable(),
  states: z.array(z.object({ time, state: z.string(), reason: z.string() })).describe('The last 30, the latest first'),
  powers: z
    .array(
      z.object({
        time,
        commandedKw: kw.describe('The plan plus movedKw; null if the battery was not steered'),
        movedKw: z.number().describe('How far the gateway left the plan on purpose'),
        measuredKw: z.number(),
      }),
    )
    .describe("The battery's mean AC power in the last 48 steps, to 10 W; positive for charging"),
  details: z
    .object({
      time: time.describe('When they arrived'),
      node: z.string().describe('The version of Node.js'),
      inverter: z.object({ maker: z.string(), model: z.string(), firmware: z.string() }).nullable(),
      clockErrorSeconds: z
        .number()
        .describe("The gateway's clock less the coordinator's, and less the network's delay"),
      warnings: z.array(z.object({ time: time.describe('When it last came'), text: z.string(), count: z.int() })),
      reading: z
        .object({
          setpointKw: kw.describe('At the cells; null if the battery is left to its inverter, or cellKw is null'),
          cellKw: kw.describe('null if the household sends no live reports'),
          socPercent: z.number().nullable().describe('null unless the household shows its charge'),
        })
        .nullable()
        .describe('Only in the answer to an inquiry, and kept for ten minutes'),
    })
    .nullable()
    .describe('null if it has sent none, as version 0.1.0 and aggregators do not'),
});

export type GatewayPage = z.infer<typeof gatewayPage>;
