import * as z from 'zod';
import { MAX_HORIZON } from '../time/steps.ts';
import { flexibility } from './flexibility.ts';
import { CURVE_POINTS, MOST_PRICE } from './price-curve.ts';
import { seriesSchema, seriesWithGapsSchema } from './series-codec.ts';
import { NAME_PATTERN } from './topics.ts';

// The protocol is described in docs/reference/protocol.md. Fields and types that a receiver does not know are ignored.

export const PROTOCOL_VERSION = 1;
export const MAX_MESSAGE_BYTES = 65_536;
/** No home's power is larger. A coordinator may be stricter. */
export const MAX_HOME_KW = 1000;
/** A signal repeats the blends of this many rounds, for homes that have missed some. */
export const BLENDS_SENT = 8;
/** The most rounds in a committed plan. A commit may name any round, so gateways must be able to keep them all. */
export const MAX_ROUNDS = 250;
export const MAX_REASON_LENGTH = 300;
/** The longest note on a hold and the longest warning, and the longest name of a maker, model or firmware. */
export const MAX_DETAIL_LENGTH = 200;
export const MAX_LABEL_LENGTH = 64;
export const MAX_WARNINGS = 8;
/** The entries in a release log, and the highest count of one. */
export const MAX_RELEASE_ENTRIES = 16;
export const MAX_RELEASE_COUNT = 2e6;
/** An aggregator names this many of the homes that have not confirmed a release. */
export const MAX_NAMED_HOMES = 20;
export const MAX_HEADROOM = 10;
export const MAX_PRICE = 1e6;
/** The gateways that one `split` can list. */
export const MAX_PART_GATEWAYS = 900;
/** The states in which a gateway carries out a plan. */
export const STEERED_STATES = ['following', 'coasting'];

const count = z.int().min(0);
const share = z.number().min(0).max(1);
const homeKw = z.number().min(-MAX_HOME_KW).max(MAX_HOME_KW);
const seriesKw = seriesSchema(-MAX_HOME_KW, MAX_HOME_KW);
const cost = z.number().min(-1e12).max(1e12);

const v = z.literal(PROTOCOL_VERSION);
const header = {
  v,
  /** Identifies one start of a coordinator; a later start has a larger number. */
  run: count,
  /** Counts the negotiations of a run. */
  plan: count,
  /** The plan's first step. */
  step: count,
};

/** Pairs of id and count; see release-log.ts. */
export const releaseEntries = z.array(z.tuple([count, count.max(MAX_RELEASE_COUNT)])).max(MAX_RELEASE_ENTRIES);
const releases = releaseEntries.optional();

const homeCount = count.max(1e7);
const shard = z.object({
  homes: homeCount,
  /** The homes that have not confirmed the last commit. */
  unconfirmedHomes: homeCount,
  /** The homes that made no offer for the last plan. */
  silentHomes: homeCount.optional(),
  /** Whether every home has said that it follows no plan. */
  hasLetGo: z.boolean(),
  /** The homes that have confirmed a release, some that have not, and the step by which the others' plans end. */
  releasedHomes: homeCount,
  unreleased: z.array(z.string().regex(NAME_PATTERN)).max(MAX_NAMED_HOMES),
  plansEndStep: count.max(1e9).nullable(),
});

/** Either leaves one home's battery to its inverter. An excluded home also makes no offers. */
export const holdKind = z.enum(['released', 'excluded']);
export const holdOrder = z.object({ hold: holdKind.nullable(), note: z.string().max(MAX_DETAIL_LENGTH) });

/** The optional fields are missing from version 0.1.0. */
const condition = {
  state: z.string().max(32),
  reason: z.string().max(MAX_REASON_LENGTH),
  version: z.string().max(32),
  /** Identifies a connection to the broker. `seq` orders the reports of one session. */
  session: count.optional(),
  seq: count.optional(),
  /** The token of the last poll heard, which proves that the report is no older than that poll. */
  poll: count.optional(),
  /** The sender has obeyed a release: it holds no plan, and forces no battery. */
  released: z.boolean().optional(),
  /** The sender's release log, if that knows more than the last one it heard. */
  releases,
  /** The operator's hold that the sender obeys. */
  hold: holdKind.optional(),
  shard: shard.optional(),
};

