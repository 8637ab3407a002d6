import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { MAX_REGISTERS_PER_READ, ModbusRefusal } from '../../device/inverter/register-bus.ts';
import { causeOf, UserError } from '../../shared/errors.ts';
import { ILLEGAL_FUNCTION, ILLEGAL_VALUE, type RegisterDevice } from './register-device.ts';

// modbus-serial has a server, but it cannot take a free port, and it would share any framing fault with our client.

const LOOPBACK = '127.0.0.1';
const HEADER_BYTES = 7;
const MAX_REQUEST_BYTES = 253;

export interface ModbusServer {
  readonly host: string;
  readonly port: number;
  close(): Promise<void>;
}

/** Serves a device over Modbus TCP on loopback. Port 0 takes any free port. */
export async function serveModbus(device: RegisterDevice, port: number): Promise<ModbusServer> {
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    socket.once('close', () => sockets.delete(socket));
    socket.on('error', () => {});
    serve(device, socket);
  });
  try {
    await once(server.listen(port, LOOPBACK), 'listening');
  } catch (error) {
    throw new UserError(`cannot serve Modbus on ${LOOPBACK}:${port}: ${causeOf(error)}`);
  }
  return {
    host: LOOPBACK,
    port: (server.address() as AddressInfo).port,
    close(): Promise<void> {
      for (const socket of sockets) socket.destroy();
      return new Promise((resolve) => server.close(() => resolve()));
    },
  };
}

function serve(device: RegisterDevice, socket: Socket): void {
  let pending = Buffer.alloc(0);
  socket.on('data', (chunk) => {
    pending = Buffer.concat([pending, chunk]);
    while (pending.length >= HEADER_BYTES) {
      const requestBytes = pending.readUInt16BE(4) - 1;
      if (pending.readUInt16BE(2) !== 0 || requestBytes < 1 || requestBytes > MAX_REQUEST_BYTES) {
        socket.destroy();
        return;
      }
      if (pending.length < HEADER_BYTES + requestBytes) return;
      const response = answer(device, pending[6], pending.subarray(HEADER_BYTES, HEADER_BYTES + requestBytes));
      const frame = Buffer.concat([pending.subarray(0, HEADER_BYTES), response]);
      frame.writeUInt16BE(response.length + 1, 4);
      if (!socket.write(frame)) socket.pause();
      pending = pending.subarray(HEADER_BYTES + requestBytes);
    }
  });
  socket.on('drain', () => socket.resume());
}

function answer(device: RegisterDevice, unit: number, request: Buffer): Buffer {
  const [code] = request;
  try {
    if (![3, 6, 16].includes(code)) throw new ModbusRefusal(ILLEGAL_FUNCTION);
    if (request.length < 5) throw new ModbusRefusal(ILLEGAL_VALUE);
    const address = request.readUInt16BE(1);
    const count = code === 6 ? 1 : request.readUInt16BE(3);
    const expectedBytes = code === 16 ? 6 + 2 * count : 5;
    if (count < 1 || count > MAX_REGISTERS_PER_READ || request.length !== expectedBytes) {
      throw new ModbusRefusal(ILLEGAL_VALUE);
    }
    if (code === 3) {
      const words = device.read(unit, address, count);
      return Buffer.from([code, 2 * count, ...words.flatMap((word) => [word >> 8, word & 0xff])]);
    }
    const data = request.subarray(-2 * count);
    device.write(
      unit,
      address,
      Array.from({ length: count }, (_, index) => data.readUInt16BE(2 * index)),
    );
    return request.subarray(0, 5);
  } catch (error) {
    if (error instanceof ModbusRefusal) return Buffer.from([code | 0x80, error.exceptionCode]);
    throw error;
  }
}
