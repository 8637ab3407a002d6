import { ModbusRefusal } from '../../../device/inverter/modbus/register-bus.ts';
import type { Plant } from '../../home/plant.ts';
import { anyValue, between, MappedDevice, oneOf, type Setting } from '../mapped-device.ts';
import { ILLEGAL_VALUE } from '../register-device.ts';

const PASSIVE = 3;
/** The registers that are written only together, by their first address. */
const GROUPS = [
  [0x1184, 2],
  [0x1187, 6],
];

export interface SofarOptions {
  /** As an installer sets it, with the action that returns to the previous mode. */
  readonly timeoutSeconds?: number;
  /** The LSE-3 logger stick. */
  readonly hasStick?: boolean;
}

/** A HYD in which passive mode keeps the battery in a window. Any request restarts its timeout, even a read. */
export class SofarHybrid extends MappedDevice {
  readonly mode = this.flashSetting(0x1110, 'u16', 0, between(0, 5));
  readonly timeout = this.flashSetting(0x1184, 'u16', 0, (seconds) => seconds === 0 || seconds >= 300);
  readonly returnsOnTimeout = this.flashSetting(0x1185, 'u16', 0, oneOf(0, 1));
  readonly gridW = this.setting(0x1187, 'i32', 0, anyValue);
  readonly lowestW = this.setting(0x1189, 'i32', 0, anyValue);
  readonly highestW = this.setting(0x118b, 'i32', 0, anyValue);
  readonly echoesWrites: boolean;
  protected override maxRegisters = 48;
  protected override needsBlocks = true;
  private previousMode = 0;
  private heardAtMs = 0;

  constructor(plant: Plant, serial: string, { timeoutSeconds = 0, hasStick = false }: SofarOptions = {}) {
    super(plant, 1);
    this.echoesWrites = hasStick;
    [this.timeout.value, this.returnsOnTimeout.value] = [timeoutSeconds, Number(timeoutSeconds > 0)];
    this.show(0x404, 'u16', (now) => (now.isOnGrid ? 2 : 3));
    this.showText(0x445, 7, `SP1ES110${serial}`);
    this.show(0x488, 'i16', (now) => -100 * now.gridKw);
    this.show(0x586, 'u16', (now) => 60 * now.pvKw);
    this.show(0x589, 'u16', (now) => 40 * now.pvKw);
    this.show(0x5c4, 'u16', (now) => 10 * now.pvKw);
    this.show(0x604, 'u16', this.hasBattery ? 4000 : 0);
    this.show(0x606, 'i16', (now) => 100 * now.cellKw);
    this.show(0x667, 'i16', (now) => 10 * now.cellKw);
    for (const soc of [0x608, 0x668]) this.show(soc, 'u16', (now) => now.socPercent);
    this.fill(0x400, 0x4bf);
    this.fill(0x580, 0x669);
    this.fill(0x1184, 0x118c);
  }

  protected override admits(address: number, count: number): boolean {
    const group = GROUPS.find(([first, size]) => address >= first && address < first + size);
    if (group && (address !== group[0] || count !== group[1])) throw new ModbusRefusal(ILLEGAL_VALUE);
    return true;
  }

  protected override validateWrite(after: (setting: Setting) => number): void {
    if (after(this.lowestW) > after(this.highestW)) throw new ModbusRefusal(ILLEGAL_VALUE);
  }

  protected override applySettings(): void {
    const { mode, timeout, returnsOnTimeout, gridW } = this;
    this.startTimer(returnsOnTimeout.value ? timeout.value : 0);
    const lowestW = -this.limitOf(-this.lowestW.value, 'dischargeW');
    const highestW = this.limitOf(this.highestW.value, 'chargeW');
    if (mode.value !== PASSIVE) {
      this.previousMode = mode.value;
      this.forceCells(undefined);
    } else if (gridW.value !== 0 && lowestW === -Infinity && highestW === Infinity) {
      this.plant.setAim({ at: 'meter', kw: gridW.value / 1000 }, this.revertSeconds);
    } else this.setPowerWindow(lowestW, Math.max(lowestW, highestW), this.revertSeconds);
  }

  /** The other action, standby, shows only from the next request on. */
  protected override expireTimers(): void {
    const { mode, timeout, returnsOnTimeout, lowestW, highestW } = this;
    const silentMs = this.plant.options.nowMs() - this.heardAtMs;
    this.heardAtMs += silentMs;
    if (mode.value !== PASSIVE || timeout.value === 0) return;
    if (silentMs >= 1000 * timeout.value) {
      if (!returnsOnTimeout.value) [lowestW.value, highestW.value] = [0, 0];
      else if (this.isReleased) mode.value = this.previousMode;
    }
    this.applySettings();
  }
}
