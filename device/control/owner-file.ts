import * as z from 'zod';
import type { Log } from '../../shared/process/log.ts';
import type { OwnerSettings } from '../inverter/inverter.ts';
import { RecordFile } from '../state/record-file.ts';
import type { Storage } from '../state/storage.ts';

export interface SavedSettings {
  /** Which inverter they came from, so that a replacement is not given its predecessor's. */
  readonly device: string;
  readonly settings: OwnerSettings;
}

const saved = z.object({ device: z.string(), settings: z.record(z.string(), z.int()) });

/** The owner's inverter settings. The file exists exactly while the inverter may hold ours in their place. */
export class OwnerFile extends RecordFile<SavedSettings> {
  constructor(storage: Storage, log: Log) {
    super('owner-settings', saved, storage, log);
  }
}
