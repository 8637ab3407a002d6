import { causeOf } from '../../shared/errors.ts';
import type { Log } from '../../shared/process/log.ts';
import type { Inverter, Nameplate } from '../inverter/inverter.ts';
import type { OwnerFile, SavedSettings } from './owner-file.ts';

/** Saves the owner's inverter settings before the gateway changes them, and restores them afterwards. */
export class SettingsBackup {
  private saved: SavedSettings | undefined;

  constructor(
    private readonly inverter: Inverter,
    private readonly file: OwnerFile,
    private readonly log: Log,
  ) {
    this.saved = file.load();
  }

  /** The inverter may hold the gateway's values. True at start if the last run did not end cleanly. */
  get isHeld(): boolean {
    return this.saved !== undefined || this.file.isLost;
  }

  /** Must succeed before the first write. */
  async save(nameplate: Nameplate): Promise<void> {
    if (this.saved && isFrom(this.saved, nameplate)) return;
    const saved = { device: deviceOf(nameplate), settings: await this.inverter.readSettings() };
    try {
      this.file.save(saved);
    } catch (error) {
      throw new Error(`the owner's settings cannot be saved in stateDir: ${causeOf(error)}`);
    }
    this.saved = saved;
    this.log.info({ settings: saved.settings }, "saved the owner's settings");
  }

  async restore(nameplate: Nameplate, { keepsBackup = false } = {}): Promise<void> {
    const { saved } = this;
    if (saved && isFrom(saved, nameplate)) {
      await this.inverter.restore(saved.settings);
      this.log.info({ settings: saved.settings }, "restored the owner's settings");
    } else {
      if (saved) this.log.warn({ saved }, 'the saved settings are from another inverter, and are not applied');
      // With no backup to restore, release the battery unless a reading shows that it is not forced.
      const reading = await this.inverter.read().catch(() => undefined);
      if (reading?.forced !== false && nameplate.hasBattery) await this.inverter.release();
    }
    if (keepsBackup) return;
    if (this.isHeld) this.file.clear();
    this.saved = undefined;
  }
}

function deviceOf({ maker, model, serial }: Nameplate): string {
  return `${maker} ${model} ${serial}`;
}

/** A serial number that could not be read, then or now, does not make it another inverter. */
function isFrom({ device }: SavedSettings, nameplate: Nameplate): boolean {
  return device === deviceOf(nameplate) || nameplate.serial === '' || device.endsWith(' ');
}
