import { ModbusRefusal, type Table } from '../../../device/inverter/modbus/register-bus.ts';
import type { Plant } from '../../home/plant.ts';
import { MappedDevice } from '../mapped-device.ts';
import { ILLEGAL_ADDRESS } from '../register-device.ts';

/** An SDM630, or with one phase an SDM120. Eastron prints each register's number 30001 higher. */
export class EastronMeter extends MappedDevice {
  protected override maxRegisters = 80;

  constructor(plant: Plant, unit: number, phases: 1 | 3 = 3) {
    super(plant, unit);
    for (let phase = 0; phase < phases; phase++) {
      this.show(30_001 + 2 * phase - 30_001, 'f32', 230, 'input');
      this.show(30_013 + 2 * phase - 30_001, 'f32', (now) => (1000 * now.gridKw) / phases, 'input');
    }
    if (phases === 3) this.show(30_053 - 30_001, 'f32', (now) => 1000 * now.gridKw, 'input');
    this.show(30_071 - 30_001, 'f32', 50, 'input');
    this.fill(0, 79, 0, 'input');
  }

  override read(unit: number, address: number, count: number, table?: Table): number[] {
    const words = super.read(unit, address, count, table);
    if (address % 2 !== 0 || count % 2 !== 0) throw new ModbusRefusal(ILLEGAL_ADDRESS);
    return words;
  }
}
