import * as z from 'zod';
import type { Log } from '../../shared/process/log.ts';
import type { OwnerSettings } from '../inverter/inverter.ts';
import { RecordFile } from '../state/record-file.ts';
import type { Storage } from '../state/storage.ts';

export interface SavedSettings {
  /** The inverter that the settings were read from, so that they are never written to a replacement. */
  readonly device: string;
  readonly settings: OwnerSettings;
}

const saved = z.object({ device: z.string(), settings: z.record(z.string(), z.int()) });

/** The backup of the owner's inverter settings. It exists exactly while the gateway's values may be in their place. */
export class OwnerFile extends RecordFile<SavedSettings> {
  constructor(storage: Storage, log: Log) {
    super('owner-settings', saved, storage, log);
  }
}
