import { randomUUID } from 'node:crypto';
import type { Socket } from 'node:net';
import { MqttClient } from 'mqtt';
import { causeOf } from '../errors.ts';
import type { Log } from '../process/log.ts';
import type { BrokerAccess } from './config.ts';
import { DAY_MS } from './credentials.ts';
import { type BrokerClient, BrokerDialer } from './dialer.ts';
import { fullName } from './identity.ts';

const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 30_000;
/** A connection that lasted this long was not a flap, so the next retry is quick again. */
const STEADY_MS = 60_000;
const KEEPALIVE_SECONDS = 60;

export interface MqttOptions {
  readonly broker: BrokerAccess;
  readonly client: BrokerClient;
  readonly subscriptions: readonly string[];
  /** Messages are dropped while this much waits for a stalled broker. */
  readonly maxUnsentBytes: number;
  /** A silent broker is given up after one and a half times this. */
  readonly keepaliveSeconds?: number;
  readonly log: Log;
}

/** Doubles with each failure, and is spread by up to half so that a fleet does not return all at once. */
export function retryDelayMs(failures: number, random: number): number {
  return Math.min(FIRST_RETRY_MS * 2 ** failures, LONGEST_RETRY_MS) * (1 - random / 2);
}

/** The URL without any password, for logs and messages. */
export function brokerName(url: string): string {
  const { protocol, host } = new URL(url);
  return `${protocol}//${host}`;
}

/** Ends a connection, with a goodbye to the broker or without. */
export async function hangUp(client: MqttClient, saysGoodbye: boolean): Promise<void> {
  const gone = new Promise<void>((resolve) => client.once('close', resolve));
  // A polite goodbye would wait for ever on a stalled broker.
  const impatience = setTimeout(() => client.stream.destroy(), 1000);
  client.end(!saysGoodbye);
  await gone;
  clearTimeout(impatience);
}

/**
 * An MQTT connection that keeps itself up. Nothing is queued while it is down: it would be stale on arrival.
 * Bad credentials are one more reason to retry, so that they never keep a gateway from looking after its battery.
 */
export class MqttConnection {
  /** Settles with the first attempt: `undefined` once subscribed, or else the cause. */
  readonly firstAttempt: Promise<string | undefined>;

  private readonly dialer: BrokerDialer;
  private readonly clientId: string;
  private readonly listeners: ((topic: string, payload: Buffer) => void)[] = [];
  private settleFirstAttempt: (cause: string | undefined) => void = () => {};
  private client: MqttClient | undefined;
  private failures = 0;
  private cause: string | undefined;
  private retry: NodeJS.Timeout | undefined;
  private closed = false;

  constructor(private readonly options: MqttOptions) {
    this.firstAttempt = new Promise((resolve) => {
      this.settleFirstAttempt = resolve;
    });
    this.dialer = new BrokerDialer(options.broker, options.client, options.log);
    this.clientId = fullName({ name: randomUUID().slice(0, 8), ...options.client });
    this.attempt();
  }

  /** Why there is no connection, once an attempt has failed. */
  get problem(): string | undefined {
    return this.cause;
  }

  get unsentBytes(): number {
    return this.client?.stream.writableLength ?? 0;
  }

  listen(listener: (topic: string, payload: Buffer) => void): void {
    this.listeners.push(listener);
  }

  publish(topic: string, payload: string): void {
    if (this.client?.connected && this.unsentBytes < this.options.maxUnsentBytes) this.client.publish(topic, payload);
  }

  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.retry);
    const { client } = this;
    if (client) await hangUp(client, client.connected);
  }

  private attempt(): void {
    let socket: Socket;
    try {
      socket = this.dialer.dial();
    } catch (error) {
      this.retryLater(causeOf(error), 'error');
      return;
    }
    // Nagle's algorithm adds 40 ms to every round.
    socket.setNoDelay(true);
    const client = new MqttClient(() => socket, {
      ...this.dialer.login,
      clientId: this.clientId,
      keepalive: this.options.keepaliveSeconds ?? KEEPALIVE_SECONDS,
      connectTimeout: 10_000,
      reconnectPeriod: 0,
      resubscribe: false,
      queueQoSZero: false,
      // The library would otherwise keep 65,536 small buffers for the life of the process.
      writeCache: false,
    });
    this.client = client;
    this.watch(client, socket);
  }

  /** Follows one connection from its first byte to its end. */
  private watch(client: MqttClient, socket: Socket): void {
    const { broker, subscriptions, log } = this.options;
    let cause: string | undefined;
    let connectedAtMs = Number.POSITIVE_INFINITY;
    let review: NodeJS.Timeout | undefined;
    const fail = (reason: string): void => {
      cause ??= reason;
      socket.destroy();
    };
    socket.on('error', (error) => fail(this.dialer.explain(error)));
    client.on('error', (error) => fail(this.dialer.explain(error)));
    client.on('message', (topic, payload, { retain }) => {
      if (!retain) for (const listener of this.listeners) listener(topic, payload);
    });
    client.once('connect', () => {
      connectedAtMs = performance.now();
      client.subscribe([...subscriptions], (error) => {
        if (error) return fail(`the subscription failed: ${causeOf(error)}`);
        this.cause = undefined;
        log.info({ broker: brokerName(broker.url) }, 'connected to the broker');
        this.dialer.review(socket);
        review = setInterval(() => this.dialer.review(socket), DAY_MS).unref();
        this.settleFirstAttempt(undefined);
      });
    });
    client.once('close', () => {
      clearInterval(review);
      this.client = undefined;
      if (performance.now() - connectedAtMs > STEADY_MS) this.failures = 0;
      this.retryLater(cause ?? 'the connection was closed', 'warn');
    });
  }

  private retryLater(cause: string, level: 'warn' | 'error'): void {
    this.settleFirstAttempt(cause);
    if (this.closed) return;
    const { broker, log } = this.options;
    if (cause !== this.cause) log[level]({ broker: brokerName(broker.url), cause }, 'no broker; retrying');
    this.cause = cause;
    this.retry = setTimeout(() => this.attempt(), retryDelayMs(this.failures++, Math.random()));
  }
}
