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
  /** With version 5 the broker itself holds back what is too large. Some brokers know only 3.1.1, numbered 4. */
  private protocolVersion: 4 | 5 = 5;
  /** The socket has opened but the broker has neither accepted nor refused the login, so the version may be at fault. */
  private doubtsVersion = false;
  private readonly reconnector = new Reconnector({
    dial: this.dial.bind(this),
    attach: this.attach.bind(this),
    explain: this.explain.bind(this),
    onDown: ({ cause, isNew }: Disconnection): void => {
      if (this.doubtsVersion) this.protocolVersion = this.protocolVersion === 5 ? 4 : 5;
      this.doubtsVersion = false;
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
    // Always the same, so that a dead connection is ended at once and its will cannot arrive after our return.
    this.clientId = `evenkeel_${fleet}_${id}`;
    this.reconnector.connect();
  }

  get isConnected(): boolean {
    return this.reconnector.client?.connected ?? false;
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
    const { client } = this.reconnector;
    if (!client?.connected || client.disconnecting || client.stream.writableLength > MAX_UNSENT_BYTES) return false;
    client.publish(topic, payload, { retain });
    return true;
  }

  close(): Promise<void> {
    // A clean disconnect cancels the will, so it is sent only once `offline` is on its way.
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
    this.doubtsVersion = false;
    return 'the broker refused the username or password';
  }

  private attach(client: MqttClient, socket: Socket, fail: (cause: string) => void): void {
    let unparsedBytes = 0;
    socket.once('connect', () => {
      this.doubtsVersion = true;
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
      this.doubtsVersion = false;
      this.reconnector.problem = undefined;
      this.log.info({ broker: brokerName(this.settings.url) }, "connected to the home's broker");
      for (const topic of this.receivers.keys()) this.request(topic);
      this.publish(this.availabilityTopic, 'online', true);
      for (const greeter of this.greeters) this.guarded(greeter);
    });
  }

  private request(topic: string): void {
    this.reconnector.client?.subscribe(topic, (error) => {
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
}
