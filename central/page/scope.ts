/** Whose bounds the page shows and edits: the fleet's tube, its firm limit, or one feeder's limit. */
export interface Scope {
  /** Begins the paths of its routes. */
  readonly path: string;
  readonly noun: string;
  readonly feeder?: string;
}

export const TUBE: Scope = { path: '', noun: 'tube' };
export const FIRM_LIMIT: Scope = { path: 'firm/', noun: 'firm limit' };

export function scopeOfFeeder(feeder: string): Scope {
  return { path: `feeders/${encodeURIComponent(feeder)}/`, noun: 'limit', feeder };
}

/** The chosen feeder is in the address, so that it can be reloaded, linked to and left with the back button. */
export function feederInAddress(): string | undefined {
  return new URLSearchParams(location.search).get('feeder') || undefined;
}

/** So is a past day, as a date. */
export function dayInAddress(): string | undefined {
  return new URLSearchParams(location.search).get('day') || undefined;
}

/** It keeps the day that is shown, unless that is given as `null`. */
export function addressOf(feeder: string | undefined, day: string | null = dayInAddress() ?? null): string {
  const query = String(new URLSearchParams({ ...(feeder && { feeder }), ...(day && { day }) }));
  return location.pathname + (query && `?${query}`);
}

export function gatewayInAddress(): string | undefined {
  return new URLSearchParams(location.search).get('gateway') || undefined;
}

export function addressOfGateway(gateway: string): string {
  return `${location.pathname}?${new URLSearchParams({ gateway })}`;
}
