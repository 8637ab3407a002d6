import type { Conditions } from './site.ts';

/** The faults of the house itself, with the unit of the value that each one takes. */
export const SITE_FAULTS = {
  'grid-outage': undefined,
  'frozen-meter': undefined,
  'cold-battery': 'kw',
  'weak-battery': 'kw',
  'false-soc': 'percent',
  'extra-load': 'kw',
  'extra-pv': 'kw',
} as const;

export const MOST_FAULT_VALUE = { kw: 400, percent: 100 } as const;

export interface FaultPeriod {
  readonly kind: string;
  readonly fromMs: number;
  readonly untilMs: number;
  readonly value?: number | undefined;
}

export function isSiteFault(kind: string): kind is keyof typeof SITE_FAULTS {
  return Object.hasOwn(SITE_FAULTS, kind);
}

/** A site's `conditionsAt` for these faults. Of overlapping limits the lowest holds, and extra powers add up. */
export function conditionsUnder(periods: readonly FaultPeriod[]): (timeMs: number) => Conditions {
  const edgesMs = periods.flatMap(({ fromMs, untilMs }) => [fromMs, untilMs]);
  let conditions: Conditions = {};
  let validUntilMs = -Infinity;
  return (timeMs: number): Conditions => {
    if (timeMs < validUntilMs) return conditions;
    validUntilMs = Math.min(...edgesMs.filter((edgeMs) => edgeMs > timeMs));
    const active = periods.filter(({ fromMs, untilMs }) => fromMs <= timeMs && timeMs < untilMs);
    const valuesOf = (wanted: keyof typeof SITE_FAULTS): number[] =>
      active.filter(({ kind }) => kind === wanted).map(({ value = 0 }) => value);
    conditions = {
      outage: valuesOf('grid-outage').length > 0,
      meterFrozen: valuesOf('frozen-meter').length > 0,
      chargeLimitKw: Math.min(...valuesOf('cold-battery')),
      dischargeLimitKw: Math.min(...valuesOf('weak-battery')),
      shownSocPercent: valuesOf('false-soc').at(-1),
      extraLoadKw: valuesOf('extra-load').reduce((sum, kw) => sum + kw, 0),
      extraPvKw: valuesOf('extra-pv').reduce((sum, kw) => sum + kw, 0),
    };
    return conditions;
  };
}
