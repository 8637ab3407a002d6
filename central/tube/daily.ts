import * as z from 'zod';
import * as setting from '../../shared/config/fields.ts';
import { quote } from '../../shared/errors.ts';
import type { TimeZone } from '../../shared/time/time-zone.ts';
import { limitKeys, validLimit } from './limit.ts';

const DAYS = ['mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun'] as const;
const MINUTES_PER_DAY = 1440;
const TIME_RULE = 'must be a time of day such as 17:00';

const minuteOfDay = z.string(TIME_RULE).transform((text, context) => {
  const match = /^([01]?\d|2[0-4]):([0-5]\d)(?::00)?$/.exec(text.trim());
  const minute = match ? Number(match[1]) * 60 + Number(match[2]) : Infinity;
  if (minute > MINUTES_PER_DAY) context.addIssue(`${TIME_RULE}, not ${quote(text)}`);
  return minute;
});

const entry = z
  .strictObject({
    from: minuteOfDay.prefault('00:00'),
    until: minuteOfDay.prefault('24:00'),
    days: z
      .array(z.string().toLowerCase().pipe(z.enum(DAYS)))
      .min(1)
      .max(DAYS.length)
      .default([...DAYS]),
    ...limitKeys,
  })
  .check(validLimit)
  .refine(({ from, until }) => from !== until, {
    path: ['until'],
    message: 'must differ from "from"; for the whole day, leave both out',
    ...setting.whenValid('from', 'until'),
  });

/** Limits that come back every day, by the local clock. */
export const dailyTubeSchema = z.array(entry).max(500).default([]);
export type DailyTube = z.infer<typeof dailyTubeSchema>;

/** The entries in force. One that runs past midnight belongs to the day on which it begins. */
export function dailyLimitsAt(tube: DailyTube, zone: TimeZone, timeMs: number): DailyTube {
  if (tube.length === 0) return tube;
  const minute = zone.minuteOfDay(timeMs);
  const weekday = zone.weekday(timeMs);
  const [today, yesterday] = [DAYS[weekday - 1], DAYS[(weekday + 5) % 7]];
  return tube.filter(({ from, until, days }) => {
    if (minute >= from) return (minute < until || until < from) && days.includes(today);
    return until < from && minute < until && days.includes(yesterday);
  });
}
