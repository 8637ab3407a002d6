import type { Downward, Upward } from './messages.ts';

// Sending never waits and never fails: a message may be lost, and the protocol copes. What arrives has been checked.

export interface GatewayLink {
  send(message: Upward): void;
  listen(receive: (message: Downward) => void): void;
}

export interface CoordinatorListener {
  receive(gatewayId: string, message: Upward): void;
}

export interface CoordinatorLink {
  broadcast(message: Downward): void;
  send(gatewayId: string, message: Downward): void;
  listen(listener: CoordinatorListener): void;
}
