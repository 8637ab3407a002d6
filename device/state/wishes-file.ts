import * as z from 'zod';
import type { Log } from '../../shared/log.ts';
import { RecordFile } from './record-file.ts';
import type { Storage } from './storage.ts';

const wishes = z.object({ paused: z.boolean(), reservePercent: z.number().min(0).max(100).nullable() });

/** What the household has set while the gateway runs. A reserve of `null` leaves that to the config. */
export type Wishes = z.infer<typeof wishes>;

export const NO_WISHES: Wishes = { paused: false, reservePercent: null };

export class WishesFile extends RecordFile<Wishes> {
  constructor(storage: Storage, log: Log) {
    super('wishes', wishes, storage, log);
  }
}
