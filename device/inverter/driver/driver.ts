import { type Battery, NO_BATTERY } from '../../battery.ts';
import type { CommandContext, Identity, Inverter, Nameplate, OwnerSettings, Reading } from '../inverter.ts';
import type { RegisterBus } from '../modbus/register-bus.ts';
import type { Value } from '../profile/formula.ts';
import { pointsBehind } from '../profile/names.ts';
import type { Profile } from '../profile/schema.ts';
import { WrongDevice } from '../registers/sunspec-chain.ts';
import { Commander, type CommanderOptions, type CommandHistory } from './commander.ts';
import { type Context, DeviceMap, type Reader, type Snapshot } from './device-map.ts';
import { LayoutChanged } from './read-plan.ts';
import { SettledReadings } from './settled-readings.ts';
import { whyUnprovenBy } from './watchdog-proof.ts';
import { WritePacer } from './write-pacer.ts';

/** While registers are missing, the device is discovered again after 1, 2, 4 and at most this many readings. */
const MOST_READS_BETWEEN_DISCOVERIES = 120;

export interface DriverOptions extends CommanderOptions {
  readonly unit?: number | undefined;
  readonly meterPositive?: 'import' | 'export' | undefined;
  readonly meterPosition?: number | undefined;
  readonly invertBattery?: boolean | undefined;
  /** Its efficiencies turn a power at the cells into the AC or grid power that some devices take. */
  readonly battery?: Battery | undefined;
  /** Why a watchdog that the profile marks `unproven` counts as none on a device; `null` if it is proved there. */
  readonly whyUnproven?: ((device: Identity) => string | null) | undefined;
}

interface Layout {
  readonly nameplate: Nameplate;
  readonly isRecognised: boolean;
  readonly read: Reader;
  readonly commander: Commander | undefined;
  /** Whether the device has a meter of its own, as far as is known. */
  readonly hasMeter: boolean;
  /** Whether a point that has answered before is missing. It is known from the first reading on. */
  hasLostPoints?: boolean;
}

/** The driver for every make. The profile says what to read and write. */
export class ProfileDriver implements Inverter {
  readonly unit: number;
  private readonly context: Context;
  private readonly history: CommandHistory;
  private readonly heard = new Map<string, boolean>();
  private readonly everAnswered = new Set<string>();
  private hadBattery = false;
  private retry = { afterReads: 1, reads: 0 };
  private layout: Layout | undefined;

  constructor(
    private readonly bus: RegisterBus,
    private readonly profile: Profile,
    private readonly options: DriverOptions = {},
  ) {
    this.unit = options.unit ?? profile.link.unit;
    this.context = {
      battery: options.battery ?? NO_BATTERY,
      invertBattery: options.invertBattery ?? false,
      config: { meterPosition: options.meterPosition, highWordFirst: Number(profile.wordOrder === 'highFirst') },
      owner: {},
    };
    this.history = {
      pacer: options.budget && new WritePacer(options.budget),
      settled: new SettledReadings(),
      count: 0,
    };
  }

  async identify(): Promise<Nameplate> {
    for (const [name, answers] of this.heard) if (!answers) this.heard.delete(name);
    this.layout = await this.discover();
    this.hadBattery = this.layout.nameplate.hasBattery;
    return this.layout.nameplate;
  }

  /** Whether the device matches the profile's `identity.recognise`. */
  async isRecognised(): Promise<boolean> {
    const { profile } = this;
    const { recognise } = profile.identity;
    // Most candidates are wrong, and on a slow link it saves many seconds to read only what tells that.
    if (recognise && !this.layout) {
      const target = { bus: this.bus, unit: this.unit };
      const map = await DeviceMap.discover(target, profile, this.context);
      if (!(await map.reader(target, [recognise])()).of(recognise)) return false;
    }
    return this.withLayout(async ({ isRecognised }) => isRecognised);
  }

  read(): Promise<Reading> {
    return this.withLayout(async (layout) => {
      const { nameplate, read, commander } = layout;
      const { hasBattery } = nameplate;
      const now = await read();
      const meterProblem = this.profile.meterObstacles.find(({ when }) => now.of(when))?.reason;
      const gridSign = (this.options.meterPositive ?? this.profile.meterPositive) === 'import' ? 1 : -1;
      const forced = commander && hasBattery ? now.of(commander.control.forced) : 0;
      const onGrid = now.of(this.profile.readings.onGrid);
      const reading = {
        // With no battery, many devices show a charge of 0 %.
        socPercent: hasBattery ? now.value('socPercent') : null,
        reservePercent: hasBattery ? now.value('reservePercent') : null,
        batteryKw: hasBattery ? thousandsOf(now.value('batteryW')) : null,
        gridKw: meterProblem ? null : thousandsOf(now.value('gridW'), gridSign),
        pvKw: thousandsOf(now.value('pvW')),
        forced: forced === null ? null : forced !== 0,
        setpointKw: forced ? thousandsOf(now.of(commander?.control.setpointW)) : null,
        ...(onGrid !== null && { isOnGrid: onGrid !== 0 }),
        ...(meterProblem && { meterProblem }),
      };
      this.reviewLayout(layout, now, reading);
      return reading;
    });
  }

  readSettings(): Promise<OwnerSettings> {
    return this.withCommander(({ releaser }) => releaser.readSettings());
  }

  findLeftovers(): Promise<string[]> {
    return this.withLayout(async ({ commander }) => commander?.releaser.findLeftovers() ?? []);
  }

