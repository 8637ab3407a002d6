import { quote } from '../../shared/errors.ts';
import { MS_PER_DAY } from '../../shared/time/steps.ts';
import { type Choices, type Period, type Timing, timingOf } from './timing.ts';
import type { Listed, WireEvent } from './wire.ts';

export type Side = 'import' | 'export';

/** A capacity subscription is the fallback limit, used while the server is unreachable. */
const LIMIT_TYPES = new Map<string, { side: Side; isFallback: boolean }>([
  ['IMPORT_CAPACITY_LIMIT', { side: 'import', isFallback: false }],
  ['EXPORT_CAPACITY_LIMIT', { side: 'export', isFallback: false }],
  ['IMPORT_CAPACITY_SUBSCRIPTION', { side: 'import', isFallback: true }],
  ['EXPORT_CAPACITY_SUBSCRIPTION', { side: 'export', isFallback: true }],
]);
/** Payloads that bound or set power, private ones included. Those not in `LIMIT_TYPES` cannot be followed. */
const BINDING_TYPE = /LIMIT|_CAPACITY_SUBSCRIPTION$|^DISPATCH_SETPOINT/i;
const MAX_LIMIT_KW = 1e9;

export interface Limit extends Period {
  readonly side: Side;
  readonly isFallback: boolean;
  /** A magnitude, for export as for import. */
  readonly kw: number;
}

export interface GridEvent {
  readonly wire: WireEvent;
  readonly choices: Choices;
  readonly timing: Timing;
  /** The limits of one pass through the intervals. */
  readonly limits: readonly Limit[];
  /** Why a part of the event is not followed. */
  readonly flaw: string | undefined;
}

/** It also answers for an event that cannot be read. */
export function hasLimits({ intervals }: WireEvent | Listed): boolean {
  const payloads = [intervals].flat().flatMap((interval) => Object(interval).payloads);
  return payloads.some((payload) => typeof payload?.type === 'string' && BINDING_TYPE.test(payload.type));
}

/** Throws if the event's times cannot be read. One bad value costs only its own interval. */
export function readEvent(wire: WireEvent, choices: Choices): GridEvent {
  const timing = timingOf(wire, choices);
  const limits: Limit[] = [];
  let flaw: string | undefined;
  for (const [index, { id, payloads }] of (wire.intervals ?? []).entries()) {
    const { fromMs, toMs } = timing.intervals[index];
    for (const { type, values } of payloads ?? []) {
      const kind = LIMIT_TYPES.get(type);
      if (!kind && BINDING_TYPE.test(type)) flaw ??= `${quote(type)} is not followed; only capacity limits are`;
      if (!kind) continue;
      const units = wire.payloadDescriptors?.find((found) => found.payloadType === type && found.units)?.units;
      const cause = flawOf(values, units ?? 'KW', toMs - fromMs);
      if (cause) {
        flaw ??= `${type} of interval ${id} ${cause}`;
        continue;
      }
      const edge = (n: number): number =>
        n === 0 ? fromMs : fromMs + Math.round(((toMs - fromMs) * n) / values.length);
      for (const [n, kw] of values.entries())
        limits.push({
          side: kind.side,
          isFallback: kind.isFallback,
          kw: Number(kw),
          fromMs: edge(n),
          toMs: edge(n + 1),
        });
    }
  }
  return { wire, choices, timing, limits, flaw };
}

function flawOf(values: readonly unknown[], units: string, lengthMs: number): string | undefined {
  if (units.toUpperCase() !== 'KW') return `is in ${quote(units)}, not KW`;
  if (values.length === 0 || !values.every((kw) => typeof kw === 'number' && kw >= 0 && kw <= MAX_LIMIT_KW)) {
    return `is not a number from 0 to ${MAX_LIMIT_KW}`;
  }
  if (!(lengthMs > 0)) return 'has no duration; P9999Y means for ever';
  if (lengthMs === Infinity && values.length > 1) return 'has several values and no end';
  return undefined;
}

/** An event's size, for the cap on all events: its count of values or intervals, times a day's repeats. */
export function weightOf({ limits, timing: { intervals, cycleMs, fromMs, toMs } }: GridEvent): number {
  const passes = cycleMs ? Math.ceil(Math.min(toMs - fromMs, MS_PER_DAY) / cycleMs) : 1;
  return passes * Math.max(limits.length, intervals.length);
}
