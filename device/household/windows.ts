import * as z from 'zod';
import * as setting from '../../shared/config/fields.ts';
import { quote } from '../../shared/errors.ts';
import { listOf } from '../../shared/numbers.ts';
import { INSTANT_EXAMPLE, parseInstant } from '../../shared/time/instant.ts';
import { MS_PER_MINUTE, type TimeSteps } from '../../shared/time/steps.ts';
import type { TimeZone } from '../../shared/time/time-zone.ts';
import { DAYS, isInWindow, MINUTES_PER_DAY, parseTimeOfDay } from '../../shared/time/weekly-window.ts';

const SAMPLE_MINUTES = 5;

type Edge = { readonly minuteOfDay: number } | { readonly timeMs: number };

const edge = z.string().transform((text, context): Edge => {
  const minuteOfDay = parseTimeOfDay(text);
  if (minuteOfDay !== undefined) return { minuteOfDay };
  const instant = parseInstant(text);
  if (!instant)
    context.addIssue(`must be a time of day such as 17:00, or a time such as ${INSTANT_EXAMPLE}, not ${quote(text)}`);
  return instant ?? z.NEVER;
});

/** When an entry of a schedule holds: between two local times of day, or between two moments. */
export const windowKeys = {
  from: edge.optional(),
  until: edge.optional(),
  days: z.array(z.enum(DAYS)).min(1).max(7).optional(),
  months: z.array(z.int().min(1).max(12)).min(1).max(12).optional(),
};

export type Window = z.infer<z.ZodObject<typeof windowKeys>>;

export const validWindow = z.refine<Window>(
  ({ from, until }) => {
    if (!from || !until) return true;
    if ('timeMs' in from) return 'timeMs' in until && from.timeMs < until.timeMs;
    return 'minuteOfDay' in until && from.minuteOfDay !== until.minuteOfDay;
  },
  {
    path: ['until'],
    message: 'must be another time of day if from is one, and a later moment if from is a moment',
    ...setting.whenValid('from', 'until'),
  },
);

export function covers({ from, until, days, months }: Window, timeMs: number, zone: TimeZone): boolean {
  if ((from && 'timeMs' in from && timeMs < from.timeMs) || (until && 'timeMs' in until && timeMs >= until.timeMs))
    return false;
  const first = from && 'minuteOfDay' in from ? from.minuteOfDay : 0;
  const last = until && 'minuteOfDay' in until ? until.minuteOfDay : MINUTES_PER_DAY;
  return isInWindow({ from: first, until: last, days, months }, timeMs, zone);
}

/** Sample times spread evenly over a step, for limits and prices that change within it. */
export function samplesOf(timeSteps: TimeSteps, step: number): number[] {
  const count = Math.ceil(timeSteps.minutes / SAMPLE_MINUTES);
  return listOf(count, (n) => timeSteps.startMs(step) + ((n + 0.5) * timeSteps.minutes * MS_PER_MINUTE) / count);
}
