import * as z from 'zod';
import type { Log } from '../../shared/process/log.ts';
import { RecordFile } from './record-file.ts';
import type { Storage } from './storage.ts';

const overrides = z.object({ paused: z.boolean(), reservePercent: z.number().min(0).max(100).nullable() });

/** What the household has set while the gateway runs. A reserve of `null` leaves that to the config. */
export type Overrides = z.infer<typeof overrides>;

export class OverridesFile extends RecordFile<Overrides> {
  constructor(storage: Storage, log: Log) {
    super('wishes', overrides, storage, log);
  }

  /** An unreadable file may have held a pause, so it counts as paused. */
  override load(): Overrides {
    return super.load() ?? { paused: this.isLost, reservePercent: null };
  }
}
