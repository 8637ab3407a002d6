import { ModbusRefusal, meansNoUnit, type RegisterBus, type Table } from '../../device/inverter/modbus/register-bus.ts';
import { listOf } from '../../shared/numbers.ts';

export const ILLEGAL_FUNCTION = 1;
export const ILLEGAL_ADDRESS = 2;
export const ILLEGAL_VALUE = 3;
export const BUSY = 6;
export const NO_SUCH_UNIT = 11;

/**
 * A simulated Modbus device. It refuses a request by throwing a `ModbusRefusal`, and stays silent or hangs up by
 * throwing a `LinkFailure`.
 */
export interface RegisterDevice {
  read(unit: number, address: number, count: number, table?: Table): number[];
  write(unit: number, address: number, words: readonly number[], asBlock?: boolean): void;
  /** Of the inverter, where the link has more than one. */
  readonly unit?: number;
  /** The pause that the device asks for between an answer and the next request. */
  readonly gapMs?: number | undefined;
  /** The settings that are kept in flash, by address, with the number of times that each was written. */
  readonly flash?: ReadonlyMap<number, { readonly writes: number }>;
  /** Whether the answer to function 16 repeats the whole request, and a byte more. */
  readonly echoesWrites?: boolean | undefined;
  /** The length that the device puts in the Modbus TCP header of a response, if it gets that wrong. */
  statedLength?(response: Buffer): number | undefined;
}

export function flashWritesOf({ flash }: RegisterDevice): number {
  return [...(flash?.values() ?? [])].reduce((sum, { writes }) => sum + writes, 0);
}

/** Joins a real driver to a simulated device with no socket. */
export function memoryBus(device: RegisterDevice): RegisterBus {
  return {
    read: async (unit: number, address: number, count: number, table?: Table): Promise<number[]> =>
      device.read(unit, address, count, table),
    write: async (unit: number, address: number, words: readonly number[], asBlock?: boolean): Promise<void> =>
      device.write(unit, address, words, asBlock),
    close: (): void => {},
  };
}

/** Several devices on one link. */
export function sharedLink(...devices: RegisterDevice[]): RegisterDevice {
  const ask = <Result>(request: (device: RegisterDevice) => Result): Result => {
    for (const device of devices) {
      try {
        return request(device);
      } catch (error) {
        if (!meansNoUnit(error)) throw error;
      }
    }
    throw new ModbusRefusal(NO_SUCH_UNIT);
  };
  return {
    read: (...request: Parameters<RegisterDevice['read']>): number[] => ask((device) => device.read(...request)),
    write: (...request: Parameters<RegisterDevice['write']>): void => ask((device) => device.write(...request)),
    gapMs: devices.at(-1)?.gapMs,
    echoesWrites: devices.at(-1)?.echoesWrites,
    statedLength: (response: Buffer): number | undefined => devices.at(-1)?.statedLength?.(response),
  };
}

/** Powers as 16-bit counts of W with the finest scale factor that fits, which changes with the power as on real devices. */
export function withScaleFactor(valuesKw: readonly number[]): { counts: number[]; exponent: number } {
  const largestW = 1000 * valuesKw.reduce((largest, kw) => Math.max(largest, Math.abs(kw)), 0);
  const exponent = Math.max(-1, Math.ceil(Math.log10(largestW / 32_000)));
  const unitW = 10 ** exponent;
  return { counts: valuesKw.map((kw) => Math.round((1000 * kw) / unitW)), exponent };
}

export function wordsOfText(text: string, registers: number): number[] {
  const bytes = Buffer.alloc(2 * registers);
  bytes.write(text, 'latin1');
  return listOf(registers, (n) => bytes.readUInt16BE(2 * n));
}
