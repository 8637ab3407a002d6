import type { Announcement, Downward, Upward } from './messages.ts';

// Sending never waits and never fails: a message may be lost, and the protocol copes.

export type LinkEvent =
  /** The connection's will names `session`. A quiet connection has no will, and is not announced. */
  | { readonly type: 'connected'; readonly session: number; readonly isQuiet: boolean }
  /** The broker has refused this identity, as it does a revoked one. An outage gives no event. */
  | { readonly type: 'refused' };

export interface GatewayLink {
  send(message: Upward): void;
  listen(receive: (message: Downward) => void): void;
  /** Tells of the present connection, if there is one, and of all that follows. */
  watch?(onEvent: (event: LinkEvent) => void): void;
}

export interface CoordinatorListener {
  /** Whether to accept a gateway's message. Called before decoding, so that a flood costs little. */
  admits(gatewayId: string): boolean;
  receive(gatewayId: string, message: Upward): void;
  /** A message could not be decoded. */
  reject(gatewayId: string, problem: string): void;
  /** Some coordinator, perhaps this one, has broadcast this. */
  overhear(announcement: Announcement): void;
  /** The link is up after an outage, in which anything may have been missed. */
  reconnected?(): void;
}

export interface CoordinatorLink {
  broadcast(message: Downward): void;
  send(gatewayId: string, message: Downward): void;
  listen(listener: CoordinatorListener): void;
}
