import * as z from 'zod';
import { count, v } from './fields.ts';
import { NAME_PATTERN } from './topics.ts';

// What coordinators say to each other. docs/reference/protocol.md describes it.

/** Of the documents that are copied. Coordinators that differ in it still agree on who leads. */
export const COPY_FORMAT = 1;
/** In Base64, a chunk fits the broker's largest message. */
export const CHUNK_BYTES = 45_000;
const MAX_DOCUMENT_BYTES = 500e6;

const name = z.string().regex(NAME_PATTERN);
const digest = z.string().max(64);

const heartbeat = z.object({
  v,
  type: z.literal('heartbeat'),
  /** Identifies the process. `seq` orders its heartbeats. */
  from: count,
  seq: count,
  name,
  run: count,
  leads: z.boolean(),
  timeMs: count,
  format: count,
  /** Equal digests mean equal settings of the operator. */
  settings: digest,
  /** Orders the latest plans of the two. */
  planStamp: count,
  config: z.record(z.string().regex(/^\w{1,40}$/), digest),
});
/** A coordinator's MQTT will. */
const left = z.object({ v, type: z.literal('left'), name });

const transfer = { v, from: count, to: count, transfer: count, offset: count };
const want = z.object({ ...transfer, type: z.literal('want'), document: z.string().max(1000) });
const chunk = z.object({
  ...transfer,
  type: z.literal('chunk'),
  totalBytes: count.max(MAX_DOCUMENT_BYTES),
  base64: z.string(),
});

export const standbySchemas = { heartbeat, left, want, chunk };

export type Heartbeat = z.infer<typeof heartbeat>;
export type Want = z.infer<typeof want>;
export type Chunk = z.infer<typeof chunk>;
export type StandbyMessage = Heartbeat | z.infer<typeof left> | Want | Chunk;

/** A topic that only coordinators can read and write. Each hears its own messages too. */
export interface StandbyLink {
  send(message: StandbyMessage): void;
  listen(receive: (message: StandbyMessage) => void): void;
}
