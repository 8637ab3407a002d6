import { createRequire } from 'node:module';
import type { ModbusRTU } from 'modbus-serial/ModbusRTU.js';

let loading: Promise<typeof ModbusRTU> | undefined;

/** modbus-serial's client, which builds requests and checks replies. */
export function loadModbusClient(): Promise<typeof ModbusRTU> {
  // The package's types describe an ES module, but it exports the class itself.
  loading ??= withoutSerialport(async () => (await import('modbus-serial')).default as unknown as typeof ModbusRTU);
  return loading;
}

/** modbus-serial loads serialport's native addon at once, for ports that we do not use. This stubs it out. */
async function withoutSerialport<Loaded>(load: () => Promise<Loaded>): Promise<Loaded> {
  const { cache, resolve } = createRequire(import.meta.url);
  let path: string;
  try {
    path = resolve('serialport');
  } catch {
    return load();
  }
  if (cache[path]) return load();
  cache[path] = { exports: {}, loaded: true } as NodeJS.Module;
  try {
    return await load();
  } finally {
    delete cache[path];
  }
}
