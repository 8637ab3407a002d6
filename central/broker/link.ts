import * as z from 'zod';
import type { BrokerAccess } from '../../shared/mqtt/config.ts';
import { MqttConnection } from '../../shared/mqtt/connection.ts';
import type { Log } from '../../shared/process/log.ts';
import { decode, encode } from '../../shared/protocol/codec.ts';
import type { CoordinatorLink, CoordinatorListener } from '../../shared/protocol/link.ts';
import {
  type Announcement,
  type Downward,
  downwardSchemas,
  PROTOCOL_VERSION,
  type Upward,
  upwardSchemas,
} from '../../shared/protocol/messages.ts';
import { type StandbyLink, type StandbyMessage, standbySchemas } from '../../shared/protocol/standby-messages.ts';
import { Topics } from '../../shared/protocol/topics.ts';

/** Room for a commit to each of 100,000 gateways. */
const MAX_UNSENT_BYTES = 32e6;

export interface CoordinatorMqttOptions {
  readonly broker: BrokerAccess;
  readonly fleet: string;
  readonly log: Log;
  /** Its name, if it is one of a pair. */
  readonly standby?: { readonly name: string } | undefined;
}

export class CoordinatorMqttLink implements CoordinatorLink {
  readonly connection: MqttConnection;
  private readonly topics: Topics;
  private listener: CoordinatorListener | undefined;
  /** All the homes of a feeder are sent the same signal. */
  private lastSent: { readonly message: Downward; readonly payload: string } | undefined;

  constructor({ broker, fleet, log, standby }: CoordinatorMqttOptions) {
    this.topics = new Topics(fleet);
    const left: StandbyMessage | undefined = standby && { v: PROTOCOL_VERSION, type: 'left', name: standby.name };
    const will = left && { topic: this.topics.standby, payload: JSON.stringify(left) };
    this.connection = new MqttConnection({
      broker,
      client: { fleet, role: 'coordinator' },
      subscriptions: [this.topics.up('+'), this.topics.all, ...(standby ? [this.topics.standby] : [])],
      nextWill: (): typeof will => will,
      maxUnsentBytes: MAX_UNSENT_BYTES,
      onConnect: (): void => this.listener?.reconnected?.(),
      log,
    });
  }

  get standbyLink(): StandbyLink {
    const { connection, topics } = this;
    return {
      send: (message: StandbyMessage): void => connection.publish(topics.standby, JSON.stringify(message)),
      listen: (receive: (message: StandbyMessage) => void): void =>
        connection.listen((topic, payload) => {
          const message = topic === topics.standby && decode<StandbyMessage>(payload, standbySchemas).message;
          if (message) receive(message);
        }),
    };
  }

  broadcast(message: Downward): void {
    this.connection.publish(this.topics.all, encode(message));
  }

  send(gatewayId: string, message: Downward): void {
    if (this.lastSent?.message !== message) this.lastSent = { message, payload: encode(message) };
    this.connection.publish(this.topics.down(gatewayId), this.lastSent.payload);
  }

  listen(listener: CoordinatorListener): void {
    this.listener = listener;
    const { open, release, poll } = downwardSchemas;
    const schemas = compiled<Upward>(upwardSchemas);
    this.connection.listen((topic, payload) => {
      const gateway = this.topics.senderOf(topic);
      if (topic === this.topics.all) {
        const { message } = decode<Announcement>(payload, { open, release, poll });
        if (message) listener.overhear(message);
      }
      if (gateway === undefined || !listener.admits(gateway)) return;
      const { message, problem } = decode<Upward>(payload, schemas);
      if (message) listener.receive(gateway, message);
      else if (problem) listener.reject(gateway, problem);
    });
  }
}

/** A compiled schema accepts the same, and is quicker. A gateway has too few messages to repay its memory. */
export function compiled<Message>(schemas: Record<string, z.ZodType<Message>>): Record<string, z.ZodType<Message>> {
  return Object.fromEntries(Object.entries(schemas).map(([type, schema]) => [type, z.compile(schema)]));
}
