import { randomUUID } from 'node:crypto';
import { Socket } from 'node:net';
import { connect, type MqttClient } from 'mqtt';
import type { BrokerAccess } from './broker-settings.ts';
import { causeOf } from './errors.ts';
import type { Log } from './log.ts';

const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 30_000;
/** A connection that lasted this long was not a flap, so the next retry is quick again. */
const STEADY_MS = 60_000;
const KEEPALIVE_SECONDS = 60;

export interface MqttOptions {
  readonly broker: BrokerAccess;
  /** Who is connecting. A coordinator has no name but the one in its certificate. */
  readonly client: { readonly fleet: string; readonly role: 'gateway' | 'coordinator'; readonly name?: string };
  readonly subscriptions: readonly string[];
  /** Messages are dropped while this much waits for a stalled broker. */
  readonly maxUnsentBytes: number;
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

/** An MQTT connection that keeps itself up. Nothing is queued while it is down: it would be stale on arrival. */
export class MqttConnection {
  /** Settles with the first attempt: `undefined` once subscribed, or else the cause. */
  readonly firstAttempt: Promise<string | undefined>;

  private readonly client: MqttClient;
  private readonly listeners: ((topic: string, payload: Buffer) => void)[] = [];
  private settleFirstAttempt: (cause: string | undefined) => void = () => {};
  private failures = 0;
  private connectedAtMs: number | undefined;
  private cause = 'the connection was closed';
  private loggedCause: string | undefined;
  private retry: NodeJS.Timeout | undefined;
  private closed = false;

  constructor(private readonly options: MqttOptions) {
    this.firstAttempt = new Promise((resolve) => {
      this.settleFirstAttempt = resolve;
    });
    const { fleet, role, name = randomUUID().slice(0, 8) } = options.client;
    this.client = connect(options.broker.url, {
      clientId: `${fleet}.${role}.${name}`,
      keepalive: KEEPALIVE_SECONDS,
      connectTimeout: 10_000,
      reconnectPeriod: 0,
      resubscribe: false,
      queueQoSZero: false,
      // The library would otherwise keep 65,536 small buffers for the life of the process.
      writeCache: false,
    });
    this.client.on('connect', () => this.onConnect());
    this.client.on('close', () => this.onClose());
    this.client.on('error', (error) => {
      this.cause = causeOf(error);
    });
    this.client.on('message', (topic, payload, { retain }) => {
      if (!retain) for (const listener of this.listeners) listener(topic, payload);
    });
  }

  listen(listener: (topic: string, payload: Buffer) => void): void {
    this.listeners.push(listener);
  }

  publish(topic: string, payload: string): void {
    const { client } = this;
    if (client.connected && client.stream.writableLength < this.options.maxUnsentBytes) client.publish(topic, payload);
  }

  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.retry);
    // A polite goodbye would wait for ever on a stalled broker.
    const impatience = setTimeout(() => this.client.stream.destroy(), 1000);
    await this.client.endAsync(!this.client.connected);
    clearTimeout(impatience);
  }

  private onConnect(): void {
    const { client, options } = this;
    // Nagle's algorithm adds 40 ms to every round, and each reconnect makes a new socket.
    if (client.stream instanceof Socket) client.stream.setNoDelay(true);
    this.connectedAtMs = performance.now();
    this.cause = 'the connection was closed';
    client.subscribe([...options.subscriptions], (error) => {
      if (error) {
        this.cause = `the subscription failed: ${causeOf(error)}`;
        client.stream.destroy();
        return;
      }
      this.loggedCause = undefined;
      options.log.info({ broker: brokerName(options.broker.url) }, 'connected to the broker');
      this.settleFirstAttempt(undefined);
    });
  }

  private onClose(): void {
    if (this.closed) return;
    const { cause, options } = this;
    this.settleFirstAttempt(cause);
    if (cause !== this.loggedCause)
      options.log.warn({ broker: brokerName(options.broker.url), cause }, 'no broker; retrying');
    this.loggedCause = cause;
    if (this.connectedAtMs !== undefined && performance.now() - this.connectedAtMs > STEADY_MS) this.failures = 0;
    this.connectedAtMs = undefined;
    clearTimeout(this.retry);
    this.retry = setTimeout(() => this.client.reconnect(), retryDelayMs(this.failures++, Math.random()));
  }
}
