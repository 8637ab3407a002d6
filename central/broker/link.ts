import type { BrokerAccess } from '../../shared/mqtt/config.ts';
import { MqttConnection } from '../../shared/mqtt/connection.ts';
import type { Log } from '../../shared/process/log.ts';
import { decode, encode } from '../../shared/protocol/codec.ts';
import type { CoordinatorLink, CoordinatorListener } from '../../shared/protocol/link.ts';
import {
  type Announcement,
  type Downward,
  downwardSchemas,
  type Upward,
  upwardSchemas,
} from '../../shared/protocol/messages.ts';
import { Topics } from '../../shared/protocol/topics.ts';

/** Room for a commit to each of 100,000 gateways. */
const MAX_UNSENT_BYTES = 32e6;

export interface CoordinatorMqttOptions {
  readonly broker: BrokerAccess;
  readonly fleet: string;
  readonly log: Log;
}

export class CoordinatorMqttLink implements CoordinatorLink {
  readonly connection: MqttConnection;
  private readonly topics: Topics;
  private listener: CoordinatorListener | undefined;

  constructor({ broker, fleet, log }: CoordinatorMqttOptions) {
    this.topics = new Topics(fleet);
    this.connection = new MqttConnection({
      broker,
      client: { fleet, role: 'coordinator' },
      subscriptions: [this.topics.up('+'), this.topics.all],
      maxUnsentBytes: MAX_UNSENT_BYTES,
      onConnect: (): void => this.listener?.reconnected?.(),
      log,
    });
  }

  broadcast(message: Downward): void {
    this.connection.publish(this.topics.all, encode(message));
  }

  send(gatewayId: string, message: Downward): void {
    this.connection.publish(this.topics.down(gatewayId), encode(message));
  }

  listen(listener: CoordinatorListener): void {
    this.listener = listener;
    const { open, release, poll } = downwardSchemas;
    this.connection.listen((topic, payload) => {
      const gateway = this.topics.senderOf(topic);
      if (topic === this.topics.all) {
        const { message } = decode<Announcement>(payload, { open, release, poll });
        if (message) listener.overhear(message);
      }
      if (gateway === undefined || !listener.admits(gateway)) return;
      const { message, problem } = decode<Upward>(payload, upwardSchemas);
      if (message) listener.receive(gateway, message);
      else if (problem) listener.reject(gateway, problem);
    });
  }
}
