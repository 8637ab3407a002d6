import type { Measured, Plant } from '../../home/plant.ts';
import { anyValue, between, MappedDevice, oneOf, type Setting } from '../mapped-device.ts';

const RATED_W = 10_000;
const NO_WATCHDOG = 0xffff;

/** What Deye and Sunsynk hybrids share. */
abstract class DeyeHybrid extends MappedDevice {
  readonly gapMs = 50;
  protected override needsBlocks = true;

  constructor(plant: Plant, serial: string, type: number) {
    super(plant, 1);
    this.show(0, 'u16', type);
    this.show(1, 'u16', 1);
    this.showText(3, 5, serial);
  }
}

/** It can be steered only through stored settings, which do nothing here but count their writes. */
export class DeyeSinglePhase extends DeyeHybrid {
  constructor(plant: Plant, serial: string) {
    super(plant, serial, 0x0300);
    this.show(16, 'u32lo', 10 * RATED_W);
    for (const grid of [169, 172]) this.show(grid, 'i16', (now) => 1000 * now.gridKw);
    this.show(183, 'u16', this.hasBattery ? 5200 : 0);
    this.show(184, 'u16', (now) => now.socPercent);
    this.show(186, 'u16', (now) => 600 * now.pvKw);
    this.show(187, 'u16', (now) => 400 * now.pvKw);
    this.show(190, 'i16', (now) => -1000 * now.cellKw);
    this.show(194, 'u16', (now) => Number(now.isOnGrid));
    this.show(217, 'u16', this.reservePercent);
    for (const address of [210, 211, 230, 232, 248]) this.flashSetting(address, 'u16', 0, anyValue);
    this.fill(0, 330);
  }
}

/** A three-phase hybrid whose firmware has no remote mode. High-voltage models count PV and battery in 10 W. */
export class DeyeThreePhase extends DeyeHybrid {
  constructor(plant: Plant, serial: string, isHighVoltage = false) {
    super(plant, serial, isHighVoltage ? 0x0006 : 0x0500);
    const perKw = isHighVoltage ? 100 : 1000;
    const gridW = (now: Measured): number => Math.round(1000 * now.gridKw);
    this.show(20, 'u32lo', 10 * RATED_W);
    this.show(102, 'u16', this.rated.wh / (isHighVoltage ? 400 : 51.2));
    this.show(115, 'u16', this.reservePercent);
    this.show(552, 'u16', (now) => (now.isOnGrid ? 0b101 : 0b001));
    this.show(587, 'u16', !this.hasBattery ? 0 : isHighVoltage ? 4000 : 5200);
    this.show(588, 'u16', (now) => now.socPercent);
    this.show(590, 'i16', (now) => -perKw * now.cellKw);
    for (const low of [619, 625]) this.showWords(low, 1, (now) => [gridW(now) & 0xffff]);
    for (const high of [690, 708]) this.showWords(high, 1, (now) => [gridW(now) >>> 16]);
    this.show(672, 'u16', (now) => 0.6 * perKw * now.pvKw);
    this.show(673, 'u16', (now) => 0.4 * perKw * now.pvKw);
    for (const address of [108, 109, 130, 142, 145, 146]) this.flashSetting(address, 'u16', 0, anyValue);
    this.fill(0, 240);
    this.fill(500, 738);
  }
}

export interface DeyeOptions {
  readonly isHighVoltage?: boolean;
  /** For this long after remote mode is switched on, a power that is written has no effect. */
  readonly settlingSeconds?: number;
}

/** With remote mode. A power of 0 that follows another reads back, but the battery keeps the other. */
export class DeyeRemote extends DeyeThreePhase {
  readonly isOn = this.setting(1100, 'u16', 0, oneOf(0, 1));
  readonly watchdog = this.setting(1101, 'u16', NO_WATCHDOG, (s) => s === NO_WATCHDOG || between(10, 18_000)(s));
  readonly side = this.setting(1104, 'u16', 0, oneOf(0, 1, 2));
  readonly mode = this.setting(1105, 'u16', 0, between(0, 5));
  readonly power = this.setting(1109, 'i16', 0, between(-1200, 1200));
  private latched = 0;
  private onSinceMs: number | undefined;

  constructor(
    plant: Plant,
    serial: string,
    private readonly options: DeyeOptions = {},
  ) {
    super(plant, serial, options.isHighVoltage);
    this.fill(1100, 1121);
  }

  protected override applySettings(written: readonly Setting[]): void {
    const { isOn, watchdog, side, mode, power } = this;
    const nowMs = this.plant.options.nowMs();
    const isStarting = isOn.value === 1 && this.onSinceMs === undefined;
    this.onSinceMs = isOn.value ? (this.onSinceMs ?? nowMs) : undefined;
    if (isStarting || written.includes(watchdog)) this.startTimer(watchdog.value === NO_WATCHDOG ? 0 : watchdog.value);
    const isSettling = nowMs < (this.onSinceMs ?? nowMs) + 1000 * (this.options.settlingSeconds ?? 0);
    const sticks = power.value === 0 && Math.abs(this.latched) > 1;
    if (!isOn.value || isSettling) this.latched = 0;
    else if (isStarting || (written.includes(power) && !sticks)) this.latched = power.value;
    const setsCells = side.value === 1 && [2, 5].includes(mode.value);
    this.forceCells(isOn.value ? (setsCells ? 0 - (RATED_W * this.latched) / 1000 : 0) : undefined);
  }

  protected override expireTimers(): void {
    if (this.isReleased) [this.isOn.value, this.onSinceMs, this.latched] = [0, undefined, 0];
  }
}
