import type { Log } from '../process/log.ts';
import { throttledLog } from '../process/throttled-log.ts';
import { decode, encode } from '../protocol/codec.ts';
import type { GatewayLink } from '../protocol/link.ts';
import { type Downward, downwardSchemas, MAX_MESSAGE_BYTES, type Upward } from '../protocol/messages.ts';
import { Topics } from '../protocol/topics.ts';
import type { BrokerAccess } from './config.ts';
import { MqttConnection } from './connection.ts';

export interface GatewayMqttOptions {
  readonly broker: BrokerAccess;
  readonly fleet: string;
  readonly id: string;
  readonly log: Log;
}

export class GatewayMqttLink implements GatewayLink {
  readonly connection: MqttConnection;
  private readonly upTopic: string;

  constructor(private readonly options: GatewayMqttOptions) {
    const { broker, fleet, id, log } = options;
    const topics = new Topics(fleet);
    this.upTopic = topics.up(id);
    this.connection = new MqttConnection({
      broker,
      client: { fleet, role: 'gateway', name: id },
      subscriptions: [topics.all, topics.down(id)],
      maxUnsentBytes: 4 * MAX_MESSAGE_BYTES,
      log,
    });
  }

  send(message: Upward): void {
    this.connection.publish(this.upTopic, encode(message));
  }

  listen(receive: (message: Downward) => void): void {
    const log = throttledLog(this.options.log);
    this.connection.listen((_, payload) => {
      const { message, problem } = decode<Downward>(payload, downwardSchemas);
      if (message) receive(message);
      else if (problem) log.warn({ problem }, 'dropped a message');
    });
  }
}
