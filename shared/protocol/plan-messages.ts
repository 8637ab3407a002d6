import * as z from 'zod';
import { MAX_HORIZON } from '../time/steps.ts';
import { count, header, homeCount, homeKw, MAX_HOME_KW, MAX_MESSAGE_BYTES } from './fields.ts';
import { flexibility } from './flexibility.ts';
import { seriesSchema, seriesWithGapsSchema } from './series-codec.ts';
import { condition, releases } from './state-messages.ts';
import { NAME_PATTERN } from './topics.ts';

// The messages of a negotiation.

/** A signal repeats the blends of this many rounds, for homes that have missed some. */
export const BLENDS_SENT = 8;
/** The most rounds in a committed plan. A commit may name any round, so gateways must be able to keep them all. */
export const MAX_ROUNDS = 250;
const MAX_HEADROOM = 10;
export const MAX_PRICE = 1e6;
/** The gateways that one `split` can list. */
export const MAX_PART_GATEWAYS = 900;

const share = z.number().min(0).max(1);
const seriesKw = seriesSchema(-MAX_HOME_KW, MAX_HOME_KW);
const cost = z.number().min(-1e12).max(1e12);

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

export const planSchemas = { down: { open, split, signal, commit }, up: { offer, part, reply, confirm } };

export type Open = z.infer<typeof open>;
export type Offer = z.infer<typeof offer>;
export type Split = z.infer<typeof split>;
export type PartOffer = z.infer<typeof part>;
export type Pricing = z.infer<typeof pricing>;
export type Signal = z.infer<typeof signal>;
export type Reply = z.infer<typeof reply>;
export type Commit = z.infer<typeof commit>;
export type Confirm = z.infer<typeof confirm>;
export type Answer = z.infer<typeof answer>;
export type Header = Pick<Open, 'v' | 'run' | 'plan' | 'step'>;
/** The optimisation fields of a signal, without its header. */
export type PriceSignal = Pick<Signal, 'round' | 'price' | 'stiffness' | 'momentum' | 'blends'>;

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
