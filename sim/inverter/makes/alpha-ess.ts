import type { Plant } from '../../home/plant.ts';
import { anyValue, between, MappedDevice, oneOf, type Setting } from '../mapped-device.ts';

const NO_POWER = 32_000;

/** A SMILE. A dispatch runs until its time is up, and rests once the charge has reached its target. */
export class AlphaSmile extends MappedDevice {
  readonly gapMs = 300;
  protected override needsBlocks = true;
  readonly isOn = this.setting(0x880, 'u16', 0, oneOf(0, 1));
  readonly power = this.setting(0x881, 'i32', NO_POWER, between(0, 2 * NO_POWER));
  readonly reactive = this.setting(0x883, 'i32', NO_POWER, between(0, 2 * NO_POWER));
  readonly mode = this.setting(0x885, 'u16', 0, between(0, 19));
  readonly targetSoc = this.setting(0x886, 'u16', 0, between(0, 250));
  readonly seconds = this.setting(0x887, 'u32', 0, anyValue);

  constructor(plant: Plant, serial: string) {
    super(plant, 85);
    this.show(0x021, 'i32', (now) => 1000 * now.gridKw);
    this.show(0x0a1, 'i32', (now) => 200 * now.pvKw);
    this.show(0x100, 'u16', this.hasBattery ? 2100 : 0);
    this.show(0x102, 'u16', (now) => 10 * now.socPercent);
    this.show(0x119, 'u16', this.rated.wh / 100);
    this.show(0x126, 'i16', (now) => -1000 * now.cellKw);
    this.show(0x12c, 'u16', this.rated.chargeW);
    this.show(0x12d, 'u16', this.rated.dischargeW);
    this.show(0x41f, 'u32', (now) => 500 * now.pvKw);
    this.show(0x423, 'u32', (now) => 300 * now.pvKw);
    this.show(0x440, 'u16', (now) => (now.isOnGrid ? 1 : 2));
    this.showText(0x64a, 10, `AL${serial}`);
    this.flashSetting(0x84f, 'u16', 0, between(0, 3));
    this.flashSetting(0x850, 'u16', Math.round(this.reservePercent), between(0, 100));
    this.fill(0x000, 0x036);
    this.fill(0x100, 0x148);
    this.fill(0x400, 0x440);
    this.fill(0x640, 0x653);
  }

  protected override applySettings(written: readonly Setting[]): void {
    const { isOn, power, mode, seconds } = this;
    if (written.includes(isOn) || written.includes(seconds)) this.startTimer(Math.max(seconds.value, 1));
    this.forceCells(isOn.value ? (mode.value === 2 && !this.isAtTarget ? NO_POWER - power.value : 0) : undefined);
  }

  protected override expireTimers(): void {
    if (this.isReleased) this.isOn.value = 0;
    else if (this.isAtTarget) this.applySettings([]);
  }

  private get isAtTarget(): boolean {
    const toGoPercent = 0.4 * this.targetSoc.value - this.plant.measured.socPercent;
    return toGoPercent * (NO_POWER - this.power.value) < 0 || toGoPercent === 0;
  }
}
