import { quote } from '../../shared/errors.ts';
import { parseInstant } from '../../shared/time/instant.ts';
import { MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../../shared/time/steps.ts';
import { type Listed, type WireTimes, wireTimes } from './wire.ts';

/** How long a finished event and the measurements are kept, for reports that are still owed. */
export const KEPT_MS = 7 * MS_PER_DAY;
/** The standard allows a fraction only of seconds, but servers also write PT0.25H. */
const partsOf = (letters: string): string => letters.replace(/./g, '(?:(\\d+(?:[.,]\\d+)?)$&)?');
const DURATION = new RegExp(`^P(?=\\d|T\\d)${partsOf('YMWD')}(?:T${partsOf('HMS')})?$`);
/** The standard writes for ever as P9999Y. */
const ENDLESS_MS = 1000 * 365 * MS_PER_DAY;

export interface Period {
  readonly fromMs: number;
  readonly toMs: number;
}

/** When an event's intervals hold. It lasts from `fromMs` to `toMs`, which may cut them short or repeat them. */
export interface Timing extends Period {
  /** One pass, in the event's order. */
  readonly intervals: readonly (Period & { readonly id: number })[];
  /** Set if the intervals repeat. */
  readonly cycleMs: number | undefined;
  /** How far `randomizeStart` has moved the end. */
  readonly shiftMs: number;
  readonly startsWhenSeen: boolean;
}

/** The values that the client picks for an event. They are picked once, or each poll would move the event. */
export interface Choices {
  /** What "now" stands for as a start: the event's last change, or when it was first seen if that is earlier. */
  readonly seenAtMs: number;
  /** The random factor for `randomizeStart`, from −1 to 1. */
  readonly draw: number;
}

/** The standard's "beginning of time", which stands for now or for "follow on". */
function isMarker(start: string | null | undefined): boolean {
  return /^000[01]-0[01]-0[01]/.test(start ?? '');
}

function isZero(duration: string | null | undefined): boolean {
  return /^P[^1-9]+$/.test(duration ?? '');
}

export function isCancelled({ intervalPeriod, duration }: WireTimes): boolean {
  return isMarker(intervalPeriod?.start) && (isZero(intervalPeriod?.duration) || isZero(duration));
}

function startOf(start: string | null | undefined): number | undefined {
  if (!start || isMarker(start)) return undefined;
  const instant = parseInstant(start);
  if (!instant) throw new Error(`the start ${quote(start)} is not a time with its UTC offset`);
  return Math.round(instant.timeMs);
}

/** Months and years are those of the calendar in UTC. A fraction of a month counts in days, at 30 to the month. */
function after(fromMs: number, duration: string): number {
  const match = DURATION.exec(duration);
  if (!match) throw new Error(`the duration ${quote(duration)} is not one such as PT30M`);
  const [years, months, weeks, days, hours, minutes, seconds] = match
    .slice(1)
    .map((part = '0') => Number(part.replace(',', '.')));
  const allMonths = 12 * years + months;
  const date = new Date(fromMs);
  const day = date.getUTCDate();
  date.setUTCMonth(date.getUTCMonth() + Math.floor(allMonths));
  // A month after 31 January is the end of February.
  if (date.getUTCDate() !== day) date.setUTCDate(0);
  const clockMs = hours * MS_PER_HOUR + minutes * MS_PER_MINUTE + seconds * 1000;
  const toMs = date.getTime() + Math.round((30 * (allMonths % 1) + 7 * weeks + days) * MS_PER_DAY + clockMs);
  return toMs - fromMs < ENDLESS_MS ? toMs : Infinity;
}

export function timingOf(event: WireTimes, { seenAtMs, draw }: Choices): Timing {
  const defaults = event.intervalPeriod;
  const shiftOf = (range: string): number => {
    const rangeMs = after(0, range.replace(/^-/, ''));
    if (rangeMs > MS_PER_DAY) throw new Error(`randomizeStart ${quote(range)} is more than a day`);
    return Math.round(draw * rangeMs);
  };
  // An event that only asks for reports may leave its intervals implied, without end.
  const isImplied = !event.intervals?.length;
  const given = event.intervals?.length ? event.intervals : [{ id: 0, intervalPeriod: undefined }];
  const firstStart = given[0].intervalPeriod?.start;
  const firstMs = startOf(firstStart) ?? startOf(defaults?.start);
  if (firstMs === undefined && !isImplied && !firstStart && !defaults?.start) throw new Error('it has no start');

  let nextMs = firstMs ?? seenAtMs;
  let shiftMs = shiftOf(defaults?.randomizeStart ?? 'PT0S');
  const intervals = given.map(({ id, intervalPeriod: own }) => {
    // Servers fill in PT0S for a field that was left out.
    if (own?.randomizeStart && !isZero(own.randomizeStart)) shiftMs = shiftOf(own.randomizeStart);
    const duration = [own?.duration, defaults?.duration].find((text) => text && !isZero(text));
    const fromMs = startOf(own?.start) ?? nextMs;
    nextMs = after(fromMs, duration ?? (isImplied ? 'P9999Y' : 'PT0S'));
    return { id, fromMs: fromMs + shiftMs, toMs: nextMs + shiftMs };
  });

  const fromMs = Math.min(...intervals.map((interval) => interval.fromMs));
  const passEndMs = Math.max(...intervals.map((interval) => interval.toMs));
  const lifetime = event.duration && !isZero(event.duration) ? event.duration : undefined;
  const toMs = lifetime ? after(fromMs, lifetime) : isImplied ? Infinity : passEndMs;
  const cycleMs = toMs > passEndMs && passEndMs > fromMs ? passEndMs - fromMs : undefined;
  return { fromMs, toMs, intervals, cycleMs, shiftMs, startsWhenSeen: firstMs === undefined };
}

/** When the server last changed the event, if it says. */
export function changedAtMs({ modificationDateTime, createdDateTime }: WireTimes | Listed): number | undefined {
  return timeOf(modificationDateTime) ?? timeOf(createdDateTime);
}

function timeOf(text: unknown): number | undefined {
  const instant = typeof text === 'string' ? parseInstant(text) : undefined;
  return instant && Math.round(instant.timeMs);
}

/**
 * When a listed event ends at the latest. One whose times cannot be read is taken to last for a week from its last
 * start or change, or for 30 days from its change if it has no start to go by.
 */
export function endOf(item: Listed, nowMs: number): number {
  const changedMs = changedAtMs(item);
  try {
    return timingOf(wireTimes.parse(item), { seenAtMs: changedMs ?? nowMs, draw: 1 }).toMs;
  } catch {
    const startsMs = [item, item.intervals].flat().flatMap((part) => timeOf(Object(part).intervalPeriod?.start) ?? []);
    if (startsMs.length === 0) return (changedMs ?? nowMs) + 30 * MS_PER_DAY;
    return startsMs.reduce((a, b) => Math.max(a, b), changedMs ?? 0) + 7 * MS_PER_DAY;
  }
}
