import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { Aedes, type Client } from 'aedes';
import { causeOf, UserError } from '../../shared/errors.ts';
import { type BrokerAccess, brokerUrlOf, MQTT_PORT, MQTT_TLS_PORT } from '../../shared/mqtt/config.ts';
import { readCredentials } from '../../shared/mqtt/credentials.ts';
import { type Log, NO_LOG } from '../../shared/process/log.ts';
import { throttledLog } from '../../shared/process/throttled-log.ts';
import { boundedStream, COORDINATOR_LIMITS } from './bounded-stream.ts';
import { OWN_HOST } from './broker-bundle.ts';
import type { CertificateEnd } from './certificate-ends.ts';
import type { CoordinatorBroker } from './config.ts';
import { TlsAuth } from './tls-auth.ts';

const LOOPBACK = '127.0.0.1';
/** Where to reach a broker that listens on every address. */
const LOOPBACK_OF: Record<string, string> = { '0.0.0.0': LOOPBACK, '::': '::1' };

export interface EmbeddedBroker {
  readonly url: string;
  /** Empty without TLS. */
  certificateEnds(): CertificateEnd[];
  close(): Promise<void>;
}

export interface EmbeddedBrokerOptions {
  readonly listen?: string | undefined;
  /** The folder of a broker's bundle. Without one there is no TLS, and anyone who can connect may do anything. */
  readonly bundle?: string | undefined;
  readonly log?: Log;
}

export interface OpenBroker {
  readonly embedded: boolean;
  /** How the coordinator reaches it. */
  readonly access: BrokerAccess;
  /** Those that the embedded broker knows of. */
  certificateEnds(): CertificateEnd[];
  close(): Promise<void>;
}

/** The broker that a coordinator's config names, started here unless it has a URL. */
export async function openBroker(settings: CoordinatorBroker, log: Log): Promise<OpenBroker> {
  const { url, credentials, listen, bundle, port = bundle === undefined ? MQTT_PORT : MQTT_TLS_PORT } = settings;
  if (credentials !== undefined) readCredentials(credentials, { role: 'coordinator' });
  if (url !== undefined) {
    return {
      embedded: false,
      access: { url, credentials },
      certificateEnds: (): [] => [],
      close: async (): Promise<void> => {},
    };
  }
  const { url: ownUrl, ...broker } = await startBroker(port, { listen, bundle, log });
  return { embedded: true, access: { url: ownUrl, credentials, certifiedHost: OWN_HOST }, ...broker };
}

/** Starts an MQTT broker, by default on loopback. Port 0 takes any free port. */
export async function startBroker(port: number, options: EmbeddedBrokerOptions = {}): Promise<EmbeddedBroker> {
  const { listen = LOOPBACK, bundle } = options;
  const log = throttledLog(options.log ?? NO_LOG);
  const admit = (stream: Duplex): void => void broker.handle(stream);
  const tlsAuth = bundle === undefined ? undefined : new TlsAuth(bundle, admit, log);
  const broker = await Aedes.createBroker(tlsAuth?.hooks);
  const onDrop = (client: Client, error: Error): void =>
    log.warn({ identity: tlsAuth && client.id, cause: causeOf(error) }, 'the broker dropped a client');
  broker.on('clientError', onDrop).on('connectionError', onDrop);

  const server = tlsAuth?.server ?? createServer((socket) => admit(boundedStream(socket, COORDINATOR_LIMITS)));
  const sockets = new Set<Socket>();
  server.on('connection', (socket: Socket) => {
    sockets.add(socket.setNoDelay(true));
    socket.once('close', () => sockets.delete(socket));
  });
  const close = async (): Promise<void> => {
    tlsAuth?.close();
    server.close();
    await new Promise<void>((resolve) => broker.close(resolve));
    for (const socket of sockets) socket.destroy();
  };
  try {
    await once(server.listen(port, listen), 'listening');
  } catch (error) {
    await close();
    throw new UserError(
      `cannot start the embedded broker on ${listen}:${port}: ${causeOf(error)}. ` +
        'Choose another broker.port, or set broker.url to use a broker that is already running.',
    );
  }
  server.on('error', (error) => log.warn({ cause: causeOf(error) }, 'the broker could not accept a connection'));
  const address = server.address() as AddressInfo;
  return {
    url: brokerUrlOf(tlsAuth !== undefined, LOOPBACK_OF[address.address] ?? listen, address.port),
    certificateEnds: (): CertificateEnd[] => tlsAuth?.certificateEnds() ?? [],
    close,
  };
}
