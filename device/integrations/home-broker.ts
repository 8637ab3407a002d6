import type { Socket } from 'node:net';
import type { IClientOptions, MqttClient } from 'mqtt';
import { readAuthorityFile, readSecretFile } from '../../shared/config/secret-file.ts';
import { causeOf } from '../../shared/errors.ts';
import { brokerName } from '../../shared/mqtt/connection.ts';
import { type Disconnection, openSocket, Reconnector } from '../../shared/mqtt/reconnector.ts';
import type { Log } from '../../shared/process/log.ts';
import type { HomeBrokerSettings } from './config.ts';

const MAX_PACKET_BYTES = 262_144;
const MAX_UNSENT_BYTES = 262_144;
/** CONNACK codes for a bad login and for "not authorized", in MQTT 3.1.1 and in 5. */
const LOGIN_REFUSALS = [4, 5, 134, 135];

/** `isRetained` is set on what the broker had stored before this connection, which may be of any age. */
export type Receiver = (payload: Buffer, isRetained: boolean) => void;

/**
 * The connection to the household's own broker, with reconnection. It is separate from the fleet's, because the
 * household's data must stay off that broker. Nothing is queued while it is down.
 */
export class HomeBroker {
  /** The prefix of this gateway's topics. */
  readonly root: string;
  /** Retained, `online` or `offline`. */
  readonly availabilityTopic: string;

  private readonly clientId: string;
  private readonly receivers = new Map<string, Receiver[]>();
  private readonly connectListeners: (() => void)[] = [];
  /** MQTT 5 lets the broker drop oversized packets for us. Some brokers know only 3.1.1, which is protocol level 4. */
  private protocolVersion: 4 | 5 = 5;
  /** The socket has opened but the broker has neither accepted nor refused the login, so the version may be at fault. */
  private mayBeWrongVersion = false;
  private readonly reconnector = new Reconnector({
    dial: this.dial.bind(this),
    attach: this.attach.bind(this),
    explain: this.explain.bind(this),
    onDown: ({ cause, isNew }: Disconnection): void => {
      if (this.mayBeWrongVersion) this.protocolVersion = this.protocolVersion === 5 ? 4 : 5;
      this.mayBeWrongVersion = false;
      const broker = brokerName(this.settings.url);
      if (isNew) this.log.warn({ broker, cause }, "cannot reach the home's broker; retrying");
    },
  });

  constructor(
    private readonly settings: HomeBrokerSettings,
    { fleet, id }: { readonly fleet: string; readonly id: string },
    private readonly log: Log,
  ) {
    this.root = `evenkeel/${fleet}/home/${id}`;
    this.availabilityTopic = `${this.root}/availability`;
    // With a fixed client id the broker ends a dead session at once, so its last will cannot arrive after we reconnect.
    this.clientId = `evenkeel_${fleet}_${id}`;
    this.reconnector.connect();
  }

  get isConnected(): boolean {
    return this.reconnector.client?.connected ?? false;
  }

  /** Subscribes to one topic, without wildcards, and again after each reconnection. */
  subscribe(topic: string, receiver: Receiver): void {
    this.receivers.set(topic, [...(this.receivers.get(topic) ?? []), receiver]);
    if (this.isConnected) this.request(topic);
  }

  onConnect(listener: () => void): void {
    this.connectListeners.push(listener);
  }

  /** False if the message was dropped. */
  publish(topic: string, payload: string, retain = false): boolean {
    const { client } = this.reconnector;
    if (!client?.connected || client.disconnecting || client.stream.writableLength > MAX_UNSENT_BYTES) return false;
    client.publish(topic, payload, { retain });
    return true;
  }

  close(): Promise<void> {
    // A clean DISCONNECT cancels the last will, so disconnect cleanly only if `offline` could be published.
    return this.reconnector.close(this.publish(this.availabilityTopic, 'offline', true));
  }

  private dial(): { socket: Socket; options: IClientOptions } {
    const { url, username, password, passwordFile, caFile } = this.settings;
    const options = {
      username,
      password: passwordFile ? readSecretFile(passwordFile) : password,
      clientId: this.clientId,
      protocolVersion: this.protocolVersion,
      properties: { maximumPacketSize: MAX_PACKET_BYTES },
      will: { topic: this.availabilityTopic, payload: Buffer.from('offline'), retain: true },
    };
    return { socket: openSocket(new URL(url), () => (caFile ? { ca: readAuthorityFile(caFile) } : {})), options };
  }

  private explain(error: unknown): string {
    if (!LOGIN_REFUSALS.includes(Object(error).code)) return causeOf(error);
    this.mayBeWrongVersion = false;
    return 'the broker refused the username or password';
  }

  private attach(client: MqttClient, socket: Socket, fail: (cause: string) => void): void {
    let unparsedBytes = 0;
    socket.once('connect', () => {
      this.mayBeWrongVersion = true;
    });
    // Limit the packet size here, because MQTT.js would buffer up to 256 MB.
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
      this.mayBeWrongVersion = false;
      this.reconnector.problem = undefined;
      this.log.info({ broker: brokerName(this.settings.url) }, "connected to the home's broker");
      for (const topic of this.receivers.keys()) this.request(topic);
      this.publish(this.availabilityTopic, 'online', true);
      for (const listener of this.connectListeners) this.guarded(listener);
    });
  }

  private request(topic: string): void {
    this.reconnector.client?.subscribe(topic, (error) => {
      if (error && this.isConnected) this.log.warn({ topic }, "the home's broker refused a subscription");
    });
  }

  /** Logs a listener's error, which would stop the gateway if it went uncaught. */
  private guarded(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.log.error({ err: error }, "internal error on a message from the home's broker");
    }
  }
}
