import * as z from 'zod';
import { causeOf, UserError } from '../../shared/errors.ts';
import type { Log } from '../../shared/log.ts';
import type { OwnerSettings } from '../inverter/inverter.ts';
import { type Storage, sealLine, unsealLine } from './storage.ts';

const FILE = 'owner-settings';
const VERSION = 1;

const record = z.object({ version: z.literal(VERSION), device: z.string(), settings: z.record(z.string(), z.int()) });

export interface SavedSettings {
  /** Which inverter they came from, so that a replacement is not given its predecessor's. */
  readonly device: string;
  readonly settings: OwnerSettings;
}

/** The owner's inverter settings. The file exists exactly while the inverter may hold ours in their place. */
export class OwnerFile {
  constructor(
    private readonly storage: Storage,
    private readonly log: Log,
  ) {}

  load(): SavedSettings | undefined {
    let lines: unknown[] | undefined;
    try {
      lines = this.storage.read(FILE)?.trimEnd().split('\n').map(unsealLine);
    } catch (error) {
      this.log.error({ file: FILE, cause: causeOf(error) }, 'cannot read a state file');
    }
    if (!lines) return undefined;
    if (lines.some((line) => Object(line).version > VERSION)) {
      throw new UserError(`stateDir: ${FILE} was written by a later Evenkeel; run that version's "release" first`);
    }
    const copies = lines.flatMap((line) => record.safeParse(line).data ?? []);
    if (copies.length < 2) this.repair(copies[0]);
    return copies[0];
  }

  /** Twice over, so that one damaged line loses nothing. */
  save({ device, settings }: SavedSettings): void {
    this.storage.replace(FILE, sealLine({ version: VERSION, device, settings }).repeat(2));
  }

  clear(): void {
    this.storage.remove(FILE);
  }

  private repair(survivor: SavedSettings | undefined): void {
    try {
      const copy = this.storage.setAside(FILE);
      const outcome = survivor ? 'its second copy is sound' : "check the inverter's own settings";
      this.log.error({ copy }, `the file of the owner's settings was damaged; ${outcome}`);
      if (survivor) this.save(survivor);
      else this.clear();
    } catch (error) {
      this.log.error({ file: FILE, cause: causeOf(error) }, 'a state file is damaged and cannot be repaired');
    }
  }
}
