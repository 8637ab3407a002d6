import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { MqttClient } from 'mqtt';
import { readAuthorityFile, readSecretFile } from '../../shared/config/secret-file.ts';
import { causeOf } from '../../shared/errors.ts';
import { MQTT_PORT, MQTT_TLS_PORT } from '../../shared/mqtt/config.ts';
import { brokerName, hangUp, retryDelayMs } from '../../shared/mqtt/connection.ts';
import { hostOf } from '../../shared/network.ts';
import type { Log } from '../../shared/process/log.ts';
import type { HomeBrokerSettings } from './config.ts';

const MAX_PACKET_BYTES = 262_144;
const MAX_UNSENT_BYTES = 262_144;
const STEADY_MS = 60_000;
/** A bad login and no authorization, in MQTT 3.1.1 and in 5. */
const LOGIN_REFUSALS = [4, 5, 134, 135];

/** `isRetained` is set on what the broker had stored before this connection, which may be of any age. */
export type Receiver = (payload: Buffer, isRetained: boolean) => void;

/**
 * The connection to the household's own broker, which keeps itself up. It is apart from the fleet's, because the
 * household's data must stay off that one. Nothing is queued while it is down.
 */
export class HomeBroker {
  /** The topics of this gateway begin with it. */
  readonly root: string;
  /** Retained, `online` or `offline`. */
  readonly availabilityTopic: string;

  private readonly clientId: string;
  private readonly receivers = new Map<string, Receiver[]>();
  private readonly greeters: (() => void)[] = [];
  private client: MqttClient | undefined;
  /** With version 5 the broker itself holds back what is too large. Some brokers know only 3.1.1, numbered 4. */
  private protocolVersion: 4 | 5 = 5;
  private failures = 0;
  private loggedCause: string | undefined;
  private retry: NodeJS.Timeout | undefined;
  private closed = false;

  constructor(
    private readonly settings: HomeBrokerSettings,
    { fleet, id }: { readonly fleet: string; readonly id: string },
    private readonly log: Log,
  ) {
    this.root = `evenkeel/${fleet}/home/${id}`;
    this.availabilityTopic = `${this.root}/availability`;
    // Always the same, so that a dead connection is ended at once and its will cannot arrive after our return.
    this.clientId = `evenkeel_${fleet}_${id}`;
    this.attempt();
  }

  get isConnected(): boolean {
    return this.client?.connected ?? false;
  }

  /** To one topic, without wildcards. It holds across reconnections. */
  subscribe(topic: string, receiver: Receiver): void {
    this.receivers.set(topic, [...(this.receivers.get(topic) ?? []), receiver]);
    if (this.isConnected) this.request(topic);
  }

  onConnect(greeter: () => void): void {
    this.greeters.push(greeter);
  }

  /** False if the message was dropped. */
  publish(topic: string, payload: string, retain = false): boolean {
    const { client } = this;
    if (!client?.connected || client.disconnecting || client.stream.writableLength > MAX_UNSENT_BYTES) return false;
    client.publish(topic, payload, { retain });
    return true;
  }

  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.retry);
    const { client } = this;
    // A clean goodbye cancels the will.
    if (client) await hangUp(client, this.publish(this.availabilityTopic, 'offline', true));
  }

  private attempt(): void {
    const { username, password, passwordFile } = this.settings;
    try {
      const login = { username, password: passwordFile ? readSecretFile(passwordFile) : password };
      const socket = this.dial();
      this.client = new MqttClient(() => socket, {
        ...login,
        clientId: this.clientId,
        protocolVersion: this.protocolVersion,
        properties: { maximumPacketSize: MAX_PACKET_BYTES },
        will: { topic: this.availabilityTopic, payload: Buffer.from('offline'), retain: true },
        connectTimeout: 10_000,
        reconnectPeriod: 0,
        resubscribe: false,
        queueQoSZero: false,
        writeCache: false,
      });
      this.watch(this.client, socket);
    } catch (error) {
      this.retryLater(causeOf(error));
    }
  }

  private dial(): Socket {
    const { caFile } = this.settings;
    const url = new URL(this.settings.url);
    const host = hostOf(url);
    if (url.protocol === 'mqtt:') return connect({ host, port: Number(url.port || MQTT_PORT) });
    return connectTls({
      host,
      port: Number(url.port || MQTT_TLS_PORT),
      ...(!isIP(host) && { servername: host }),
      ...(caFile && { ca: readAuthorityFile(caFile) }),
      rejectUnauthorized: true,
    });
  }

  private watch(client: MqttClient, socket: Socket): void {
    let cause: string | undefined;
    let connectedAtMs = Infinity;
    let doubtsVersion = false;
    let unparsedBytes = 0;
    const fail = (error: unknown): void => {
      const isLogin = LOGIN_REFUSALS.includes(Object(error).code);
      if (isLogin) doubtsVersion = false;
      cause ??= isLogin ? 'the broker refused the username or password' : causeOf(error);
      socket.destroy();
    };
    socket.on('error', fail);
    client.on('error', fail);
    socket.once('connect', () => {
      doubtsVersion = true;
    });
    // The library would gather a packet of up to 256 MB.
    socket.on('data', ({ length }: Buffer) => {
      unparsedBytes += length;
      if (unparsedBytes > 2 * MAX_PACKET_BYTES) fail(`a message is over the limit of ${MAX_PACKET_BYTES / 1024} KiB`);
    });
    client.on('packetreceive', () => {
      unparsedBytes = 0;
    });
    client.on('message', (topic, payload, { retain }) => {
      for (const receiver of this.receivers.get(topic) ?? []) this.guarded(() => receiver(payload, retain));
    });
    client.once('connect', () => {
      connectedAtMs = performance.now();
      doubtsVersion = false;
      this.loggedCause = undefined;
      this.log.info({ broker: brokerName(this.settings.url) }, "connected to the home's broker");
      for (const topic of this.receivers.keys()) this.request(topic);
      this.publish(this.availabilityTopic, 'online', true);
      for (const greeter of this.greeters) this.guarded(greeter);
    });
    client.once('close', () => {
      this.client = undefined;
      if (doubtsVersion) this.protocolVersion = this.protocolVersion === 5 ? 4 : 5;
      if (performance.now() - connectedAtMs > STEADY_MS) this.failures = 0;
      this.retryLater(cause ?? 'the connection was closed');
    });
  }

  private request(topic: string): void {
    this.client?.subscribe(topic, (error) => {
      if (error && this.isConnected) this.log.warn({ topic }, "the home's broker refused a subscription");
    });
  }

  /** An error that nothing caught would stop the gateway. */
  private guarded(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.log.error({ err: error }, "internal error on a message from the home's broker");
    }
  }

  private retryLater(cause: string): void {
    if (this.closed) return;
    const broker = brokerName(this.settings.url);
    if (cause !== this.loggedCause) this.log.warn({ broker, cause }, "cannot reach the home's broker; retrying");
    this.loggedCause = cause;
    this.retry = setTimeout(() => this.attempt(), retryDelayMs(this.failures++, Math.random()));
  }
}
