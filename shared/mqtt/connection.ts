import { randomUUID } from 'node:crypto';
import type { Socket } from 'node:net';
import type { IClientOptions, MqttClient } from 'mqtt';
import { causeOf } from '../errors.ts';
import type { Log } from '../process/log.ts';
import { MS_PER_DAY } from '../time/steps.ts';
import type { BrokerAccess } from './config.ts';
import { type BrokerClient, BrokerDialer, isRefusal, type SeenCertificates } from './dialer.ts';
import { fullName } from './identity.ts';
import { type Disconnection, Reconnector } from './reconnector.ts';

const KEEPALIVE_SECONDS = 60;

export interface MqttOptions {
  readonly broker: BrokerAccess;
  readonly client: BrokerClient;
  readonly subscriptions: readonly string[];
  /** Messages are dropped while this much waits for a stalled broker. */
  readonly maxUnsentBytes: number;
  /** The connection is dropped if the broker is silent for 1.5 times this. */
  readonly keepaliveSeconds?: number;
  /** The last will for the next connection, if it is to have one. A clean stop publishes it too. */
  readonly nextWill?: () => { readonly topic: string; readonly payload: string } | undefined;
  /** Called each time that the subscriptions are in place. */
  readonly onConnect?: () => void;
  /** Called each time that the broker refuses this identity. */
  readonly onRefusal?: () => void;
  readonly log: Log;
}

/** The URL without any password, for logs and messages. */
export function brokerName(url: string): string {
  const { protocol, host } = new URL(url);
  return `${protocol}//${host}`;
}

/**
 * The connection to the fleet's broker. Nothing is queued while it is down: it would be stale on arrival.
 * Bad credentials cause a retry, not an exit, so that they never stop a gateway from controlling its battery.
 */
export class MqttConnection {
  /** Settles with the first attempt: `undefined` once subscribed, or else the cause. */
  readonly firstAttempt: Promise<string | undefined>;

  private readonly dialer: BrokerDialer;
  private readonly clientId: string;
  private readonly listeners: ((topic: string, payload: Buffer) => void)[] = [];
  private will: { readonly topic: string; readonly payload: string } | undefined;
  private settleFirstAttempt: (cause: string | undefined) => void = () => {};
  private readonly reconnector = new Reconnector({
    dial: this.dial.bind(this),
    attach: this.attach.bind(this),
    explain: (error: unknown): string => this.dialer.explain(error),
    onDown: ({ cause, isNew, hasDialled }: Disconnection): void => {
      const { broker, log } = this.options;
      this.settleFirstAttempt(cause);
      if (isNew) log[hasDialled ? 'warn' : 'error']({ broker: brokerName(broker.url), cause }, 'no broker; retrying');
    },
  });
  private heardAtMs = -Infinity;
  /** It is put off once for a burst of messages, since that replaces a timer. */
  private pingPutOffAtMs = -Infinity;

  constructor(private readonly options: MqttOptions) {
    this.firstAttempt = new Promise((resolve) => {
      this.settleFirstAttempt = resolve;
    });
    this.dialer = new BrokerDialer(options.broker, options.client, options.log);
    this.clientId = fullName({ name: randomUUID().slice(0, 8), ...options.client });
    this.reconnector.connect();
  }

  /** Why there is no connection, once an attempt has failed. */
  get problem(): string | undefined {
    return this.reconnector.problem;
  }

  get unsentBytes(): number {
    return this.reconnector.client?.stream.writableLength ?? 0;
  }

  certificates(): SeenCertificates {
    return this.dialer.certificates();
  }

  listen(listener: (topic: string, payload: Buffer) => void): void {
    this.listeners.push(listener);
  }

  publish(topic: string, payload: string): void {
    const { client } = this.reconnector;
    if (!client?.connected || this.unsentBytes >= this.options.maxUnsentBytes) return;
    client.publish(topic, payload);
    const nowMs = performance.now();
    const keepaliveMs = 1000 * client.keepalive;
    // Messages both ways prove all that a ping would, and pings are an eighth of a gateway's traffic.
    if (nowMs - this.heardAtMs >= keepaliveMs / 2 || nowMs - this.pingPutOffAtMs < keepaliveMs / 100) return;
    this.pingPutOffAtMs = nowMs;
    client.reschedulePing(true);
  }

  /** Drops the connection and makes another, for which the broker checks the certificate anew. */
  reconnect(): void {
    this.reconnector.client?.stream.destroy();
  }

  close(): Promise<void> {
    if (this.will) this.publish(this.will.topic, this.will.payload);
    return this.reconnector.close(this.reconnector.client?.connected ?? false);
  }

  private dial(): { socket: Socket; options: IClientOptions } {
    // Nagle's algorithm adds 40 ms to every round.
    const socket = this.dialer.dial().setNoDelay(true);
    const keepalive = this.options.keepaliveSeconds ?? KEEPALIVE_SECONDS;
    const will = this.options.nextWill?.();
    this.will = will;
    return { socket, options: { ...this.dialer.login, clientId: this.clientId, keepalive, ...(will && { will }) } };
  }

  private attach(client: MqttClient, socket: Socket, fail: (cause: string) => void): void {
    const { broker, subscriptions, log } = this.options;
    let review: NodeJS.Timeout | undefined;
    const onError = (error: unknown): void => void (isRefusal(error) && this.options.onRefusal?.());
    socket.on('error', onError);
    client.on('error', onError);
    client.on('message', (topic, payload, { retain }) => {
      this.heardAtMs = performance.now();
      if (!retain) for (const listener of this.listeners) listener(topic, payload);
    });
    client.once('connect', () => {
      client.subscribe([...subscriptions], (error) => {
        if (error) return fail(`the subscription failed: ${causeOf(error)}`);
        this.reconnector.problem = undefined;
        log.info({ broker: brokerName(broker.url) }, 'connected to the broker');
        this.dialer.review(socket);
        review = setInterval(() => this.dialer.review(socket), MS_PER_DAY).unref();
        this.settleFirstAttempt(undefined);
        this.options.onConnect?.();
      });
    });
    client.once('close', () => clearInterval(review));
  }
}
