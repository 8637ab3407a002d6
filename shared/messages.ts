import * as z from 'zod';
import { MAX_HORIZON } from './steps.ts';

// The protocol is described in docs/protocol.md. Fields that a receiver does not know are ignored.

export const PROTOCOL_VERSION = 1;
export const MAX_MESSAGE_BYTES = 65_536;
/** No home's power is larger. A coordinator may be stricter. */
export const MAX_HOME_KW = 1000;
/** Profiles travel to the milliwatt. */
export const PROFILE_DECIMALS = 6;
export const MIN_SIZE_CLASS = -3;
export const MAX_SIZE_CLASS = 9;

const count = z.int().min(0);
const homeKw = z.number().min(-MAX_HOME_KW).max(MAX_HOME_KW);
const profile = z.array(homeKw).min(1).max(MAX_HORIZON);

const header = {
  v: z.literal(PROTOCOL_VERSION),
  /** Names one life of a coordinator; a later one has a larger number. */
  run: count,
  /** Counts the negotiations of a run. */
  plan: count,
  /** The plan's first step. */
  step: count,
};

const open = z.object({
  ...header,
  type: z.literal('open'),
  stepMinutes: z.int().min(5).max(60),
  horizon: z.int().min(1).max(MAX_HORIZON),
  /** The coordinator's clock. */
  timeMs: count,
});

const offer = z.object({
  ...header,
  type: z.literal('offer'),
  forecastKw: profile,
  /** Net consumption in the horizon − 1 steps before the plan. */
  pastKw: z.array(homeKw.nullable()).max(MAX_HORIZON),
  /** Round 0: the plan that the home starts from. */
  demandKw: profile,
  /** `null` if the home has no battery to steer; it then stays out of the rounds. */
  sizeClass: z.int().min(MIN_SIZE_CLASS).max(MAX_SIZE_CLASS).nullable(),
  /** How many steps of a committed plan the home follows if it hears nothing more. */
  followSteps: z.int().min(1).max(MAX_HORIZON),
  /** The mean demand at the meter in the last whole step. */
  measured: z.object({ step: count, demandKw: homeKw }).nullable(),
  state: z.string().max(32),
  reason: z.string().max(300),
  version: z.string().max(32),
});

const signal = z.object({
  ...header,
  type: z.literal('signal'),
  round: count.min(1),
  shiftKw: z.array(z.number().min(-1e6).max(1e6)).min(1).max(MAX_HORIZON),
  price: z.array(z.number().min(-1e6).max(1e6)).min(1).max(MAX_HORIZON),
});

const reply = z.object({
  ...header,
  type: z.literal('reply'),
  round: count.min(1),
  demandKw: profile,
  /** The least that any plan of this home could cost at the signal's price. */
  leastCost: z.number(),
});

const commit = z.object({ ...header, type: z.literal('commit'), round: count });
const confirm = z.object({ ...header, type: z.literal('confirm'), round: count });

export const downwardSchemas = { open, signal, commit };
export const upwardSchemas = { offer, reply, confirm };

export type Open = z.infer<typeof open>;
export type Offer = z.infer<typeof offer>;
export type Signal = z.infer<typeof signal>;
export type Reply = z.infer<typeof reply>;
export type Commit = z.infer<typeof commit>;
export type Confirm = z.infer<typeof confirm>;

/** From the coordinator to gateways. */
export type Downward = Open | Signal | Commit;
/** From a gateway to the coordinator. */
export type Upward = Offer | Reply | Confirm;
export type Header = Pick<Open, 'v' | 'run' | 'plan' | 'step'>;
