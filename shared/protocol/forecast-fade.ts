/**
 * A home's departure from its usual load shrinks to 1/e of itself in this time. Gateways forecast by it until they have
 * learned better, and the coordinator's forecast correction allows for that, so both ends must agree on it.
 */
const FADE_HOURS = 5;

/** The share of a departure from the usual load that is expected to be left after some hours. */
export function departureLeftAfter(hours: number): number {
  return Math.exp(-hours / FADE_HOURS);
}
