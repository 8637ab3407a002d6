import type { Plant } from '../../home/plant.ts';
import { between, MappedDevice, type Setting } from '../mapped-device.ts';

const TIMEOUT_SECONDS = 60;

/** A Plenticore. A write to any control register restarts the timeout of all those written before. */
export class KostalPlenticore extends MappedDevice {
  readonly controls: Record<'setpoint' | 'chargeLimit' | 'dischargeLimit' | 'minimumSoc', Setting>;
  private readonly live = new Set<Setting>();

  constructor(plant: Plant, serial: string, byteOrder: 'little' | 'big' = 'little') {
    super(plant, 71);
    const float = byteOrder === 'little' ? 'f32lo' : 'f32';
    this.showText(14, 8, serial);
    this.show(210, float, (now) => now.socPercent);
    this.show(252, float, (now) => 1000 * now.gridKw);
    this.show(514, 'u16', (now) => now.socPercent);
    this.show(575, 'i16', (now) => 1000 * now.outputKw);
    this.show(582, 'i16', (now) => -1000 * now.cellKw);
    this.showText(768, 32, 'PLENTICORE plus (simulated)');
    this.show(1066, float, (now) => 1000 * now.pvKw);
    this.show(1068, float, this.rated.wh);
    this.controls = {
      setpoint: this.setting(1034, float, 0, between(-1e6, 1e6)),
      chargeLimit: this.setting(1038, float, this.rated.chargeW, between(0, 1e6)),
      dischargeLimit: this.setting(1040, float, this.rated.dischargeW, between(0, 1e6)),
      minimumSoc: this.setting(1042, float, this.reservePercent, between(0, 100)),
    };
  }

  protected override applySettings(written: readonly Setting[]): void {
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
