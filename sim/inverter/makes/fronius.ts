import { ModbusRefusal } from '../../../device/inverter/modbus/register-bus.ts';
import type { Plant } from '../../home/plant.ts';
import type { Measured } from '../../home/sensors.ts';
import { between, oneOf, type Setting } from '../mapped-device.ts';
import { ILLEGAL_VALUE } from '../register-device.ts';
import { ChainedDevice } from './sunspec-parts.ts';

export interface FroniusOptions {
  /** The float layout in place of integers with scale factors, as chosen in the web interface. */
  readonly float?: boolean;
  readonly base?: number;
  /** The old Symo Hybrid has no revert timer. */
  readonly hasRevertTimer?: boolean;
}

/** A GEN24. With integers, model 160 lies at 40253 and model 124 at 40343. */
export class FroniusInverter extends ChainedDevice {
  readonly storage: Record<'mode' | 'reserve' | 'outRate' | 'inRate' | 'revert' | 'fromGrid', Setting>;
  private readonly referenceW = Math.max(this.rated.chargeW, this.rated.dischargeW);

  constructor(
    plant: Plant,
    serial: string,
    { float = false, base = 40_000, hasRevertTimer = true }: FroniusOptions = {},
  ) {
    super(plant, 1);
    this.begin(base, 'Fronius', 'Symo GEN24 (simulated)', serial);
    const inverter = this.model(float ? 113 : 103, float ? 60 : 50);
    if (float) this.show(inverter + 22, 'f32', (now) => 1000 * now.outputKw);
    else this.showPowers([inverter + 14], inverter + 15, (now) => [now.outputKw]);
    // In backup mode it raises no event, and runs at 53 Hz.
    const hertz = (now: Measured): number => (now.isOnGrid ? 50 : 53);
    this.show(inverter + (float ? 50 : 40), 'u32', 0);
    if (float) this.show(inverter + 24, 'f32', hertz);
    else this.showWords(inverter + 16, 2, (now) => [100 * hertz(now), 0xfffe]);

    const nameplate = this.model(120, 26);
    this.showPowers([nameplate + 19], nameplate + 20, () => [this.rated.wh / 1000]);
    this.showPowers([nameplate + 23], nameplate + 24, () => [this.rated.chargeW / 1000]);
    this.showPowers([nameplate + 25], nameplate + 26, () => [this.rated.dischargeW / 1000]);
    this.model(121, 30);
    this.model(122, 44);
    this.model(123, 24);

    const inputs = this.model(160, 88);
    this.show(inputs + 8, 'u16', 4);
    for (const [n, name] of ['MPPT 1', 'MPPT 2', 'StCha 3', 'StDisCha 4'].entries()) {
      this.show(inputs + 10 + 20 * n, 'u16', n + 1);
      this.showText(inputs + 11 + 20 * n, 8, name);
    }
    this.showPowers([inputs + 21, inputs + 41, inputs + 61, inputs + 81], inputs + 4, ({ pvKw, cellKw }) => [
      0.6 * pvKw,
      0.4 * pvKw,
      Math.max(cellKw, 0),
      Math.max(-cellKw, 0),
    ]);

    const at = this.model(124, 24);
    this.showPowers([at + 2], at + 18, () => [this.referenceW / 1000]);
    this.show(at + 8, 'u16', (now) => 100 * now.socPercent);
    for (const factor of [21, 22, 25]) this.show(at + factor, 'i16', -2);
    this.storage = {
      mode: this.setting(at + 5, 'u16', 0, between(0, 3)),
      reserve: this.setting(at + 7, 'u16', 100 * this.reservePercent, between(0, 10_000)),
      outRate: this.setting(at + 12, 'i16', 10_000, between(-10_000, 10_000)),
      inRate: this.setting(at + 13, 'i16', 10_000, between(-10_000, 10_000)),
      revert: hasRevertTimer ? this.setting(at + 15, 'u16', 0, between(0, 28_800)) : { value: 0, writes: 0 },
      fromGrid: this.setting(at + 17, 'u16', 0, oneOf(0, 1)),
    };
    this.end();
  }

  protected override validateWrite(after: (setting: Setting) => number): void {
    const { mode, inRate, outRate } = this.storage;
    if (after(mode) === 3 && after(inRate) + after(outRate) < 0) throw new ModbusRefusal(ILLEGAL_VALUE);
  }

  protected override applySettings(): void {
    const { mode, reserve, inRate, outRate, revert, fromGrid } = this.storage;
    const highestW = mode.value & 1 ? (inRate.value / 10_000) * this.referenceW : Infinity;
    const lowestW = mode.value & 2 ? (-outRate.value / 10_000) * this.referenceW : -Infinity;
    this.setPowerWindow(fromGrid.value ? lowestW : Math.min(lowestW, 0), highestW, revert.value, reserve.value / 100);
  }

  protected override expireTimers(): void {
    if (this.isReleased) this.storage.mode.value = 0;
  }
}

/** The Smart Meter, which has its own unit ID and SunSpec model chain. */
export class FroniusMeter extends ChainedDevice {
  constructor(plant: Plant, unit: number, { float = false, base = 40_000 }: FroniusOptions = {}) {
    super(plant, unit);
    this.begin(base, 'Fronius', 'Smart Meter (simulated)', 'SIM-METER');
    const at = this.model(float ? 213 : 203, float ? 124 : 105);
    if (float) this.show(at + 28, 'f32', (now) => 1000 * now.gridKw);
    else this.showPowers([at + 18], at + 22, (now) => [now.gridKw]);
    this.end();
  }
}
