import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { openSerialPort, type SerialOptions } from '../../device/inverter/modbus/serial-port.ts';
import { causeOf, UserError } from '../../shared/errors.ts';
import { ModbusResponder, type ResponderOptions } from './modbus-responder.ts';
import type { RegisterDevice } from './register-device.ts';

const LOOPBACK = '127.0.0.1';
const MAX_CONNECTIONS = 64;

export interface ModbusServer {
  readonly host: string;
  readonly port: number;
  close(): Promise<void>;
}

/** Serves a device over TCP, on loopback unless told otherwise. Port 0 takes any free port. */
export async function serveModbus(
  device: RegisterDevice,
  port: number,
  { host = LOOPBACK, ...options }: ResponderOptions & { readonly host?: string | undefined } = {},
): Promise<ModbusServer> {
  const sockets = new Set<Socket>();
  const responder = new ModbusResponder(device, options);
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    socket.once('close', () => sockets.delete(socket));
    socket.on('error', () => {});
    responder.serve(socket);
  });
  server.maxConnections = MAX_CONNECTIONS;
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    throw new UserError(`cannot serve Modbus on ${host}:${port}: ${causeOf(error)}`);
  }
  return {
    host,
    port: (server.address() as AddressInfo).port,
    close(): Promise<void> {
      for (const socket of sockets) socket.destroy();
      return new Promise((resolve) => server.close(() => resolve()));
    },
  };
}

export interface SerialServer {
  /** Settles when the port is gone, as when its adapter is unplugged. */
  readonly ended: Promise<void>;
  close(): Promise<void>;
}

export async function serveSerial(
  device: RegisterDevice,
  serial: SerialOptions,
  options: ResponderOptions = {},
): Promise<SerialServer> {
  const stream = await openSerialPort(serial).catch((error) => {
    throw new UserError(`cannot serve Modbus on ${serial.path}: ${causeOf(error)}`);
  });
  stream.on('error', () => {});
  new ModbusResponder(device, { ...options, framing: 'rtu' }).serve(stream);
  const ended = new Promise<void>((resolve) => stream.once('close', resolve));
  return {
    ended,
    close(): Promise<void> {
      stream.destroy();
      return ended;
    },
  };
}
