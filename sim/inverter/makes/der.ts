import type { Plant } from '../../home/plant.ts';
import { between, oneOf, type Setting } from '../mapped-device.ts';
import { ChainedDevice } from './sunspec-parts.ts';

export interface DerOptions {
  /** Which models show the battery. */
  readonly storage?: '713 and 714' | '802';
  readonly maker?: string;
}

/** A hybrid with SunSpec's 700 models, whose setpoint in model 704 acts on its AC terminals. */
export class DerInverter extends ChainedDevice {
  readonly controls: Record<
    'enabled' | 'inWatts' | 'watts' | 'percent' | 'wattsAfter' | 'enabledAfter' | 'revert',
    Setting
  >;

  constructor(plant: Plant, serial: string, { storage = '713 and 714', maker = 'Evenkeel' }: DerOptions = {}) {
    super(plant, 1);
    const { wh, chargeW, dischargeW } = this.rated;
    this.begin(40_000, maker, 'DER simulator', serial);
    const ac = this.model(701, 153);
    this.showPowers([ac + 10], ac + 116, (now) => [now.outputKw]);
    this.show(ac + 5, 'u16', (now) => Number(now.isOnGrid));
    this.show(ac + 6, 'u32', (now) => (now.isOnGrid ? 0 : 1 << 4));
    const capacity = this.model(702, 50);
    this.showPowers([capacity + 10, capacity + 11], capacity + 45, () => [chargeW / 1000, dischargeW / 1000]);
    this.show(capacity + 23, 'u32', 0b11);

    const at = this.model(704, 65);
    this.controls = {
      enabled: this.setting(at + 22, 'u16', 0, oneOf(0, 1)),
      inWatts: this.setting(at + 23, 'u16', 0, oneOf(0, 1)),
      watts: this.setting(at + 24, 'i32', 0, between(-1e6, 1e6)),
      wattsAfter: this.setting(at + 26, 'i32', 0, between(-1e6, 1e6)),
      percent: this.setting(at + 28, 'i16', 100, between(-100, 100)),
      enabledAfter: this.setting(at + 30, 'u16', 1, oneOf(0, 1)),
      revert: this.setting(at + 31, 'u32', 0, between(0, 86_400)),
    };
    this.show(at + 55, 'i16', 1);
    this.show(at + 56, 'i16', 0);

    if (storage === '802') {
      const bank = this.model(802, 62);
      this.showPowers([bank + 3], bank + 53, () => [wh / 1000]);
      this.show(bank + 11, 'u16', (now) => 10 * now.socPercent);
      this.show(bank + 56, 'i16', -1);
      this.showPowers([bank + 47], bank + 63, (now) => [-now.cellKw]);
    } else {
      const energy = this.model(713, 7);
      this.showPowers([energy + 2], energy + 7, () => [wh / 1000]);
      this.show(energy + 4, 'u16', (now) => 10 * now.socPercent);
      this.show(energy + 8, 'i16', -1);
      const dc = this.model(714, 68);
      this.show(dc + 4, 'u16', 2);
      this.show(dc + 20, 'u16', 0);
      this.show(dc + 45, 'u16', 1);
      this.showPowers([dc + 6, dc + 32, dc + 57], dc + 17, ({ pvKw, cellKw }) => [pvKw - cellKw, pvKw, -cellKw]);
    }
    const meter = this.model(213, 124);
    this.show(meter + 28, 'f32', (now) => 1000 * now.gridKw);
    this.end();
  }

  protected override applySettings(): void {
    const { enabled, inWatts, watts, percent, revert } = this.controls;
    const outputW = inWatts.value ? 10 * watts.value : (percent.value / 100) * this.rated.dischargeW;
    if (enabled.value) this.plant.setAim({ at: 'terminals', kw: outputW / 1000 }, revert.value);
    else this.setPowerWindow(-Infinity, Infinity, 0);
  }

  protected override expireTimers(): void {
    const { enabled, enabledAfter, watts, wattsAfter } = this.controls;
    if (!enabled.value || !this.isReleased) return;
    enabled.value = enabledAfter.value;
    watts.value = wattsAfter.value;
    this.applySettings();
  }
}
