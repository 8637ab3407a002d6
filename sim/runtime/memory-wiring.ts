import type { RegisterBus } from '../../device/inverter/modbus/register-bus.ts';
import type { CoordinatorLink, CoordinatorListener, GatewayLink, LinkEvent } from '../../shared/protocol/link.ts';
import { type Downward, PROTOCOL_VERSION, type Upward } from '../../shared/protocol/messages.ts';
import { randomId } from '../../shared/protocol/report-stamp.ts';
import { memoryBus, type RegisterDevice } from '../inverter/register-device.ts';
import type { Wiring } from './wiring.ts';

/** A turn of the event loop lets signals and sockets in, but takes longer than most instants of a simulation. */
const WAITS_PER_TURN = 32;

type Delivery =
  | { readonly way: 'up'; readonly id: string; readonly message: Upward }
  | { readonly way: 'down' | 'all'; readonly id: string; readonly message: Downward };

/** Delivers messages in memory: unencoded, in the order sent, and always asynchronously. */
export class MemoryWiring implements Wiring {
  readonly allowsDirect = true;
  private readonly gateways = new Map<string, (message: Downward) => void>();
  private readonly coordinators: CoordinatorListener[] = [];
  private readonly watchers = new Map<string, (event: LinkEvent) => void>();
  private readonly sessions = new Map<string, number>();
  private readonly disconnected = new Set<string>();
  private inFlight: Delivery[] = [];
  private waits = 0;

  async coordinatorLink(): Promise<CoordinatorLink> {
    return {
      broadcast: (message: Downward): void => {
        this.inFlight.push({ way: 'all', id: '', message });
      },
      send: (id: string, message: Downward): void => {
        this.inFlight.push({ way: 'down', id, message });
      },
      listen: (listener: CoordinatorListener): void => {
        this.coordinators.push(listener);
      },
    };
  }

  async gatewayLink(id: string): Promise<GatewayLink> {
    return {
      send: (message: Upward): void => {
        if (this.isConnected(id)) this.publish(id, message);
      },
      listen: (receive: (message: Downward) => void): void => {
        this.gateways.set(id, receive);
      },
      watch: (onEvent: (event: LinkEvent) => void): void => {
        this.watchers.set(id, onEvent);
        if (this.isConnected(id)) this.connect(id);
      },
    };
  }

  /** Gives a gateway a new connection. As on a broker, that ends any earlier one, whose will is published. */
  connect(id: string): void {
    this.disconnect(id)();
    const session = randomId();
    this.disconnected.delete(id);
    this.sessions.set(id, session);
    this.watchers.get(id)?.({ type: 'connected', session, isQuiet: false });
  }

  /** Ends a gateway's connection until `connect`. The result publishes its will, so that can be late or never. */
  disconnect(id: string): () => void {
    const session = this.sessions.get(id);
    this.sessions.delete(id);
    this.disconnected.add(id);
    return (): void => {
      if (session !== undefined) this.publish(id, { v: PROTOCOL_VERSION, type: 'gone', session });
    };
  }

  /** Drops a gateway, and refuses its next attempt. */
  revoke(id: string): void {
    this.disconnect(id)();
    this.watchers.get(id)?.({ type: 'refused' });
  }

  /** Tells every coordinator that its link is up again, as after a restart of the broker. */
  reconnectCoordinators(): void {
    for (const listener of this.coordinators) listener.reconnected?.();
  }

  private publish(id: string, message: Upward): void {
    this.inFlight.push({ way: 'up', id, message });
  }

  private deliver({ way, id, message }: Delivery): void {
    if (way === 'up') {
      for (const listener of this.coordinators) if (listener.admits(id)) listener.receive(id, message);
    } else if (way === 'down') {
      if (this.isConnected(id)) this.gateways.get(id)?.(message);
    } else {
      for (const [to, receive] of this.gateways) if (this.isConnected(to)) receive(message);
      if (message.type !== 'open' && message.type !== 'release' && message.type !== 'poll') return;
      for (const listener of this.coordinators) listener.overhear(message);
    }
  }

  private isConnected(id: string): boolean {
    return this.disconnected.size === 0 || !this.disconnected.has(id);
  }

  async bus(device: RegisterDevice): Promise<RegisterBus> {
    return memoryBus(device);
  }

  async settle(): Promise<void> {
    do {
      while (this.inFlight.length > 0) {
        const deliveries = this.inFlight;
        this.inFlight = [];
        for (const delivery of deliveries) this.deliver(delivery);
      }
      // Whoever was waiting for those messages runs now, and may send more.
      // A callback that a microtask gives to `nextTick` runs once no microtask is left.
      await undefined;
      await new Promise(++this.waits % WAITS_PER_TURN === 0 ? setImmediate : process.nextTick);
    } while (this.inFlight.length > 0);
  }

  async close(): Promise<void> {}
}
