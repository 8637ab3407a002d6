import type { Measured, Plant } from '../../home/plant.ts';
import { between, MappedDevice, oneOf } from '../mapped-device.ts';

export interface GoodWeOptions {
  readonly protocol?: 'new' | 'old';
  /** Two batteries of equal size share the power, and their charges differ. */
  readonly batteries?: 1 | 2;
  /** Some devices echo the request's length in the header of every reply. */
  readonly echoesLength?: boolean;
}

/** An ET hybrid. Its mode lasts until it is changed. */
export class GoodWeHybrid extends MappedDevice {
  readonly managerCode = this.flashSetting(47_505, 'u16', 0, between(0, 2));
  readonly mode = this.setting(47_511, 'u16', 1, oneOf(1, 8, 11, 12));
  readonly power = this.setting(47_512, 'u16', 0, between(0, 65_000));

  private readonly echoesLength: boolean;

  constructor(
    plant: Plant,
    serial: string,
    { protocol = 'new', batteries = 1, echoesLength = false }: GoodWeOptions = {},
  ) {
    super(plant, 247);
    this.echoesLength = echoesLength;
    const outW = (now: Measured): number => (-1000 * now.cellKw) / batteries;
    const spread = ({ socPercent }: Measured): number => (batteries - 1) * Math.min(20, socPercent, 100 - socPercent);
    const state = ({ cellKw }: Measured): number => (cellKw > 0 ? 3 : cellKw < 0 ? 2 : 1);
    this.showText(35_003, 8, serial);
    this.showText(35_011, 5, 'GW10K-ET');
    this.show(35_105, 'u32', (now) => 600 * now.pvKw);
    this.show(35_109, 'u32', (now) => 400 * now.pvKw);
    for (const unused of [35_113, 35_117]) this.show(unused, 'u32', 0xffff_ffff);
    this.show(35_139, 'i32', (now) => -1000 * now.gridKw);
    this.show(protocol === 'new' ? 35_182 : 35_183, protocol === 'new' ? 'i32' : 'i16', outW);
    this.show(35_184, 'u16', this.hasBattery ? state : 0);
    this.show(35_187, 'u16', (now) => (now.isOnGrid ? 1 : 2));
    this.show(36_025, 'i32', (now) => -1000 * now.gridKw);
    this.show(37_007, 'u16', (now) => now.socPercent + spread(now));
    this.show(45_356, 'u16', this.reservePercent);
    if (batteries === 2) {
      this.show(35_262, 'u16', 4000);
      this.show(35_264, 'i32', outW);
      this.show(39_005, 'u16', (now) => now.socPercent - spread(now));
      this.fill(35_262, 35_266);
    }
    this.fill(35_000, 35_032);
    this.fill(35_100, 35_224);
  }

  statedLength(): number | undefined {
    return this.echoesLength ? 6 : undefined;
  }

  protected override applySettings(): void {
    this.forceCells({ 8: 0, 11: this.power.value, 12: -this.power.value }[this.mode.value]);
  }
}
