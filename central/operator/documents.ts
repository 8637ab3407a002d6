import * as z from 'zod';

// What the API sends and takes. The page shares these types, so nothing of Node may be imported here.

const time = z.iso.datetime();
const count = z.int().min(0);
const kw = z.number().nullable();
const per = z.enum(['home', 'fleet']);

export const step = z
  .object({
    time: time.describe('When the step begins'),
    minutes: count,
    homes: z.number().nullable().describe('The homes that the plan counted, silent ones included'),
    measuredHomes: z.number().nullable().describe('The homes whose meter readings are averaged in measuredKw'),
    measuredKw: kw.describe('The mean over measuredHomes, which may be fewer than homes'),
    baselineKw: kw.describe('Demand with idle batteries: as measured or, until then, as forecast'),
    plannedKw: kw,
    referenceKw: kw,
    lowerKw: kw,
    upperKw: kw,
    lowerSource: z.string().nullable().describe('config, list, daily, upload, edit, or the name of an OpenADR event'),
    upperSource: z.string().nullable(),
    kappa: z.number().nullable(),
    rounds: count.nullable(),
    gap: z.number().nullable().describe('null if the step had no plan, or its gap was not proven'),
  })
  .describe('Powers are means per home or, of a feeder, totals');

export const alarm = z.object({
  name: z.string(),
  severity: z.enum(['critical', 'warning']),
  message: z.string(),
  since: time,
  id: z.int(),
  acknowledged: z.object({ time, actor: z.string() }).nullable(),
});

const alarmRecord = alarm.extend({ until: time.nullable().describe('null until it has been clear for five minutes') });
export const alarmHistory = z.object({ alarms: z.array(alarmRecord) });

export const release = z.object({
  confirmedHomes: z.number().describe('Homes that have confirmed that their battery is released'),
  unconfirmedHomes: z.number().describe('Homes whose battery may still be controlled'),
  plansEnd: time.nullable().describe('When the last of their plans runs out; null if the end of any is not known'),
  unconfirmed: z.array(
    z.object({
      id: z.string(),
      homes: z.number(),
      gateways: z
        .array(z.string())
        .readonly()
        .describe('For an aggregator, the first of its homes that have not confirmed'),
      plansEnd: time.nullable(),
    }),
  ),
});

export const releaseState = z.object({ released: z.boolean(), release: release.nullable() });

const reading = z.object({
  time,
  demandKw: z.number().describe('At the meters, with an estimate for the homes that do not report'),
  meanKw: z.number().describe('Since the step began'),
  plannedKw: kw,
  targetKw: kw.describe('The mean that the correction within the step aims at; null for a feeder'),
  homes: z.number().describe('These three count the whole fleet'),
  reportingHomes: z.number(),
  correctingHomes: z.number(),
});

export const status = z.object({
  fleet: z.string(),
  version: z.string(),
  simulation: z.boolean(),
  time,
  timezone: z.string().nullable(),
  stepMinutes: count,
  horizon: count,
  revision: z.string().describe('Changes with each step, plan, restart and change of a setting'),
  caller: z.object({ name: z.string(), readOnly: z.boolean() }).nullable().describe('The token that was sent'),
  released: z.boolean().describe('A release has been ordered. `release` says who has confirmed it'),
  release: release.nullable().describe('null unless released. It lists 20 gateways; GET /release lists all'),
  standingBy: z.boolean(),
  standby: z
    .object({
      name: z.string(),
      leads: z.boolean(),
      partners: z
        .array(z.object({ name: z.string(), leads: z.boolean(), sameSettings: z.boolean() }))
        .describe('The other coordinators that are heard now'),
    })
    .nullable()
    .describe('This coordinator as one of a pair; null if its config has no standby'),
  preference: z.object({
    kappa: z.number().nullable(),
    maxViolation: z.number().nullable(),
    source: z.enum(['config', 'operator']),
  }),
  nextPlanTime: time.describe('When planning next begins'),
  plan: z
    .object({
      time: time.describe('When its first step begins'),
      homes: z.number(),
      kappa: z.number(),
      rounds: count,
      g: z.number().describe('Squared distance from the reference, in kW²'),
      h: z.number().describe('Squared distance from the tube, in kW²'),
      cost: z.number(),
      gap: z.number().describe('Optimality gap: the cost is proven to be within this of the optimum'),
      gapError: z.string().nullable().describe('If not null, a reply was false, and `gap` proves nothing'),
    })
    .nullable(),
  measured: step.nullable().describe('The latest step that has been measured'),
  live: reading.nullable().describe('The running step; null while no gateway reports'),
  feeders: count,
  gateways: z.object({
    total: count,
    byState: z.record(z.string(), count),
    byVersion: z.record(z.string(), count).describe('The 30 most common; the rest are "other" or "unknown"'),
    old: count.describe('Those, other than gone ones, whose state may be out of date'),
  }),
  alarms: z.array(alarm),
});

export const timeline = z.object({ steps: z.array(step) });

