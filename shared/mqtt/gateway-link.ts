import type { Log } from '../process/log.ts';
import { throttledLog } from '../process/throttled-log.ts';
import { decode, encode } from '../protocol/codec.ts';
import type { GatewayLink, LinkEvent } from '../protocol/link.ts';
import {
  type Downward,
  downwardSchemas,
  MAX_MESSAGE_BYTES,
  PROTOCOL_VERSION,
  type Upward,
} from '../protocol/messages.ts';
import { randomId } from '../protocol/report-stamp.ts';
import { Topics } from '../protocol/topics.ts';
import { MS_PER_HOUR, MS_PER_MINUTE } from '../time/steps.ts';
import type { BrokerAccess } from './config.ts';
import { MqttConnection } from './connection.ts';

/**
 * Further connections within the hour are quiet. A coordinator of version 0.1.0 would take the wills and greetings of a
 * flapping link for a flood.
 */
const ANNOUNCED_PER_HOUR = 20;
/** Two polls have been missed by then. */
const SILENCE_MS = 200_000;

export interface GatewayMqttOptions {
  readonly broker: BrokerAccess;
  readonly fleet: string;
  readonly id: string;
  /** How long a coordinator that polls may be silent before the link is tested. */
  readonly silenceMs?: number;
  readonly log: Log;
}

export class GatewayMqttLink implements GatewayLink {
  readonly connection: MqttConnection;
  private readonly upTopic: string;
  private readonly allTopic: string;
  private onEvent: ((event: LinkEvent) => void) | undefined;
  private dialled = { type: 'connected' as const, session: 0, isQuiet: true };
  private connected: LinkEvent | undefined;
  private announcedAtMs: number[] = [];
  private silence: NodeJS.Timeout | undefined;
  private isPolled = false;

  constructor(private readonly options: GatewayMqttOptions) {
    const { broker, fleet, id, log } = options;
    const topics = new Topics(fleet);
    this.upTopic = topics.up(id);
    this.allTopic = topics.all;
    this.connection = new MqttConnection({
      broker,
      client: { fleet, role: 'gateway', name: id },
      subscriptions: [topics.all, topics.down(id)],
      maxUnsentBytes: 4 * MAX_MESSAGE_BYTES,
      nextWill: this.nextWill.bind(this),
      onConnect: (): void => {
        if (!this.dialled.isQuiet) this.announcedAtMs.push(performance.now());
        this.connected = this.dialled;
        this.onEvent?.(this.connected);
      },
      onRefusal: (): void => this.onEvent?.({ type: 'refused' }),
      log,
    });
  }

  send(message: Upward): void {
    this.connection.publish(this.upTopic, encode(message));
  }

  listen(receive: (message: Downward) => void): void {
    const log = throttledLog(this.options.log);
    this.connection.listen((topic, payload) => {
      const { message, problem } = decode<Downward>(payload, downwardSchemas);
      if (problem) log.warn({ problem }, 'dropped a message');
      if (!message) return;
      if (topic === this.allTopic) this.expectMore(message);
      receive(message);
    });
  }

  watch(onEvent: (event: LinkEvent) => void): void {
    this.onEvent = onEvent;
    if (this.connected) onEvent(this.connected);
  }

  private nextWill(): { topic: string; payload: string } | undefined {
    this.announcedAtMs = this.announcedAtMs.filter((atMs) => performance.now() - atMs < MS_PER_HOUR);
    const [session, isQuiet] = [randomId(), this.announcedAtMs.length >= ANNOUNCED_PER_HOUR];
    this.dialled = { type: 'connected', session, isQuiet };
    return isQuiet
      ? undefined
      : { topic: this.upTopic, payload: encode({ v: PROTOCOL_VERSION, type: 'gone', session }) };
  }

  /**
   * Mosquitto keeps a revoked client connected, and passes it nothing. So when the coordinator falls silent the link
   * connects anew, once: a revoked gateway is then refused, and any other carries on.
   */
  private expectMore(message: Downward): void {
    const { silenceMs = SILENCE_MS } = this.options;
    if (message.type === 'poll') this.isPolled = true;
    else if (message.type !== 'open') return;
    else if (!message.releases) this.isPolled = false;
    const stepMs = message.type === 'open' && !this.isPolled ? message.stepMinutes * MS_PER_MINUTE : 0;
    clearTimeout(this.silence);
    this.silence = setTimeout(() => this.connection.reconnect(), stepMs + silenceMs).unref();
  }
}
