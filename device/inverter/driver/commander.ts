import { acKwOf } from '../../battery.ts';
import type { CommandContext, OwnerSettings } from '../inverter.ts';
import { ModbusRefusal } from '../modbus/register-bus.ts';
import { commandSteps, formulasIn, writtenBy } from '../profile/names.ts';
import type { Control, WriteStep } from '../profile/schema.ts';
import { rawFor, wordsFor } from '../registers/points.ts';
import type { DeviceMap, Reader, Snapshot, Target } from './device-map.ts';
import type { FlashBudget } from './flash-budget.ts';
import { LayoutChanged } from './read-plan.ts';

/** A device may take a second to show what was written. */
const READ_BACK_ATTEMPTS = 4;
const READ_BACK_PAUSE_MS = 400;

export interface CommanderOptions {
  /** The installer's consent to command a device that stays forced after a crash. */
  readonly allowNoWatchdog?: boolean | undefined;
  /** Overrides the profile's timeout, for a watchdog that is set on the device and cannot be read. */
  readonly watchdogSeconds?: number | undefined;
  readonly budget?: FlashBudget | undefined;
  /** Waits between read-back attempts. Without it, a write must read back at once. */
  readonly sleep?: ((ms: number) => Promise<void>) | undefined;
}

/** One Modbus write request. */
interface Write {
  readonly raws: readonly (readonly [name: string, raw: number])[];
  readonly address: number;
  readonly words: readonly number[];
  /** The setting's name, if it is in flash. */
  readonly flash: string | undefined;
  readonly changes: boolean;
  readonly needsVerifying: boolean;
  /** Whether a command may send it again and again. */
  readonly isRepeatable: boolean;
}

/** Runs a profile's write sequences. A command is worked out in full, from one snapshot, before its first write. */
export class Commander {
  private readonly readForCommand: Reader;
  private readonly readForRelease: Reader;
  private readonly commanded: readonly string[];

  constructor(
    private readonly target: Target,
    private readonly map: DeviceMap,
    readonly control: Control,
    private readonly options: CommanderOptions,
  ) {
    const { obstacles, watchdog, forced, release, restore } = control;
    const steps = commandSteps(control);
    const conditions = [...obstacles.map(({ when }) => when), watchdog.when, watchdog.seconds];
    this.commanded = writtenBy(steps.filter(({ when }) => !when)).filter((name) => !this.isWriteOnly(name));
    this.readForCommand = map.reader(target, [...conditions, ...formulasIn(steps)], writtenBy(steps));
    this.readForRelease = map.reader(target, [forced, ...formulasIn(release)], [...writtenBy(release), ...restore]);
  }

  /** Why the battery must not be commanded, and when a command lapses. */
  async assess(): Promise<{ obstacle: string | null; lapse: number | 'lease' | 'never' }> {
    const now = await this.readForCommand();
    return { obstacle: this.obstacleIn(now), lapse: this.lapseIn(now) };
  }

  async command(cellKw: number, leaseSeconds: number, { netKw, takesSurplus }: CommandContext = {}): Promise<void> {
    if (!Number.isFinite(cellKw) || !(leaseSeconds >= 1)) {
      throw new RangeError(`${cellKw} kW for ${leaseSeconds} s is no command`);
    }
    const { control, options } = this;
    // Under a watt is a hold: many devices take a power of 0 as "no limit".
    const targetW = Math.abs(cellKw) < 0.001 ? 0 : 1000 * cellKw;
    const acTargetW = acKwOf(this.map.context.battery, targetW);
    const now = await this.readForCommand({
      targetW,
      powerW: Math.abs(targetW),
      acTargetW,
      leaseSeconds,
      takesSurplus: Number(takesSurplus === true && control.canTakeSurplus),
      ...(netKw !== undefined && Number.isFinite(netKw) && { netW: 1000 * netKw }),
    });
    const obstacle = this.obstacleIn(now);
    if (obstacle) throw new Error(obstacle);
    const middle = targetW > 0 ? control.charge : targetW < 0 ? control.discharge : control.hold;
    const writes = this.writesFor([...control.before, ...middle, ...control.after], now).filter(
      ({ changes, isRepeatable }) => changes || isRepeatable,
    );
    for (const { flash } of writes) if (flash) options.budget?.check(flash);
    for (const write of writes) {
      if (write.flash) options.budget?.spend(write.flash);
      await this.send(write);
      if (write.needsVerifying) await this.confirm(this.readForCommand, [write]);
    }
  }

  async readSettings(): Promise<OwnerSettings> {
    const { control } = this;
    this.map.context.owner = {};
    const now = await this.readForRelease();
    const freed = new Map(now.of(control.forced) ? this.writesFor(control.release, now).flatMap((w) => w.raws) : []);
    const settings = control.restore.flatMap((name) => {
      const raw = freed.get(name) ?? now.raw(name);
      return raw === null ? [] : [[name, raw] as const];
    });
    this.map.context.owner = Object.fromEntries(settings);
    return this.map.context.owner;
  }

  async release(): Promise<void> {
    await this.free(await this.readForRelease());
  }

  async restore(settings: OwnerSettings): Promise<void> {
    const { control, options } = this;
    this.map.context.owner = settings;
    const names = control.restore.filter((name) => Object.hasOwn(settings, name));
    const found = await this.readForRelease();
    if (found.of(control.forced) === 0 && names.every((name) => found.raw(name) === settings[name])) return;
    // Release first: restoring the settings may disarm the watchdog, which must stay armed until the release reads
    // back.
    const now = await this.free(found);
    const writes = names.map((name) => this.writeOf([[name, settings[name]]], now, false));
    for (const write of writes.filter(({ changes }) => changes)) {
      if (write.flash) options.budget?.spendOnRestoring(write.flash);
      await this.send(write);
    }
    await this.confirm(this.readForRelease, writes);
  }

