import { isDeepStrictEqual } from 'node:util';
import { causeOf } from '../../shared/errors.ts';
import type { Log } from '../../shared/process/log.ts';
import type { Inverter, Nameplate, OwnerSettings, Reading } from '../inverter/inverter.ts';
import type { OwnerFile, SavedSettings, Takeover } from './owner-file.ts';

/** Leftovers that cannot be cleared must not keep the gateway busy for good. */
const CLEARING_ATTEMPTS = 10;
const UNKNOWN = "the owner's settings are not known";

/**
 * Saves the owner's inverter settings before the gateway changes them, and restores them afterwards. What a gateway
 * has left on the inverter with no backup here, as when its computer is replaced, is never taken for the owner's.
 */
export class SettingsBackup {
  private saved: SavedSettings | undefined;
  private takeover: Takeover | undefined;
  private clearingAttemptsLeft = CLEARING_ATTEMPTS;

  constructor(
    private readonly inverter: Inverter,
    private readonly file: OwnerFile,
    private readonly log: Log,
  ) {
    this.saved = file.load();
    this.takeover = file.takeover.load();
  }

  /** The inverter may hold the gateway's values. True at start if the last run did not end cleanly. */
  get isHeld(): boolean {
    return this.saved !== undefined || this.file.isLost;
  }

  /** Why the settings that are saved and restored may not be the owner's. It ends when someone changes them. */
  get problem(): string | null {
    return this.takeover?.problem ?? null;
  }

  /** Must succeed before the first write. */
  async save(nameplate: Nameplate): Promise<void> {
    if (this.saved && isFrom(this.saved, nameplate)) return;
    const settings = (await this.inPlaceOfLeftovers()) ?? (await this.inverter.readSettings());
    if (this.problem && !isDeepStrictEqual(settings, this.takeover?.settings)) this.note({ problem: null, settings });
    const saved = { device: deviceOf(nameplate), settings };
    try {
      this.file.save(saved);
    } catch (error) {
      throw new Error(`the owner's settings cannot be saved in stateDir: ${causeOf(error)}`);
    }
    this.saved = saved;
    this.tell('saved', settings);
  }

  async restore(nameplate: Nameplate, { keepsBackup = false } = {}): Promise<void> {
    const { saved } = this;
    if (saved && isFrom(saved, nameplate)) {
      await this.inverter.restore(saved.settings);
      this.tell('restored', saved.settings);
    } else {
      if (saved) this.log.warn({ saved }, 'the saved settings are from another inverter, and are not applied');
      if (nameplate.hasBattery) await this.restoreWithoutBackup();
    }
    if (keepsBackup) return;
    if (this.isHeld) this.file.clear();
    this.saved = undefined;
  }

  /**
   * Undoes, once after a start, what another gateway has left. A forced battery may have a live controller, so its
   * watchdog is waited for. One with no watchdog is released, but only the first time that this folder meets it.
   */
  async clearLeftovers(nameplate: Nameplate, { forced }: Reading, isDryRun: boolean): Promise<void> {
    if (this.isHeld || nameplate.uncontrollable !== null) return;
    if (this.clearingAttemptsLeft === 0 || (forced && !nameplate.staysForced)) return;
    this.clearingAttemptsLeft--;
    try {
      const mustRelease = nameplate.staysForced && !this.takeover && !isDryRun;
      const settings = await this.inPlaceOfLeftovers();
      if (settings && !isDryRun && !forced) await this.putBack(settings);
      else if (mustRelease && forced !== false) await this.restoreWithoutBackup();
      if (mustRelease && !this.takeover) this.note({ problem: null, settings: {} });
      this.clearingAttemptsLeft = 0;
    } catch (error) {
      this.log.warn({ cause: causeOf(error) }, 'cannot clear what an earlier gateway may have left on the inverter');
    }
  }

  private async restoreWithoutBackup(): Promise<void> {
    const releaseIfForced = async (): Promise<void> => {
      const reading = await this.inverter.read().catch(() => undefined);
      if (reading?.forced !== false) await this.inverter.release();
    };
    const settings = await this.inPlaceOfLeftovers().catch(async (error) => {
      await releaseIfForced();
      throw error;
    });
    if (settings) return this.putBack(settings);
    await releaseIfForced();
    if (!this.file.isLost) return;
    const found = await this.inverter.readSettings().catch(() => ({}));
    if (Object.keys(found).length > 0) this.note({ problem: `${UNKNOWN}: their backup was lost`, settings: found });
  }

  /** The settings to take for the owner's if the inverter holds leftovers. */
  private async inPlaceOfLeftovers(): Promise<OwnerSettings | undefined> {
    const found = (await this.inverter.findLeftovers?.()) ?? [];
    if (found.length === 0) return undefined;
    const settings = await this.inverter.readSettings();
    const problem =
      `${UNKNOWN}: an earlier gateway or another controller left ${found.join(', ')}. ` +
      'Evenkeel lifts the limits that may be left over; check these settings with the owner';
    this.note({ problem, settings });
    return settings;
  }

  private async putBack(settings: OwnerSettings): Promise<void> {
    await this.inverter.restore(settings);
    this.tell('restored', settings);
  }

  private note(takeover: Takeover): void {
    if (isDeepStrictEqual(takeover, this.takeover)) return;
    this.takeover = takeover;
    if (takeover.problem) this.log.warn({ settings: takeover.settings }, takeover.problem);
    try {
      this.file.takeover.save(takeover);
    } catch (error) {
      this.log.error({ file: 'takeover', cause: causeOf(error) }, 'cannot save a state file');
    }
  }

  private tell(verb: 'saved' | 'restored', settings: OwnerSettings): void {
    if (this.problem) this.log.info({ settings }, `${verb} usual settings, since the owner's are not known`);
    else this.log.info({ settings }, `${verb} the owner's settings`);
  }
}

function deviceOf({ maker, model, serial }: Nameplate): string {
  return `${maker} ${model} ${serial}`;
}

/** A serial number that could not be read, then or now, does not make it another inverter. */
function isFrom({ device }: SavedSettings, nameplate: Nameplate): boolean {
  return device === deviceOf(nameplate) || nameplate.serial === '' || device.endsWith(' ');
}
