import type { Plant } from '../../home/plant.ts';
import { between, oneOf, type Setting } from '../mapped-device.ts';
import { ChainedDevice } from './sunspec-parts.ts';

const NO_COMMAND = 0xffff;
const NO_FLOAT = -3.4028234663852886e38;

/** A StorEdge with one battery, and a meter that follows the inverter in the same chain. */
export class SolarEdgeHybrid extends ChainedDevice {
  readonly controlMode = this.setting(57_348, 'u16', 1, between(0, 4));
  readonly acChargePolicy = this.setting(57_349, 'u16', 0, between(0, 3));
  readonly backup = this.setting(57_352, 'f32lo', this.reservePercent, between(0, 100));
  readonly defaultMode = this.setting(57_354, 'u16', 0, oneOf(0, 1, 2, 3, 4, 5, 7));
  readonly timeout = this.setting(57_355, 'u32lo', 3600, between(0, 86_400));
  readonly command = this.setting(57_357, 'u16', NO_COMMAND, oneOf(0, 1, 2, 3, 4, 5, 7));
  readonly chargeLimit = this.setting(57_358, 'f32lo', this.rated.chargeW, between(0, this.rated.chargeW));
  readonly dischargeLimit = this.setting(57_360, 'f32lo', this.rated.dischargeW, between(0, this.rated.dischargeW));
  private commandEndsAtMs = Infinity;

  constructor(plant: Plant, serial: string, synergyUnits: 0 | 2 | 3 = 0) {
    super(plant, 1);
    this.begin(40_000, 'SolarEdge ', 'SE5K (simulated)', serial);
    const inverter = this.model(103, 50);
    this.showPowers([inverter + 14], inverter + 15, (now) => [now.outputKw]);
    this.showPowers([inverter + 31], inverter + 32, (now) => [now.pvKw - now.cellKw]);
    if (synergyUnits > 0) this.model(160, 8 + 20 * synergyUnits);
    this.showText(this.model(1, 65) + 2, 16, 'WattNode');
    const meter = this.model(203, 105);
    this.showPowers([meter + 18], meter + 22, (now) => [-now.gridKw]);
    this.end();

    const { wh, chargeW, dischargeW } = this.rated;
    for (const [offset, isFitted] of [this.hasBattery, false].entries()) {
      const at = 57_600 + 256 * offset;
      this.show(at + 66, 'f32lo', isFitted ? wh : NO_FLOAT);
      this.show(at + 68, 'f32lo', isFitted ? chargeW : NO_FLOAT);
      this.show(at + 70, 'f32lo', isFitted ? dischargeW : NO_FLOAT);
      this.show(at + 116, 'f32lo', (now) => (isFitted ? 1000 * now.cellKw : 0));
      this.show(at + 132, 'f32lo', (now) => (isFitted ? now.socPercent : NO_FLOAT));
      this.fill(at, at + 75);
      this.fill(at + 108, at + 153);
    }
    this.fill(57_344, 57_361);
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
      7: [
        inW < this.rated.chargeW || outW < this.rated.dischargeW ? -outW : -Infinity,
        inW < this.rated.chargeW ? inW : Infinity,
      ],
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
