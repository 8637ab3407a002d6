import type { RegisterBus } from '../../device/inverter/register-bus.ts';

export const ILLEGAL_FUNCTION = 1;
export const ILLEGAL_ADDRESS = 2;
export const ILLEGAL_VALUE = 3;
export const NO_SUCH_UNIT = 11;

/** A simulated Modbus device. It says no by throwing a `ModbusRefusal`. */
export interface RegisterDevice {
  read(unit: number, address: number, count: number): number[];
  write(unit: number, address: number, words: readonly number[]): void;
}

/** Joins a real driver to a simulated device with no socket. */
export function memoryBus(device: RegisterDevice): RegisterBus {
  return {
    read: async (unit: number, address: number, count: number): Promise<number[]> => device.read(unit, address, count),
    write: async (unit: number, address: number, words: readonly number[]): Promise<void> =>
      device.write(unit, address, words),
    close: (): void => {},
  };
}
