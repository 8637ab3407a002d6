import { LinkFailure, ModbusRefusal, type Table } from '../../../device/inverter/modbus/register-bus.ts';
import type { Plant } from '../../home/plant.ts';
import { between, oneOf, type Setting } from '../mapped-device.ts';
import { ILLEGAL_VALUE } from '../register-device.ts';
import { ChainedDevice } from './sunspec-parts.ts';

const NO_COMMAND = 0xffff;
const NO_FLOAT = -3.4028234663852886e38;

const BATTERY_BLOCKS = [57_600, 57_856, 58_368];

export interface SolarEdgeOptions {
  readonly synergyUnits?: 0 | 2 | 3;
  /** The role of each meter, in order. */
  readonly meters?: readonly ('Export+Import' | 'Production')[];
  /** How many batteries of equal size share the power. */
  readonly batteries?: 1 | 2 | 3;
  /** Some firmware does not answer a read of a battery that is not fitted. */
  readonly isSilentOnAbsent?: boolean;
  /** The maker's sequence switches to remote control first. This device insists on that. */
  readonly needsRemoteFirst?: boolean;
}

/** A StorEdge, whose meters follow the inverter in the same chain. */
export class SolarEdgeHybrid extends ChainedDevice {
  readonly controlMode = this.flashSetting(57_348, 'u16', 1, between(0, 4));
  readonly acChargePolicy = this.flashSetting(57_349, 'u16', 0, between(0, 3));
  readonly backup = this.setting(57_352, 'f32lo', this.reservePercent, between(0, 100));
  readonly defaultMode = this.flashSetting(57_354, 'u16', 0, oneOf(0, 1, 2, 3, 4, 5, 7));
  readonly timeout = this.setting(57_355, 'u32lo', 3600, between(0, 86_400));
  readonly command = this.setting(57_357, 'u16', NO_COMMAND, oneOf(0, 1, 2, 3, 4, 5, 7));
  readonly chargeLimit = this.setting(57_358, 'f32lo', this.rated.chargeW, between(0, this.rated.chargeW));
  readonly dischargeLimit = this.setting(57_360, 'f32lo', this.rated.dischargeW, between(0, this.rated.dischargeW));
  private commandEndsAtMs = Infinity;

  constructor(
    plant: Plant,
    serial: string,
    private readonly options: SolarEdgeOptions = {},
  ) {
    super(plant, 1);
    const { synergyUnits = 0, meters = ['Export+Import'], batteries = 1 } = options;
    this.begin(40_000, 'SolarEdge ', 'SE5K (simulated)', serial);
    const inverter = this.model(103, 50);
    this.showPowers([inverter + 14], inverter + 15, (now) => [now.outputKw]);
    this.showPowers([inverter + 31], inverter + 32, (now) => [now.pvKw - now.cellKw]);
    this.show(inverter + 44, 'u32lo', (now) => Number(!now.isOnGrid));
    if (synergyUnits > 0) this.model(160, 8 + 20 * synergyUnits);
    for (const role of meters) {
      const common = this.model(1, 65);
      this.showText(common + 2, 16, 'WattNode');
      this.showText(common + 34, 8, role);
      const meter = this.model(203, 105);
      this.showPowers([meter + 18], meter + 22, (now) => [role === 'Production' ? now.outputKw : -now.gridKw]);
    }
    this.end();

    const { wh, chargeW, dischargeW } = this.rated;
    for (const [n, at] of BATTERY_BLOCKS.entries()) {
      const isFitted = this.hasBattery && n < batteries;
      this.show(at + 66, 'f32lo', isFitted ? wh / batteries : NO_FLOAT);
      this.show(at + 68, 'f32lo', isFitted ? chargeW / batteries : NO_FLOAT);
      this.show(at + 70, 'f32lo', isFitted ? dischargeW / batteries : NO_FLOAT);
      this.show(at + 116, 'f32lo', (now) => (isFitted ? (1000 * now.cellKw) / batteries : 0));
      this.show(at + 132, 'f32lo', (now) => (isFitted ? now.socPercent : NO_FLOAT));
      this.fill(at, at + 75);
      this.fill(at + 108, at + 153);
    }
    this.fill(57_344, 57_361);
  }

  override read(unit: number, address: number, count: number, table?: Table): number[] {
    const { isSilentOnAbsent, batteries = 1 } = this.options;
    if (isSilentOnAbsent && address >= BATTERY_BLOCKS[batteries]) throw new LinkFailure('silent', 'no answer');
    return super.read(unit, address, count, table);
  }

  override write(unit: number, address: number, words: readonly number[]): void {
    const isTooEarly = this.options.needsRemoteFirst && this.controlMode.value !== 4 && address >= 57_354;
    if (isTooEarly) throw new ModbusRefusal(ILLEGAL_VALUE);
    super.write(unit, address, words);
  }

  protected override applySettings(written: readonly Setting[]): void {
    const { controlMode, command, defaultMode, timeout, backup } = this;
    const nowMs = this.plant.options.nowMs();
    if (written.includes(command)) this.commandEndsAtMs = nowMs + 1000 * timeout.value;
    // The limits are not reset when a command times out. Reports on real devices differ, and this is the worse case.
    const [inW, outW] = [this.chargeLimit.value, this.dischargeLimit.value];
    const windows: Record<number, [number, number]> = {
      0: [0, 0],
      1: [0, inW],
      2: [0, inW],
      3: [this.acChargePolicy.value ? inW : 0, inW],
      4: [-outW, -outW],
      5: [-outW, 0],
      7: [inW < this.rated.chargeW || outW < this.rated.dischargeW ? -outW : -Infinity, this.limitOf(inW, 'chargeW')],
    };
    const mode = command.value === NO_COMMAND ? defaultMode.value : command.value;
    const [lowestW, highestW] = controlMode.value === 4 ? windows[mode] : [-Infinity, Infinity];
    const leftSeconds = command.value === NO_COMMAND ? 0 : Math.max(0.001, (this.commandEndsAtMs - nowMs) / 1000);
    this.setPowerWindow(lowestW, highestW, leftSeconds, backup.value);
  }

  protected override expireTimers(): void {
    if (this.plant.options.nowMs() < this.commandEndsAtMs || !this.isReleased) return;
    this.command.value = NO_COMMAND;
    this.commandEndsAtMs = Infinity;
    this.applySettings([]);
  }
}