const open = z.object({
  ...header,
  type: z.literal('open'),
  stepMinutes: z.int().min(5).max(60),
  horizon: z.int().min(1).max(MAX_HORIZON),
  /** The coordinator's clock. */
  timeMs: count,
  /** The weight of a household's own cost in the objective, in kW² per unit of that cost. */
  householdWeight: z.number().min(0).max(1e6),
  /** The operator has released the fleet: homes report, but no battery is steered. */
  released: z.boolean(),
  releases,
  /** Times the share by which a battery's mean charge is over half, this is a price on the energy left at the horizon. */
  headroom: z.number().min(0).max(MAX_HEADROOM).optional(),
  /** Asks for `departure` messages while this plan's first step runs. */
  corrects: z.boolean().optional(),
  /** Asks for `flexibility` in the offers. */
  asksFlexibility: z.boolean().optional(),
});

const offer = z.object({
  ...header,
  ...condition,
  type: z.literal('offer'),
  /** More than 1 from an aggregator, whose figures are then means over its homes. */
  homes: z.number().min(1).max(1e7),
  forecastKw: seriesKw,
  /** Net consumption in the horizon − 1 steps before the plan. */
  pastKw: seriesWithGapsSchema(-MAX_HOME_KW, MAX_HOME_KW),
  /** Round 0: the demand that the home starts from. */
  planKw: seriesKw,
  /** From an aggregator: the demand with every steered battery idle, and the number of homes in each past value. */
  idleKw: seriesKw.optional(),
  pastHomes: seriesSchema(0, 1e7).optional(),
  /** The battery's larger rate, rounded up to a power of two. With 0 the home stays out of the rounds. */
  sizeKw: z.number().min(0).max(MAX_HOME_KW),
  /**
   * How readily the home moves: it divides each stiffness by this. It is derived from `sizeKw`, so it discloses nothing
   * more.
   */
  weight: z.number().min(0).max(MAX_HOME_KW),
  /** As in a reply, for a price of zero. */
  leastCost: cost,
  /** How many steps of a committed plan the home follows if it hears nothing more. */
  followSteps: z.int().min(1).max(MAX_HORIZON),
  /** Mean powers in the latest step that measurements mostly cover. An aggregator adds how many homes measured. */
  measured: z
    .object({
      step: count,
      netKw: homeKw,
      demandKw: homeKw,
      /** How far the gateway moved its battery off the plan on purpose. */
      movedKw: homeKw.optional(),
      homes: homeCount.optional(),
    })
    .nullable(),
  flexibility: flexibility.optional(),
});

/** To an aggregator: these gateways of its shard are one of `parts` parts. The rest are part 0. */
const split = z.object({
  ...header,
  type: z.literal('split'),
  part: count.min(1),
  parts: count.min(1).max(mostParts(1)),
  gateways: z.array(z.string().regex(NAME_PATTERN)).max(MAX_PART_GATEWAYS),
});

/** An aggregator's offer for one part of its shard. */
const part = z.object({
  ...header,
  ...offer.pick({ forecastKw: true, planKw: true, sizeKw: true, weight: true, leastCost: true }).shape,
  type: z.literal('part'),
  part: count,
  homes: z.number().min(0).max(1e7),
  idleKw: seriesKw,
  /** Mean powers in the step before the plan, with estimates for the homes that did not measure it. */
  lastStep: z.object({ netKw: homeKw, demandKw: homeKw }),
});

const pricing = z.object({
  /** What one more kW of demand costs the fleet in each step. */
  price: seriesSchema(-MAX_PRICE, MAX_PRICE),
  /** The quadratic penalty on moving away from the current plan, for a home of weight 1. */
  stiffness: seriesSchema(1e-12, 1e12),
});

const signal = z.object({
  ...header,
  type: z.literal('signal'),
  round: count.min(1),
  ...pricing.shape,
  /** For a split shard, in place of the two above. */
  parts: z.array(pricing).optional(),
  /** How much of its last move a home repeats before it looks for a better plan. */
  momentum: share,
  /** For each recent round, oldest first: the share of the way from plan to proposal that homes move. */
  blends: z.array(share).max(BLENDS_SENT),
  /** No commit will name an earlier round. */
  keepFrom: count,
  /** Counts the times that this signal was sent again because no reply came. Each draws the reply once more. */
  repeat: count.optional(),
});

const answer = z.object({
  planKw: seriesKw,
  proposalKw: seriesKw,
  /** The household's weighted own costs, counted from that of round 0 so that no bill is disclosed. */
  planCost: cost,
  proposalCost: cost,
  /** The minimum of own cost plus price × battery power over all feasible plans. It gives the lower bound. */
  leastCost: cost,
});

const reply = z.object({
  ...header,
  type: z.literal('reply'),
  round: count.min(1),
  ...answer.shape,
  /** From a split shard, the means of each part. */
  parts: z.array(answer).optional(),
});

