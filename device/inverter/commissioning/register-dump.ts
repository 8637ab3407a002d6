import { MAX_REGISTERS_PER_READ, type RegisterBus, type Table, unlessAbsent } from '../modbus/register-bus.ts';
import { findModels } from '../registers/sunspec-chain.ts';

type Tables = Partial<Record<Table, Record<number, number>>>;

/** A bus that cannot write, and keeps every register that it has read. */
export class RecordingBus implements RegisterBus {
  private readonly units = new Map<number, Tables>();

  constructor(private readonly bus: RegisterBus) {}

  async read(unit: number, address: number, count: number, table: Table = 'holding'): Promise<readonly number[]> {
    const words = await this.bus.read(unit, address, count, table);
    const tables = this.units.get(unit) ?? {};
    tables[table] = { ...tables[table], ...Object.fromEntries(words.map((word, n) => [address + n, word])) };
    this.units.set(unit, tables);
    return words;
  }

  write(): Promise<void> {
    return Promise.reject(new Error('this link only reads'));
  }

  close(): void {
    this.bus.close();
  }

  /** Reads every SunSpec model, including those that no profile uses. */
  async readSunSpecChain(unit: number): Promise<void> {
    for (const { address, registers } of await findModels(this, unit)) {
      for (let at = 0; at < registers; at += MAX_REGISTERS_PER_READ) {
        await unlessAbsent(this.read(unit, address + at, Math.min(registers - at, MAX_REGISTERS_PER_READ)));
      }
    }
  }

  /** docs/guides/commissioning.md describes the format. */
  dumpOf(unit: number): object {
    const others = [...this.units].filter(([other]) => other !== unit);
    return {
      version: 1,
      unit,
      ...this.units.get(unit),
      ...(others.length > 0 && { otherUnits: Object.fromEntries(others) }),
    };
  }
}
