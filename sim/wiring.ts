import type { Inverter } from '../device/inverter/inverter.ts';
import type { CoordinatorLink, GatewayLink } from '../shared/link.ts';
import type { Plant } from './plant.ts';

/** How the parts of a simulated fleet reach each other. */
export interface Wiring {
  coordinatorLink(): Promise<CoordinatorLink>;
  gatewayLink(id: string): Promise<GatewayLink>;
  inverter(plant: Plant, id: string): Promise<Inverter>;
  /** Waits until no message is in flight. */
  settle(): Promise<void>;
  close(): Promise<void>;
}

/** A home's name is the user's own text. Its gateway gets one that is safe in a topic. */
export function gatewayIdOf(homeIndex: number): string {
  return `home-${homeIndex + 1}`;
}
