import * as z from 'zod';
import * as setting from '../../shared/config/fields.ts';
import { quote } from '../../shared/errors.ts';
import type { TimeZone } from '../../shared/time/time-zone.ts';
import { DAYS, isInWindow, parseTimeOfDay } from '../../shared/time/weekly-window.ts';
import { limitKeys, validLimit } from './limit.ts';

const TIME_RULE = 'must be a time of day such as 17:00';

const minuteOfDay = z.string(TIME_RULE).transform((text, context) => {
  const minute = parseTimeOfDay(text);
  if (minute === undefined) context.addIssue(`${TIME_RULE}, not ${quote(text)}`);
  return minute ?? z.NEVER;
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

export function dailyLimitsAt(tube: DailyTube, zone: TimeZone, timeMs: number): DailyTube {
  return tube.filter((window) => isInWindow(window, timeMs, zone));
}
