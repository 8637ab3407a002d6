import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { Aedes } from 'aedes';
import type { BrokerAccess } from '../shared/broker-settings.ts';
import { causeOf, UserError } from '../shared/errors.ts';
import type { Log } from '../shared/log.ts';
import type { CoordinatorBroker } from './broker-config.ts';

const LOOPBACK = '127.0.0.1';
const MQTT_PORT = 1883;

export interface EmbeddedBroker {
  readonly url: string;
  close(): Promise<void>;
}

export interface OpenBroker {
  readonly embedded: boolean;
  /** How the coordinator reaches it. */
  readonly access: BrokerAccess;
  close(): Promise<void>;
}

/** The broker that a coordinator's config names, started here unless it has a URL. */
export async function openBroker({ url, port = MQTT_PORT }: CoordinatorBroker, _log: Log): Promise<OpenBroker> {
  if (url !== undefined) return { embedded: false, access: { url }, close: async (): Promise<void> => {} };
  const broker = await startBroker(port);
  return { embedded: true, access: { url: broker.url }, close: broker.close };
}

/** Starts an MQTT broker on loopback. Port 0 takes any free port. */
export async function startBroker(port: number): Promise<EmbeddedBroker> {
  const broker = await Aedes.createBroker();
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    socket.once('close', () => sockets.delete(socket));
    broker.handle(socket);
  });
  const close = async (): Promise<void> => {
    server.close();
    await new Promise<void>((resolve) => broker.close(resolve));
    for (const socket of sockets) socket.destroy();
  };
  try {
    await once(server.listen(port, LOOPBACK), 'listening');
  } catch (error) {
    await close();
    throw new UserError(
      `cannot start the embedded broker on ${LOOPBACK}:${port}: ${causeOf(error)}. ` +
        'Choose another broker.port, or set broker.url to use a broker that is already running.',
    );
  }
  return { url: `mqtt://${LOOPBACK}:${(server.address() as AddressInfo).port}`, close };
}
