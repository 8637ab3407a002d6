import { LinkFailure, type Table } from '../../../device/inverter/modbus/register-bus.ts';
import type { Plant } from '../../home/plant.ts';
import { between, MappedDevice, oneOf, type Setting } from '../mapped-device.ts';

/** A SUN2000 with a LUNA2000, seen through an SDongle. */
export class HuaweiHybrid extends MappedDevice {
  readonly chargeLimit = this.flashSetting(47_075, 'u32', this.rated.chargeW, between(0, this.rated.chargeW));
  readonly dischargeLimit = this.flashSetting(47_077, 'u32', this.rated.dischargeW, between(0, this.rated.dischargeW));
  readonly lowerSoc = this.flashSetting(47_082, 'u16', 10 * this.reservePercent, between(0, 1000));
  readonly minutes = this.flashSetting(47_083, 'u16', 0, between(0, 1440));
  readonly fromGrid = this.flashSetting(47_087, 'u16', 0, oneOf(0, 1));
  readonly command = this.setting(47_100, 'u16', 0, oneOf(0, 1, 2));
  readonly endsBySoc = this.setting(47_246, 'u16', 1, oneOf(0, 1));
  readonly chargeW = this.setting(47_247, 'u32', 0, between(0, this.rated.chargeW));
  readonly dischargeW = this.setting(47_249, 'u32', 0, between(0, this.rated.dischargeW));
  protected override maxRegisters = 64;
  private runEndsAtMs = Infinity;

  constructor(plant: Plant, serial: string, model = 'SUN2000-5KTL-M1 (simulated)') {
    super(plant, 1);
    this.showText(30_000, 15, model);
    this.showText(30_015, 10, serial);
    this.show(32_064, 'i32', (now) => 1000 * now.pvKw);
    this.show(32_080, 'i32', (now) => 1000 * now.outputKw);
    this.show(32_089, 'u16', (now) => (now.isOnGrid ? 0x0200 : 0x0203));
    this.show(37_046, 'u32', this.rated.chargeW);
    this.show(37_048, 'u32', this.rated.dischargeW);
    this.show(37_100, 'u16', (now) => Number(now.isOnGrid));
    this.show(37_113, 'i32', (now) => -1000 * now.gridKw);
    this.show(37_758, 'u32', this.rated.wh);
    this.show(37_760, 'u16', (now) => 10 * now.socPercent);
    this.show(37_765, 'i32', (now) => 1000 * now.cellKw);
    this.fill(37_758, 37_786);
    this.fill(47_075, 47_089);
  }

  /** The meter is offline in an outage, and reading its values then ends the connection. */
  override read(unit: number, address: number, count: number, table?: Table): number[] {
    const readsMeter = address <= 37_138 && address + count > 37_101;
    if (readsMeter && !this.plant.measured.isOnGrid) throw new LinkFailure('closed', 'the connection was closed');
    return super.read(unit, address, count, table);
  }

  protected override applySettings(written: readonly Setting[]): void {
    const { command, chargeLimit, dischargeLimit, lowerSoc } = this;
    const nowMs = this.plant.options.nowMs();
    if (written.includes(command)) this.runEndsAtMs = nowMs + 60_000 * this.minutes.value;
    const leftSeconds = this.endsBySoc.value ? 0 : Math.max(0.001, (this.runEndsAtMs - nowMs) / 1000);
    const inW = Math.min(this.chargeW.value, chargeLimit.value);
    const outW = Math.min(this.dischargeW.value, dischargeLimit.value);
    if (command.value === 1) this.setPowerWindow(this.fromGrid.value ? inW : 0, inW, leftSeconds, lowerSoc.value / 10);
    else if (command.value === 2) this.setPowerWindow(-outW, -outW, leftSeconds, lowerSoc.value / 10);
    else {
      const lowestW = -this.limitOf(dischargeLimit.value, 'dischargeW');
      this.setPowerWindow(lowestW, this.limitOf(chargeLimit.value, 'chargeW'), 0, lowerSoc.value / 10);
    }
  }

  protected override expireTimers(): void {
    const { storedKwh } = this.plant.state;
    // A forced charge ends at a full battery, even at 0 W. A forced discharge is taken to end at its own cut-off.
    const isDone =
      this.command.value === 1
        ? storedKwh >= this.plant.options.battery.capacityKwh
        : storedKwh <= (this.plant.options.reserveKwh ?? 0);
    if (this.command.value === 0 || !(this.isReleased || isDone)) return;
    this.command.value = 0;
    this.applySettings([]);
  }
}
