import type { Downward, Open, Upward } from './messages.ts';

// Sending never waits and never fails: a message may be lost, and the protocol copes.

export interface GatewayLink {
  send(message: Upward): void;
  listen(receive: (message: Downward) => void): void;
}

export interface CoordinatorListener {
  /** Whether to accept a gateway's message. Called before decoding, so that a flood costs little. */
  admits(gatewayId: string): boolean;
  receive(gatewayId: string, message: Upward): void;
  /** A message could not be decoded. */
  reject(gatewayId: string, problem: string): void;
  /** Some coordinator, perhaps this one, has opened a plan. */
  overhear(open: Open): void;
}

export interface CoordinatorLink {
  broadcast(message: Downward): void;
  send(gatewayId: string, message: Downward): void;
  listen(listener: CoordinatorListener): void;
}
