import type * as z from 'zod';
import { correctionSchemas } from './correction-messages.ts';
import { type Open, planSchemas } from './plan-messages.ts';
import { type Poll, type Release, stateSchemas } from './state-messages.ts';

// The protocol is described in docs/reference/protocol.md. Fields and types that a receiver does not know are ignored.

export * from './correction-messages.ts';
export { MAX_HOME_KW, MAX_MESSAGE_BYTES, PROTOCOL_VERSION } from './fields.ts';
export * from './plan-messages.ts';
export * from './state-messages.ts';

export const downwardSchemas = { ...planSchemas.down, ...correctionSchemas.down, ...stateSchemas.down };
export const upwardSchemas = { ...planSchemas.up, ...correctionSchemas.up, ...stateSchemas.up };

/** From the coordinator to gateways. */
export type Downward = z.infer<(typeof downwardSchemas)[keyof typeof downwardSchemas]>;
/** From a gateway to the coordinator. */
export type Upward = z.infer<(typeof upwardSchemas)[keyof typeof upwardSchemas]>;
/** The broadcasts that matter to another coordinator. */
export type Announcement = Open | Release | Poll;
