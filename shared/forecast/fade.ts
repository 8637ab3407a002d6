/**
 * The time constant with which a home's deviation from its usual load decays. Gateways' forecasts start from it and
 * learn a correction, and the coordinator's forecast correction assumes it, so both ends must agree on it.
 */
const FADE_HOURS = 5;

/** The share of a deviation from the usual load that is expected to be left after some hours. */
export function departureLeftAfter(hours: number): number {
  return Math.exp(-hours / FADE_HOURS);
}
