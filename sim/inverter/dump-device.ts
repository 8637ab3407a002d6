import * as z from 'zod';
import { ModbusRefusal, type Table } from '../../device/inverter/modbus/register-bus.ts';
import * as setting from '../../shared/config/fields.ts';
import { loadYamlFile } from '../../shared/config/yaml-file.ts';
import { listOf } from '../../shared/numbers.ts';
import { ILLEGAL_ADDRESS, ILLEGAL_FUNCTION, NO_SUCH_UNIT, type RegisterDevice } from './register-device.ts';

const registers = z
  .record(z.string().regex(/^\d{1,5}$/), z.int().min(0).max(0xffff), {
    error: ({ code }) => (code === 'invalid_key' ? 'must be an address' : undefined),
  })
  .default({});
const tables = { holding: registers, input: registers };
const schema = z.object({
  version: setting.formatVersion,
  unit: z.int().min(0).max(255).optional(),
  ...tables,
  otherUnits: z.record(z.string().regex(/^\d{1,3}$/, 'must be a unit'), z.object(tables)).default({}),
});

/** Serves the registers that `probe --dump` saved. A dump that names no unit ID answers to every one. */
export class DumpDevice implements RegisterDevice {
  readonly unit: number | undefined;
  private readonly dump: z.infer<typeof schema>;

  /** `missing` is the value of a register that was not captured; without it, such a read is refused. */
  constructor(
    file: string,
    private readonly missing?: number,
  ) {
    this.dump = loadYamlFile(file, schema);
    this.unit = this.dump.unit;
  }

  read(unit: number, address: number, count: number, table: Table = 'holding'): number[] {
    const source = unit === (this.unit ?? unit) ? this.dump : this.dump.otherUnits[unit];
    if (!source) throw new ModbusRefusal(NO_SUCH_UNIT);
    const words = listOf(count, (n) => source[table][address + n] ?? this.missing ?? -1);
    if (words.includes(-1)) throw new ModbusRefusal(ILLEGAL_ADDRESS);
    return words;
  }

  write(): void {
    throw new ModbusRefusal(ILLEGAL_FUNCTION);
  }
}
