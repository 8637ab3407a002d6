import type { RegisterBus } from '../../device/inverter/modbus/register-bus.ts';
import type { CoordinatorLink, CoordinatorListener, GatewayLink } from '../../shared/protocol/link.ts';
import type { Downward, Upward } from '../../shared/protocol/messages.ts';
import { memoryBus, type RegisterDevice } from '../inverter/register-device.ts';
import type { Wiring } from './wiring.ts';

/** Delivers messages in memory: unencoded, in the order sent, and always asynchronously. */
export class MemoryWiring implements Wiring {
  readonly allowsDirect = true;
  private readonly gateways = new Map<string, (message: Downward) => void>();
  private readonly coordinators: CoordinatorListener[] = [];
  private inFlight: (() => void)[] = [];

  async coordinatorLink(): Promise<CoordinatorLink> {
    return {
      broadcast: (message: Downward): void => {
        this.inFlight.push(() => {
          for (const receive of this.gateways.values()) receive(message);
          if (message.type === 'open') for (const listener of this.coordinators) listener.overhear(message);
        });
      },
      send: (id: string, message: Downward): void => {
        this.inFlight.push(() => this.gateways.get(id)?.(message));
      },
      listen: (listener: CoordinatorListener): void => {
        this.coordinators.push(listener);
      },
    };
  }

  async gatewayLink(id: string): Promise<GatewayLink> {
    return {
      send: (message: Upward): void => {
        this.inFlight.push(() => {
          for (const listener of this.coordinators) if (listener.admits(id)) listener.receive(id, message);
        });
      },
      listen: (receive: (message: Downward) => void): void => {
        this.gateways.set(id, receive);
      },
    };
  }

  async bus(device: RegisterDevice): Promise<RegisterBus> {
    return memoryBus(device);
  }

  async settle(): Promise<void> {
    do {
      while (this.inFlight.length > 0) {
        const deliveries = this.inFlight;
        this.inFlight = [];
        for (const deliver of deliveries) deliver();
      }
      // Whoever was waiting for those messages runs now, and may send more.
      await new Promise(setImmediate);
    } while (this.inFlight.length > 0);
  }

  async close(): Promise<void> {}
}
