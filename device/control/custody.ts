import { causeOf } from '../../shared/errors.ts';
import type { Log } from '../../shared/log.ts';
import type { Identity, Inverter } from '../inverter/inverter.ts';
import type { OwnerFile, SavedSettings } from '../state/owner-file.ts';

/** Borrows the inverter from its owner, and gives it back as it was. */
export class Custody {
  private saved: SavedSettings | undefined;

  constructor(
    private readonly inverter: Inverter,
    private readonly file: OwnerFile,
    private readonly log: Log,
  ) {
    this.saved = file.load();
  }

  /** True at start if the last run did not end cleanly. */
  get isHeld(): boolean {
    return this.saved !== undefined;
  }

  /** Must succeed before the first write. */
  async take(identity: Identity): Promise<void> {
    if (this.saved?.device === deviceOf(identity)) return;
    const saved = { device: deviceOf(identity), settings: await this.inverter.readSettings() };
    try {
      this.file.save(saved);
    } catch (error) {
      throw new Error(`the owner's settings cannot be saved in stateDir: ${causeOf(error)}`);
    }
    this.saved = saved;
    this.log.info({ settings: saved.settings }, "saved the owner's settings");
  }

  async giveBack(identity: Identity): Promise<void> {
    const { saved } = this;
    if (saved?.device === deviceOf(identity)) {
      await this.inverter.restore(saved.settings);
      this.log.info({ settings: saved.settings }, "restored the owner's settings");
    } else {
      if (saved) this.log.warn({ saved }, 'the saved settings are from another inverter, and are not applied');
      if ((await this.inverter.read()).forced ?? saved) await this.inverter.release();
    }
    if (saved) this.file.clear();
    this.saved = undefined;
  }
}

function deviceOf({ maker, model, serial }: Identity): string {
  return `${maker} ${model} ${serial}`;
}