  private async free(now: Snapshot): Promise<Snapshot> {
    const writes: Write[] = [];
    const failures: unknown[] = [];
    for (const step of this.control.release) {
      try {
        const write = this.writeFor(step, now, writes);
        if (!write?.changes) continue;
        writes.push(write);
        await this.send(write);
        if (step.verify) await this.confirm(this.readForRelease, [write]);
      } catch (error) {
        // One step that fails must not keep the next from freeing the battery, unless the next depends on it.
        if (step.verify) throw error;
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
    return this.confirm(this.readForRelease, writes, true);
  }

  private async confirm(read: Reader, writes: readonly Write[], mustBeFree = false): Promise<Snapshot> {
    const { sleep } = this.options;
    const raws = [...new Map(writes.flatMap((write) => write.raws))].filter(([name]) => !this.isWriteOnly(name));
    for (let attempt = 1; ; attempt++) {
      const now = await read();
      const isForced = read === this.readForRelease && now.of(this.control.forced);
      const lost = raws.find(([name, raw]) => now.raw(name) !== raw);
      if (!lost && !(mustBeFree && isForced)) return now;
      // The register's refusal may have been temporary, so have the driver discover the layout again.
      if (lost && !now.answers(lost[0])) throw new LayoutChanged(`the inverter's ${lost[0]} cannot be read back`);
      if (sleep && attempt < READ_BACK_ATTEMPTS) await sleep(READ_BACK_PAUSE_MS);
      else if (isForced || !lost) throw new Error('the inverter acknowledged the release but is still forced');
      else throw new Error(`the inverter's ${lost[0]} reads ${now.raw(lost[0])} after ${lost[1]} was written`);
    }
  }

  private async send({ address, words, flash }: Write): Promise<void> {
    const { bus, unit } = this.target;
    try {
      await bus.write(unit, address, words, this.map.profile.link.blockWrites || words.length > 1);
    } catch (error) {
      if (flash && error instanceof ModbusRefusal) this.options.budget?.refund(flash);
      throw error;
    }
  }

  private writesFor(steps: readonly WriteStep[], now: Snapshot): Write[] {
    const writes: Write[] = [];
    for (const step of steps) {
      const write = this.writeFor(step, now, writes);
      if (write) writes.push(write);
    }
    return writes;
  }

  private writeFor({ set, when, verify }: WriteStep, now: Snapshot, earlier: readonly Write[]): Write | undefined {
    if (when && !now.of(when)) return undefined;
    const raws = Object.keys(set).map((name) => {
      const point = this.map.points.get(name)?.[0];
      const value = now.of(set[name]);
      const raw = point && value !== null ? rawFor(point, value, now.words) : null;
      if (raw === null)
        throw new LayoutChanged(`${name} cannot be worked out, because the inverter leaves out a value`);
      return [name, raw] as const;
    });
    // If an earlier step changes the same point, the snapshot is stale and this write must not be skipped.
    const isRewrite = earlier.some((write) => write.changes && write.raws.some(([name]) => Object.hasOwn(set, name)));
    return this.writeOf(raws, now, verify, isRewrite);
  }

  private writeOf(raws: Write['raws'], now: Snapshot, verify: boolean, isRewrite = false): Write {
    const { points, profile } = this.map;
    const words: number[] = [];
    let address = Infinity;
    let changes = isRewrite;
    let isRepeatable = true;
    for (const [name, raw] of raws) {
      const point = points.get(name)?.[0];
      const coded = point && wordsFor(point, raw);
      if (!point || !coded) throw new RangeError(`${raw} does not fit in ${name}`);
      words.push(...coded);
      address = Math.min(address, ...point.addresses);
      changes ||= this.isWriteOnly(name) || now.raw(name) !== raw;
      isRepeatable &&= profile.points[name].memory === 'ram';
    }
    const [[name]] = raws;
    const flash = profile.points[name].memory === 'flash' ? name : undefined;
    return { raws, address, words, flash, changes, needsVerifying: verify && changes, isRepeatable };
  }

  private obstacleIn(now: Snapshot): string | null {
    const obstacle = this.control.obstacles.find(({ when }) => now.of(when));
    if (obstacle) return obstacle.reason;
    const missing = this.commanded.find((name) => !now.answers(name));
    if (missing) return `the inverter has no register for ${missing}; its firmware or link may not offer control`;
    const lapse = this.lapseIn(now);
    const { refreshSeconds = 0 } = this.control;
    if (typeof lapse === 'number' && lapse <= refreshSeconds) {
      return `its watchdog of ${lapse} s is too short for a command that is renewed every ${refreshSeconds} s`;
    }
    if (lapse !== 'never' || this.options.allowNoWatchdog) return null;
    return (
      'the inverter has no revert timer, so a crash could leave its battery forced; ' +
      'if the owner accepts that, set inverter.allowNoWatchdog: true'
    );
  }

  private lapseIn(now: Snapshot): number | 'lease' | 'never' {
    const { kind, when, seconds } = this.control.watchdog;
    if (kind === 'none' || (when && !now.of(when))) return 'never';
    return kind === 'lease' ? kind : (this.options.watchdogSeconds ?? (now.of(seconds) || 'never'));
  }

  private isWriteOnly(name: string): boolean {
    return this.map.profile.points[name].writeOnly === true;
  }
}