const commit = z.object({ ...header, type: z.literal('commit'), round: count, blend: share });
const confirm = z.object({ ...header, type: z.literal('confirm'), round: count });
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
/** Ends every plan up to this one at once. */
const release = z.object({ v, type: z.literal('release'), run: count, plan: count, releases });
/** Asks for a status. */
const poll = z.object({ v, type: z.literal('poll'), token: count, releases });
const status = z.object({ v, ...condition, type: z.literal('status') });
/** A connection has ended. This is the gateway's MQTT will. */
const gone = z.object({ v, type: z.literal('gone'), session: count });

/** The operator's order for one home. `seq` orders the notices of a run. */
const hold = z.object({ v, type: z.literal('hold'), run: count, seq: count, ...holdOrder.shape });
/** Why the receiver's messages are refused, and for how much longer. */
const setAside = z.object({
  v,
  type: z.literal('set-aside'),
  problem: z.string().max(MAX_REASON_LENGTH),
  seconds: count.max(3600),
});
/** Asks for `details`. */
const inquiry = z.object({ v, type: z.literal('inquiry') });

const label = z.string().max(MAX_LABEL_LENGTH);
const instantMs = count.max(Date.UTC(10_000, 0) - 1);
const details = z.object({
  v,
  type: z.literal('details'),
  /** The gateway's own wall clock, not the fleet's. */
  timeMs: instantMs,
  node: label,
  inverter: z.object({ maker: label, model: label, firmware: label }).nullable(),
  certificateEndMs: instantMs.nullable(),
  warnings: z
    .array(z.object({ text: z.string().max(MAX_DETAIL_LENGTH), count, ageSeconds: count.max(1e9) }))
    .max(MAX_WARNINGS),
  /** Only in the answer to an `inquiry`, and only what the household allows. */
  reading: z
    .object({ setpointKw: homeKw.nullable(), cellKw: homeKw, socPercent: z.number().min(0).max(100) })
    .partial()
    .optional(),
});

export const downwardSchemas = {
  open,
  split,
  signal,
  commit,
  correction,
  release,
  poll,
  hold,
  'set-aside': setAside,
  inquiry,
};
export const upwardSchemas = { offer, part, reply, confirm, departure, status, gone, details };

export type Open = z.infer<typeof open>;
export type Offer = z.infer<typeof offer>;
export type Split = z.infer<typeof split>;
export type PartOffer = z.infer<typeof part>;
export type Pricing = z.infer<typeof pricing>;
export type Signal = z.infer<typeof signal>;
export type Reply = z.infer<typeof reply>;
export type Commit = z.infer<typeof commit>;
export type Confirm = z.infer<typeof confirm>;
export type Correction = z.infer<typeof correction>;
export type Departure = z.infer<typeof departure>;
export type MeanDeparture = z.infer<typeof meanDeparture>;
export type Release = z.infer<typeof release>;
export type Poll = z.infer<typeof poll>;
export type Status = z.infer<typeof status>;
export type Gone = z.infer<typeof gone>;
export type Hold = z.infer<typeof holdKind>;
export type HoldOrder = z.infer<typeof holdOrder>;
export type HoldNotice = z.infer<typeof hold>;
export type SetAside = z.infer<typeof setAside>;
export type Inquiry = z.infer<typeof inquiry>;
export type Details = z.infer<typeof details>;
export type ShardSummary = z.infer<typeof shard>;
export type ReleaseEntries = z.infer<typeof releaseEntries>;

/** From the coordinator to gateways. */
export type Downward = Open | Split | Signal | Commit | Correction | Release | Poll | HoldNotice | SetAside | Inquiry;
/** The broadcasts that matter to another coordinator. */
export type Announcement = Open | Release | Poll;
/** From a gateway to the coordinator. */
export type Upward = Offer | PartOffer | Reply | Confirm | Departure | Status | Gone | Details;

export type Header = Pick<Open, 'v' | 'run' | 'plan' | 'step'>;
export type GatewayStatusFields = Omit<Status, 'v' | 'type'>;
/** The optimisation fields of a signal, without its header. */
export type PriceSignal = Pick<Signal, 'round' | 'price' | 'stiffness' | 'momentum' | 'blends'>;
export type Answer = z.infer<typeof answer>;

/** How many parts a shard can have besides part 0, so that a signal or reply for them all fits one message. */
export function mostParts(horizon: number): number {
  return Math.floor((MAX_MESSAGE_BYTES - 1000) / (11 * horizon + 160)) - 2;
}

export function isSamePlan(one: Header, other: Header): boolean {
  return one.run === other.run && one.plan === other.plan && one.step === other.step;
}

/** The blend of an earlier round, if the signal still carries it. */
export function blendIn({ round, blends }: PriceSignal, earlierRound: number): number | undefined {
  return blends[blends.length - (round - earlierRound)];
}
