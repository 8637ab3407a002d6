import type { RegisterBus } from '../../device/inverter/modbus/register-bus.ts';
import type { CoordinatorLink, GatewayLink } from '../../shared/protocol/link.ts';
import type { RegisterDevice } from '../inverter/register-device.ts';

/** How the parts of a simulated fleet reach each other. */
export interface Wiring {
  /** Whether a gateway may drive its plant directly, without Modbus, which is much faster. */
  readonly allowsDirect: boolean;
  coordinatorLink(): Promise<CoordinatorLink>;
  gatewayLink(id: string): Promise<GatewayLink>;
  bus(device: RegisterDevice): Promise<RegisterBus>;
  /** Waits until no message is in flight. */
  settle(): Promise<void>;
  close(): Promise<void>;
}

/** A home's name is the user's own text. Its gateway gets one that is safe in a topic. */
export function gatewayIdOf(homeIndex: number): string {
  return `sim-${homeIndex + 1}`;
}
