import { connect, isIP, type Socket } from 'node:net';
import { type ConnectionOptions, connect as connectTls } from 'node:tls';
import { type IClientOptions, MqttClient } from 'mqtt';
import { causeOf } from '../errors.ts';
import { hostOf } from '../network.ts';
import { MQTT_PORT, MQTT_TLS_PORT } from './config.ts';

const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 30_000;
/** A connection that lasted this long was not a flap, so the next retry is quick again. */
const STEADY_MS = 60_000;

const CLIENT_OPTIONS: IClientOptions = {
  connectTimeout: 10_000,
  reconnectPeriod: 0,
  resubscribe: false,
  queueQoSZero: false,
  // The library would otherwise keep 65,536 small buffers for the life of the process.
  writeCache: false,
};

/** The end of an attempt or of a connection. */
export interface Disconnection {
  readonly cause: string;
  /** False for a repeated cause, so that it is logged once. */
  readonly isNew: boolean;
  /** False if no socket was opened, because of a bad credentials file for example. */
  readonly hasDialled: boolean;
}

/** What differs between the fleet's broker and the home's. */
export interface ReconnectorHooks {
  /** Opens the socket of one attempt. If it throws, that attempt has failed. */
  dial(): { socket: Socket; options: IClientOptions };
  /** Adds listeners to the client of one attempt. `fail` ends that attempt with a cause. */
  attach(client: MqttClient, socket: Socket, fail: (cause: string) => void): void;
  /** Puts an error of the socket or the client into words. */
  explain(error: unknown): string;
  onDown(disconnection: Disconnection): void;
}

/** Doubles with each failure, less up to 50 % jitter so that a fleet does not reconnect all at once. */
export function retryDelayMs(failures: number, random: number): number {
  return Math.min(FIRST_RETRY_MS * 2 ** failures, LONGEST_RETRY_MS) * (1 - random / 2);
}

/** `tls` is called only for an mqtts:// URL. */
export function openSocket(url: URL, tls: () => ConnectionOptions): Socket {
  const host = hostOf(url);
  if (url.protocol === 'mqtt:') return connect({ host, port: Number(url.port || MQTT_PORT) });
  return connectTls({
    host,
    port: Number(url.port || MQTT_TLS_PORT),
    ...(!isIP(host) && { servername: host }),
    ...tls(),
    // Stated, so that NODE_TLS_REJECT_UNAUTHORIZED cannot switch it off.
    rejectUnauthorized: true,
  });
}

/** Keeps an MQTT client connected, with a new client for each attempt. Nothing is queued while it is down. */
export class Reconnector {
  client: MqttClient | undefined;
  /** Why the last attempt failed. The caller clears it once a connection is usable. */
  problem: string | undefined;
  private failures = 0;
  private retry: NodeJS.Timeout | undefined;
  private closed = false;

  constructor(private readonly hooks: ReconnectorHooks) {}

  connect(): void {
    try {
      const { socket, options } = this.hooks.dial();
      this.client = new MqttClient(() => socket, { ...CLIENT_OPTIONS, ...options });
      this.watch(this.client, socket);
    } catch (error) {
      this.retryLater(causeOf(error), false);
    }
  }

  /** Without a DISCONNECT packet the broker publishes the client's will. */
  async close(sendsDisconnect: boolean): Promise<void> {
    this.closed = true;
    clearTimeout(this.retry);
    const { client } = this;
    if (!client) return;
    const gone = new Promise<void>((resolve) => client.once('close', resolve));
    // A clean end would wait for ever on a stalled broker.
    const timeout = setTimeout(() => client.stream.destroy(), 1000);
    client.end(!sendsDisconnect);
    await gone;
    clearTimeout(timeout);
  }

  private watch(client: MqttClient, socket: Socket): void {
    let cause: string | undefined;
    let connectedAtMs = Infinity;
    const fail = (reason: string): void => {
      cause ??= reason;
      socket.destroy();
    };
    socket.on('error', (error) => fail(this.hooks.explain(error)));
    client.on('error', (error) => fail(this.hooks.explain(error)));
    client.once('connect', () => {
      connectedAtMs = performance.now();
    });
    client.once('close', () => {
      this.client = undefined;
      if (performance.now() - connectedAtMs > STEADY_MS) this.failures = 0;
      this.retryLater(cause ?? 'the connection was closed', true);
    });
    this.hooks.attach(client, socket, fail);
  }

  private retryLater(cause: string, hasDialled: boolean): void {
    this.hooks.onDown({ cause, isNew: !this.closed && cause !== this.problem, hasDialled });
    if (this.closed) return;
    this.problem = cause;
    this.retry = setTimeout(() => this.connect(), retryDelayMs(this.failures++, Math.random()));
  }
}
