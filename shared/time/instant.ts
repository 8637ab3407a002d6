import { MS_PER_MINUTE } from './steps.ts';

/** A moment, with the UTC offset in which a person wrote it. */
export interface Instant {
  readonly timeMs: number;
  readonly offsetMinutes: number;
}

export const INSTANT_EXAMPLE = '2026-01-15T06:00+01:00';

const INSTANT =
  /^(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d)(?::(\d\d(?:\.\d{1,9})?))? ?(?:Z|UTC|([+-])(\d\d)(?::?(\d\d))?)$/i;

/** Reads an ISO 8601 time that has an offset. Unlike `Date.parse` it neither guesses a zone nor takes 30 February. */
export function parseInstant(text: string): Instant | undefined {
  const match = INSTANT.exec(text.trim());
  if (!match) return undefined;
  const [year, month, day, hour, minute, second, , zoneHours, zoneMinutes] = match.slice(1).map((part) => +(part ?? 0));
  const dayMs = Date.UTC(year, month - 1, day);
  const isDate = year >= 1970 && new Date(dayMs).getUTCMonth() === month - 1 && day >= 1;
  if (!isDate || hour > 23 || minute > 59 || second >= 60 || zoneHours > 14 || zoneMinutes > 59) return undefined;
  const offsetMinutes = (match[7] === '-' ? -1 : 1) * (zoneHours * 60 + zoneMinutes) + 0;
  return { timeMs: dayMs + (hour * 60 + minute - offsetMinutes) * MS_PER_MINUTE + second * 1000, offsetMinutes };
}

/** In UTC and to the millisecond, as JSON documents have it. */
export function isoOf(timeMs: number): string {
  return new Date(timeMs).toISOString();
}

/** To the minute, such as 2026-01-15T06:00+01:00. */
export function formatInstant(timeMs: number, offsetMinutes = 0): string {
  const local = new Date(timeMs + offsetMinutes * MS_PER_MINUTE).toISOString().slice(0, 16);
  return local + formatOffset(offsetMinutes);
}

export function formatOffset(offsetMinutes: number): string {
  if (offsetMinutes === 0) return 'Z';
  const offset = new Date(Math.abs(offsetMinutes) * MS_PER_MINUTE).toISOString().slice(11, 16);
  return `${offsetMinutes < 0 ? '-' : '+'}${offset}`;
}
