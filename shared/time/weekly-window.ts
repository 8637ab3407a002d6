import { MS_PER_DAY } from './steps.ts';
import type { TimeZone } from './time-zone.ts';

export const DAYS = ['mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun'] as const;
export const MINUTES_PER_DAY = 1440;

/** A span of local time that recurs each week. `from` and `until` are minutes after midnight. */
export interface WeeklyWindow {
  readonly from: number;
  readonly until: number;
  readonly days?: readonly (typeof DAYS)[number][] | undefined;
  /** From 1 for January. */
  readonly months?: readonly number[] | undefined;
}

/** Minutes after midnight, for a time from 0:00 to 24:00. */
export function parseTimeOfDay(text: string): number | undefined {
  const [, hour, minute] = /^(\d\d?):([0-5]\d)(?::00)?$/.exec(text.trim())?.map(Number) ?? [];
  return hour * 60 + minute <= MINUTES_PER_DAY ? hour * 60 + minute : undefined;
}

/** A window that runs past midnight belongs to the day and month in which it began. */
export function isInWindow({ from, until, days, months }: WeeklyWindow, timeMs: number, zone: TimeZone): boolean {
  const minute = zone.minuteOfDay(timeMs);
  const beganYesterday = until < from && minute < until;
  if (!beganYesterday && !(minute >= from && (minute < until || until < from))) return false;
  const day = new Date((zone.localDay(timeMs) - (beganYesterday ? 1 : 0)) * MS_PER_DAY);
  return (days?.includes(DAYS[(day.getUTCDay() + 6) % 7]) ?? true) && (months?.includes(day.getUTCMonth() + 1) ?? true);
}
