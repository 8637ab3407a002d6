import * as z from 'zod';

// What messages of every kind are made of.

export const PROTOCOL_VERSION = 1;
export const MAX_MESSAGE_BYTES = 65_536;
/** No home's power is larger. A coordinator may be stricter. */
export const MAX_HOME_KW = 1000;

export const count = z.int().min(0);
export const homeCount = count.max(1e7);
export const homeKw = z.number().min(-MAX_HOME_KW).max(MAX_HOME_KW);

export const v = z.literal(PROTOCOL_VERSION);
export const header = {
  v,
  /** Identifies one start of a coordinator; a later start has a larger number. */
  run: count,
  /** Counts the negotiations of a run. */
  plan: count,
  /** The plan's first step. */
  step: count,
};
