import type { Plant } from '../../home/plant.ts';
import type { Measured } from '../../home/sensors.ts';
import { between, MappedDevice, type Setting } from '../mapped-device.ts';

const TIMEOUT_SECONDS = 60;

export interface KostalOptions {
  readonly byteOrder?: 'little' | 'big';
  /** In position 1 the sensor measures the house, and in position 2 the grid connection. */
  readonly sensorPosition?: 1 | 2;
}

/** A Plenticore. A write to any control register restarts the timeout of all those written before. */
export class KostalPlenticore extends MappedDevice {
  readonly controls: Record<'setpoint' | 'chargeLimit' | 'dischargeLimit' | 'minimumSoc', Setting>;
  /** The battery's management, as an installer sets it: 0 internal, 1 by digital inputs, 2 by Modbus. */
  management = 2;
  private readonly live = new Set<Setting>();

  constructor(plant: Plant, serial: string, { byteOrder = 'little', sensorPosition = 2 }: KostalOptions = {}) {
    super(plant, 71);
    const float = byteOrder === 'little' ? 'f32lo' : 'f32';
    const houseKw = (now: Measured): number => now.gridKw + now.outputKw;
    this.show(5, 'u16', Number(byteOrder === 'big'));
    this.showText(14, 8, serial);
    this.show(56, byteOrder === 'little' ? 'u32lo' : 'u32', (now) => (now.isOnGrid ? 6 : 17));
    this.show(106, float, 0);
    this.show(108, float, (now) => 1000 * Math.max(0, now.gridKw));
    this.show(116, float, (now) => 1000 * (houseKw(now) - Math.max(0, now.gridKw)));
    this.show(210, float, (now) => now.socPercent);
    this.show(252, float, (now) => 1000 * (sensorPosition === 1 ? houseKw(now) : now.gridKw));
    this.show(514, 'u16', (now) => now.socPercent);
    this.show(575, 'i16', (now) => 1000 * now.outputKw);
    this.show(582, 'i16', (now) => -1000 * now.cellKw);
    this.showText(768, 32, 'PLENTICORE plus (simulated)');
    this.show(1066, float, (now) => 1000 * now.pvKw);
    this.show(1068, float, this.rated.wh);
    this.show(1080, 'u16', () => this.management);
    this.controls = {
      setpoint: this.setting(1034, float, 0, between(-1e6, 1e6)),
      chargeLimit: this.setting(1038, float, this.rated.chargeW, between(0, 1e6)),
      dischargeLimit: this.setting(1040, float, this.rated.dischargeW, between(0, 1e6)),
      minimumSoc: this.setting(1042, float, this.reservePercent, between(0, 100)),
    };
  }

  protected override applySettings(written: readonly Setting[]): void {
    if (this.management !== 2) return;
    const { setpoint, chargeLimit, dischargeLimit, minimumSoc } = this.controls;
    for (const setting of written) this.live.add(setting);
    const liveW = (setting: Setting): number => (this.live.has(setting) ? setting.value : Infinity);
    const [lowestW, highestW] = [-liveW(dischargeLimit), liveW(chargeLimit)];
    const watts = Math.min(Math.max(0 - setpoint.value, lowestW), highestW);
    const window = this.live.has(setpoint) ? [watts, watts] : [lowestW, highestW];
    this.setPowerWindow(window[0], window[1], TIMEOUT_SECONDS, minimumSoc.value);
  }

  protected override expireTimers(): void {
    if (this.isReleased) this.live.clear();
  }
}
