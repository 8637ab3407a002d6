export const MAX_REGISTERS_PER_READ = 125;

/** Holding registers, by their 0-based address on the wire. */
export interface RegisterBus {
  read(unit: number, address: number, count: number): Promise<readonly number[]>;
  write(unit: number, address: number, words: readonly number[]): Promise<void>;
  close(): void;
}

/** The device answered, and the answer was no. */
export class ModbusRefusal extends Error {
  constructor(
    readonly exceptionCode: number,
    request = 'the request',
  ) {
    super(`the device refused ${request} (Modbus exception ${exceptionCode})`);
  }
}
