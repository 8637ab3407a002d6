export const MAX_REGISTERS_PER_READ = 125;

/** Holding registers are read with function 3, and input registers with function 4. */
export type Table = 'holding' | 'input';

/** Registers, by their 0-based address on the wire. */
export interface RegisterBus {
  read(unit: number, address: number, count: number, table?: Table): Promise<readonly number[]>;
  /** One word goes by function 6, unless `asBlock` asks for function 16. */
  write(unit: number, address: number, words: readonly number[], asBlock?: boolean): Promise<void>;
  close(): void;
}

const MEANINGS: Record<number, string> = {
  1: 'not supported, or not allowed',
  2: 'no such register',
  3: 'not a valid value',
  4: 'device failure',
  6: 'busy',
  10: 'no such unit',
  11: 'that unit does not answer',
  128: 'no permission',
};

/** The device answered with a Modbus exception. */
export class ModbusRefusal extends Error {
  constructor(
    readonly exceptionCode: number,
    request = 'the request',
  ) {
    const meaning = MEANINGS[exceptionCode];
    super(`the device refused ${request} (Modbus exception ${exceptionCode}${meaning ? `: ${meaning}` : ''})`);
  }
}

/** There was no usable answer. */
export class LinkFailure extends Error {
  constructor(
    readonly kind: 'unopened' | 'silent' | 'closed' | 'garbled',
    message: string,
    /** The operating system's name for the cause. */
    readonly systemCode?: string,
  ) {
    super(message);
  }
}

/** Exceptions 1 to 3 mean that the register is absent. "Busy" and "device failure" say nothing about the address. */
export function meansAbsent(error: unknown): boolean {
  return error instanceof ModbusRefusal && error.exceptionCode <= 3;
}

/** Exceptions 10 and 11: a Modbus gateway cannot reach the unit. */
export function meansNoUnit(error: unknown): boolean {
  return error instanceof ModbusRefusal && (error.exceptionCode === 10 || error.exceptionCode === 11);
}

/** Exception 2 or 3: the device takes writes, but not this one in its present mode. */
export function meansNotNow(error: unknown): boolean {
  return error instanceof ModbusRefusal && (error.exceptionCode === 2 || error.exceptionCode === 3);
}

/** Exception 10: a Victron has the unit, but the service behind these registers is not running. */
export function meansNoService(error: unknown): boolean {
  return error instanceof ModbusRefusal && error.exceptionCode === 10;
}

/** `undefined` if the device has no such registers. */
export function unlessAbsent<Value>(request: Promise<Value>): Promise<Value | undefined> {
  return request.catch((error) => (meansAbsent(error) ? undefined : Promise.reject(error)));
}