export const frontier = z.object({
  surveying: z.boolean().describe('A survey is under way; ask again for its result'),
  enabled: z.boolean().describe('False if the config has turned surveys off'),
  survey: z
    .object({
      time: time.describe('When its first step begins'),
      outdated: z.boolean().describe('Its first step has begun, or the tube has been changed since'),
      complete: z.boolean().describe('False if the rounds ran out; each gap is still a valid bound'),
      rounds: count,
      room: z
        .object({ lowestKw: z.number(), highestKw: z.number() })
        .describe('The range of demand per home that the batteries could reach in the first step'),
      kneeKappa: z.number().nullable(),
      points: z.array(
        z.object({
          kappa: z.number(),
          g: z.number(),
          h: z.number(),
          gap: z.number(),
          peakKw: z.number(),
          tradeOffBound: z.number().nullable(),
        }),
      ),
    })
    .nullable(),
});

export const gateway = z.object({
  id: z.string(),
  state: z
    .string()
    .describe(
      'The state that the gateway reports, or gone (disconnected), silent (no offer), set-aside (bad messages), excluded',
    ),
  old: z.boolean().describe('Nothing proves that the reported state is less than two minutes old'),
  connected: z.boolean().nullable().describe('Whether it is connected to the broker; null if that is not known'),
  lastHeard: time.nullable().describe('When it last reported; null if not since the coordinator started'),
  missedPlan: z.boolean().describe('It made no offer for the last plan'),
  silentHomes: z.number().describe("How many of an aggregator's homes made no offer for the last plan"),
  reason: z.string(),
  version: z.string().nullable(),
  homes: z.number().describe('0 if it takes no part; more than 1 for an aggregator'),
  trackingErrorKw: kw.describe('Measured battery power in the last step, per home, less the plan and its corrections'),
  lastPlan: time.nullable(),
  hold: z
    .object({
      kind: z.enum(['released', 'excluded']),
      note: z.string(),
      since: time.nullable().describe('null, like `by`, if only the gateway remembers the hold'),
      by: z.string().nullable(),
      confirmed: z.boolean().describe('The gateway has said that its battery is left to the inverter'),
      planEnd: time.nullable().describe('When its last plan from before the hold runs out'),
    })
    .nullable()
    .describe("The operator's release or exclusion of this home alone"),
});

export const gateways = z.object({ matches: count, gateways: z.array(gateway) });

export const gatewayQuery = z.strictObject({
  search: z.string().max(200).optional().describe('Words to find in id, state, reason or version'),
  state: z.string().max(32).optional(),
  version: z.string().max(32).optional(),
  sort: z.enum(['attention', 'id', 'trackingError']).default('attention'),
  offset: z.coerce.number().int().min(0).default(0),
  limit: z.coerce.number().int().min(1).max(1000).default(50),
});

export const tube = z.object({
  edits: z.array(
    z.object({ id: count, from: time, until: time.nullable(), lowerKw: kw, upperKw: kw, per, by: z.string() }),
  ),
  upload: z.object({ name: z.string(), rows: count, from: time, until: time, per, by: z.string() }).nullable(),
});

const bounds = step.pick({ lowerKw: true, upperKw: true, lowerSource: true, upperSource: true });

export const live = z.object({
  now: reading.nullable().describe('null while no gateway reports'),
  bounds: bounds.describe('Those in force, which may be newer than the plan'),
  trail: z.array(z.object({ time, demandKw: z.number() })).describe('Every 30 s, with gaps where nobody reported'),
});

export const preview = z.object({
  homes: z.number().nullable().describe("The homes that a bound on the fleet's total is shared among"),
  periods: z
    .array(z.object({ from: time, until: time, before: bounds, after: bounds }))
    .describe('The tube per home, without the edit and with it'),
  warnings: z.array(z.string()),
});

export const receipt = z.object({
  saved: z.boolean().describe('False if the change is in force, but may not survive a restart'),
  warnings: z.array(z.string()),
});

export const editReceipt = receipt.extend({ id: count });

export const audit = z.object({
  entries: z.array(
    z.object({
      id: count,
      time,
      actor: z.string(),
      address: z.string().nullable(),
      action: z.string(),
      detail: z.string(),
    }),
  ),
});

export const health = z.object({
  status: z.enum(['ok', 'degraded', 'failing']),
  alarms: z.array(z.string()),
});

export const problem = z.object({ error: z.string() });

export type Step = z.infer<typeof step>;
export type AlarmRecord = z.infer<typeof alarmRecord>;
export type AlarmHistory = z.infer<typeof alarmHistory>;
export type Alarm = z.infer<typeof alarm>;
export type Status = z.infer<typeof status>;
export type Release = z.infer<typeof release>;
export type Timeline = z.infer<typeof timeline>;
export type Frontier = z.infer<typeof frontier>;
export type Gateway = z.infer<typeof gateway>;
export type Gateways = z.infer<typeof gateways>;
export type GatewayQuery = z.infer<typeof gatewayQuery>;
export type Tube = z.infer<typeof tube>;
export type Live = z.infer<typeof live>;
export type Preview = z.infer<typeof preview>;
export type Receipt = z.infer<typeof receipt>;
export type Audit = z.infer<typeof audit>;
export type Health = z.infer<typeof health>;
