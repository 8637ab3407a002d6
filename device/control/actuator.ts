import { causeOf } from '../../shared/errors.ts';
import type { Log } from '../../shared/process/log.ts';
import type { Clock } from '../../shared/time/clock.ts';
import type { Inverter, Nameplate } from '../inverter/inverter.ts';
import type { GatewaySettings } from '../settings.ts';
import type { Decision, Lockout } from './decide.ts';
import { type Lease, ReadBack } from './read-back.ts';
import type { Sensor } from './sensor.ts';
import type { SettingsBackup } from './settings-backup.ts';

const FIRST_BACK_OFF_MS = 15_000;
/** A poor link loses the odd command, so back off only after this many failures in a row. */
const FAILURES_BEFORE_BACK_OFF = 6;
/** Where a release cannot be read back, it is sent this many times more. */
const BLIND_RELEASES = 3;
/** The owner's settings may be in flash, so a fault restores them only this long after the last command. */
const RESTORE_AFTER_MS = 1_800_000;

/** The only part of a gateway that writes to the inverter. */
export class Actuator {
  private lease: Lease | undefined;
  /** Set before a write, and cleared only by a release that read back. */
  private mayBeForced = false;
  private mustRestore: boolean;
  private blindReleasesLeft = 0;
  private isForcedByOther = false;
  private commandedAtMs = -Infinity;
  private readonly readBack = new ReadBack();
  private backOff: { lockout: Lockout; untilMs: number; lengthMs: number } | undefined;
  private releaseFailure: Lockout | undefined;
  private commandFailure: Lockout | undefined;
  private failuresInARow = 0;

  constructor(
    private readonly inverter: Inverter,
    private readonly settingsBackup: SettingsBackup,
    private readonly settings: GatewaySettings,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {
    this.mustRestore = settingsBackup.isHeld;
  }

  get lockout(): Lockout | undefined {
    const { backOff } = this;
    return this.releaseFailure ?? (backOff && this.clock.uptimeMs() < backOff.untilMs ? backOff.lockout : undefined);
  }

  /** Something other than this gateway has forced the battery, such as its owner before a storm. */
  get isExternallyForced(): boolean {
    return this.isForcedByOther;
  }

  /** For `evenkeel release`: the next `apply` releases the battery, whoever has forced it. */
  forceRelease(): void {
    this.mustRestore = true;
  }

  /** The failure of the last `apply`, even one that causes no lockout. */
  get failure(): Lockout | undefined {
    return this.commandFailure ?? this.releaseFailure;
  }

  /** The power at the cells that is being forced now. */
  get setpointKw(): number | undefined {
    const { lease } = this;
    const isLive = lease && this.clock.uptimeMs() - lease.writtenAtMs < this.settings.leaseSeconds * 1000;
    return isLive ? lease.setpointKw : undefined;
  }

  /** Checks this tick's reading against the last write. */
  review({ reading, observation, battery }: Sensor): void {
    const { lease } = this;
    if (reading) this.isForcedByOther = reading.forced === true && !this.settingsBackup.isHeld && !this.mustRestore;
    if (!lease || !reading || !observation || this.setpointKw === undefined) return;
    if (this.readBack.isOverridden(lease, reading, battery, this.clock.uptimeMs())) {
      this.log.warn({ wroteKw: lease.setpointKw, readKw: reading.setpointKw }, 'the setpoint did not read back');
      this.lease = undefined;
    }
    const lockout = this.readBack.lockoutFor(lease, observation, battery);
    if (lockout) this.backOffFrom(lockout);
  }

  async apply({ state, setpointKw }: Decision, { nameplate, reading }: Sensor): Promise<void> {
    this.commandFailure = undefined;
    if (!nameplate) return;
    // Restore the backup that a crash left first, even in a dry run, or our own values would be saved as the owner's.
    if (this.mustRestore && !(await this.release(nameplate, true))) return;
    this.mustRestore = false;
    if (setpointKw !== null) {
      // With no new reading the setpoint is not renewed. The guard has checked it for the whole lease, so it may run
      // out.
      if (reading) this.blindReleasesLeft = reading.forced === null ? BLIND_RELEASES : 0;
      if (!reading || (await this.force(nameplate, setpointKw))) return;
    }
    const isTransient =
      (state === 'fault' || state === 'conflict' || setpointKw !== null) &&
      this.clock.uptimeMs() - this.commandedAtMs < RESTORE_AFTER_MS;
    if (this.mayBeForced || (this.settingsBackup.isHeld && !isTransient && reading))
      await this.release(nameplate, !isTransient);
    else if (this.blindReleasesLeft > 0)
      await this.inverter.release().then(
        () => this.blindReleasesLeft--,
        () => {},
      );
  }

  /** Releases the battery and restores the owner's settings at shutdown. False if that could not be confirmed. */
  async finish(nameplate: Nameplate | undefined): Promise<boolean> {
    if (!(this.mayBeForced || this.settingsBackup.isHeld)) return true;
    return nameplate !== undefined && this.release(nameplate, true);
  }

  private async force(nameplate: Nameplate, setpointKw: number): Promise<boolean> {
    const { lease, settings } = this;
    const nowMs = this.clock.uptimeMs();
    const renewSeconds = Math.min(
      settings.leaseSeconds / 3,
      (nameplate.refreshSeconds ?? Infinity) - settings.tickSeconds,
    );
    if (lease?.setpointKw === setpointKw && nowMs - lease.writtenAtMs < renewSeconds * 1000) return true;
    try {
      await this.settingsBackup.save(nameplate);
      this.mayBeForced = true;
      this.commandedAtMs = nowMs;
      await this.inverter.command(setpointKw, settings.leaseSeconds);
      this.lease = { setpointKw, writtenAtMs: nowMs };
      this.failuresInARow = 0;
      return true;
    } catch (error) {
      this.commandFailure = { state: 'fault', reason: `not controllable: ${causeOf(error)}` };
      if (++this.failuresInARow >= FAILURES_BEFORE_BACK_OFF) this.backOffFrom(this.commandFailure);
      return false;
    }
  }

  private async release(nameplate: Nameplate, restore: boolean): Promise<boolean> {
    this.lease = undefined;
    this.readBack.resetNoEffectTimer();
    try {
      await (restore ? this.settingsBackup.restore(nameplate) : this.inverter.release());
      this.mayBeForced = false;
      this.releaseFailure = undefined;
      return true;
    } catch (error) {
      const reason = `cannot hand the battery back: ${causeOf(error)}`;
      if (!this.releaseFailure) this.log.error({ reason }, 'the release failed; trying again');
      this.releaseFailure = { state: 'fault', reason };
      this.mayBeForced = true;
      return false;
    }
  }

  /**
   * The back-off doubles on repeated lockouts. It is at most half a step, so that the next plan can use the battery.
   */
  private backOffFrom(lockout: Lockout): void {
    const { backOff, settings } = this;
    const nowMs = this.clock.uptimeMs();
    const isRepeat = backOff && nowMs - backOff.untilMs < 2 * settings.timeSteps.lengthMs;
    const lengthMs = Math.min(isRepeat ? 2 * backOff.lengthMs : FIRST_BACK_OFF_MS, settings.timeSteps.lengthMs / 2);
    this.backOff = { lockout, untilMs: nowMs + lengthMs, lengthMs };
  }
}
