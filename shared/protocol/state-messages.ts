import * as z from 'zod';
import { count, homeCount, homeKw, v } from './fields.ts';
import { NAME_PATTERN } from './topics.ts';

// What a gateway says of itself, and the orders that belong to no plan.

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
/** The states in which a gateway carries out a plan. */
export const STEERED_STATES = ['following', 'coasting'];

/** Pairs of id and count; see release-log.ts. */
export const releaseEntries = z.array(z.tuple([count, count.max(MAX_RELEASE_COUNT)])).max(MAX_RELEASE_ENTRIES);
export const releases = releaseEntries.optional();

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
export const condition = {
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

export const stateSchemas = {
  down: { release, poll, hold, 'set-aside': setAside, inquiry },
  up: { status, gone, details },
};

export type Release = z.infer<typeof release>;
export type Poll = z.infer<typeof poll>;
export type Status = z.infer<typeof status>;
export type Hold = z.infer<typeof holdKind>;
export type HoldOrder = z.infer<typeof holdOrder>;
export type HoldNotice = z.infer<typeof hold>;
export type SetAside = z.infer<typeof setAside>;
export type Details = z.infer<typeof details>;
export type ShardSummary = z.infer<typeof shard>;
export type ReleaseEntries = z.infer<typeof releaseEntries>;
export type GatewayStatusFields = Omit<Status, 'v' | 'type'>;
