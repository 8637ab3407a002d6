import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { Aedes } from 'aedes';
import { causeOf, UserError } from '../shared/errors.ts';

const LOOPBACK = '127.0.0.1';

export interface EmbeddedBroker {
  readonly url: string;
  close(): Promise<void>;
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
