import type { EventEmitter } from 'node:events';
import { createRequire } from 'node:module';
import type { ModbusRTU } from 'modbus-serial/ModbusRTU.js';

let loading: Promise<typeof ModbusRTU> | undefined;

/** modbus-serial's client, which builds requests and checks replies. */
export function loadModbusClient(): Promise<typeof ModbusRTU> {
  // The package's types describe an ES module, but it exports the class itself.
  loading ??= withoutSerialport(async () => (await import('modbus-serial')).default as unknown as typeof ModbusRTU);
  return loading;
}

/** A client on a port that takes RTU frames by `write`, and emits each reply as `data`. */
export function clientOn(frames: EventEmitter, Client: typeof ModbusRTU): Promise<ModbusRTU> {
  const client = new Client(Object.assign(frames, { isOpen: true, open: (done: () => void): void => done() }));
  return new Promise((resolve) => client.open(() => resolve(client)));
}

/** The client checks every reply as an RTU frame, so one that came over TCP needs a checksum. */
export function withCrc(reply: Buffer): Buffer {
  let crc = 0xffff;
  for (const byte of reply) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ 0xa001 : crc >> 1;
  }
  const frame = Buffer.concat([reply, Buffer.alloc(2)]);
  frame.writeUInt16LE(crc, reply.length);
  return frame;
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