  command(cellKw: number, leaseSeconds: number, context?: CommandContext): Promise<number> {
    return this.withCommander((commander, { hasBattery }) =>
      hasBattery ? commander.command(cellKw, leaseSeconds, context) : Promise.reject(new Error(NO_BATTERY_FOUND)),
    );
  }

  release(): Promise<void> {
    return this.withCommander(({ releaser }) => releaser.release());
  }

  restore(settings: OwnerSettings): Promise<void> {
    return this.withCommander(({ releaser }) => releaser.restore(settings));
  }

  close(): void {
    this.bus.close();
  }

  /** A register that is refused for a moment during discovery would otherwise stay missing until the next one. */
  private reviewLayout(layout: Layout, now: Snapshot, { socPercent, batteryKw, gridKw }: Reading): void {
    if (layout.hasLostPoints === undefined) {
      layout.hasLostPoints = [...this.everAnswered].some((name) => !now.answers(name));
      for (const name of Object.keys(this.profile.points)) if (now.answers(name)) this.everAnswered.add(name);
    }
    const lacksBattery =
      (this.hadBattery || layout.nameplate.hasBattery) && (socPercent === null || batteryKw === null);
    const { retry } = this;
    if (!(layout.hasLostPoints || lacksBattery || (layout.hasMeter && gridKw === null))) {
      this.retry = { afterReads: 1, reads: 0 };
    } else if (++retry.reads >= retry.afterReads) {
      this.retry = { afterReads: Math.min(2 * retry.afterReads, MOST_READS_BETWEEN_DISCOVERIES), reads: 0 };
      this.layout = undefined;
    }
  }

  private withCommander<Result>(
    work: (commander: Commander, nameplate: Nameplate) => Promise<Result>,
  ): Promise<Result> {
    return this.withLayout(({ commander, nameplate }) =>
      commander ? work(commander, nameplate) : Promise.reject(new Error(nameplate.uncontrollable ?? NO_CONTROL)),
    );
  }

  private async withLayout<Result>(work: (layout: Layout) => Promise<Result>): Promise<Result> {
    this.layout ??= await this.discover();
    try {
      return await work(this.layout);
    } catch (error) {
      if (error instanceof LayoutChanged) this.layout = undefined;
      throw error;
    }
  }

  private async discover(): Promise<Layout> {
    const { profile, unit } = this;
    const target = { bus: this.bus, unit };
    const map = await DeviceMap.discover(target, profile, this.context);
    await map.dropSilent(target, this.heard);
    const { maker, model, serial, firmware = [], ...facts } = profile.identity;
    const readings = Object.values(profile.readings);
    const names = [maker, model, serial, firmware].flat().filter((name) => name !== undefined);
    const now = await map.reader(
      target,
      [...Object.values(facts), ...readings, ...profile.controls.map((c) => c.when)],
      names,
    )();
    if (![...pointsBehind(profile, readings), ...names].some((name) => now.answers(name))) {
      throw new WrongDevice(`unit ${unit} has none of the registers of the profile for ${profile.title}`);
    }
    const hasBattery = facts.hasBattery ? Boolean(now.of(facts.hasBattery)) : now.value('socPercent') !== null;
    const control = profile.controls.find(({ when }) => !when || now.of(when));
    const versions = [firmware].flat().map((name) => now.text(name));
    const identity = {
      maker: (maker && now.text(maker)) || profile.maker,
      model: (model && now.text(model)) || profile.title,
      serial: serial ? now.text(serial) : '',
      ...(versions.some((part) => /[^0]/.test(part)) && { firmware: versions.join('/') }),
    };
    const { whyUnproven: judge = whyUnprovenBy } = this.options;
    const whyUnproven = hasBattery && control?.watchdog.unproven ? judge(identity) : undefined;
    const commander = control && new Commander(target, map, control, this.options, this.history, whyUnproven);
    const { obstacle = NO_CONTROL, lapse, hasTimer } = (hasBattery && (await commander?.assess())) || {};
    const ratingOf = (value: Value): number | null => (hasBattery && value && value > 0 ? value / 1000 : null);
    const capacityKwh = ratingOf(now.of(facts.capacityWh));
    const nameplate = {
      ...identity,
      hasBattery,
      uncontrollable: hasBattery ? obstacle : NO_BATTERY_FOUND,
      maxChargeKw: ratingOf(now.of(facts.maxChargeW)),
      maxDischargeKw: ratingOf(now.of(facts.maxDischargeW)),
      ...(hasBattery && control?.refreshSeconds && { refreshSeconds: control.refreshSeconds }),
      ...(typeof lapse === 'number' && { lapseSeconds: lapse }),
      ...(lapse === 'never' && { staysForced: true }),
      ...(hasTimer && whyUnproven !== undefined && { whyUnproven }),
      ...(hasBattery && control?.canTakeSurplus && { canTakeSurplus: true }),
      ...(hasBattery && control?.curtailsPv && { curtailsPv: true }),
      ...(hasBattery && commander?.paced.length && { hasWriteBudget: true }),
      ...(capacityKwh && { capacityKwh }),
    };
    const read = map.reader(target, [
      ...readings,
      ...profile.meterObstacles.map(({ when }) => when),
      control?.forced,
      control?.setpointW,
    ]);
    const hasMeter = pointsBehind(profile, [profile.readings.gridW]).some((name) => map.points.get(name)?.length);
    return { nameplate, isRecognised: !facts.recognise || Boolean(now.of(facts.recognise)), read, commander, hasMeter };
  }
}

const NO_BATTERY_FOUND = 'the device reports no battery';
const NO_CONTROL = 'the profile knows no way to command this device';

function thousandsOf(value: Value, sign = 1): number | null {
  return value === null ? null : (sign * value) / 1000 + 0;
}
