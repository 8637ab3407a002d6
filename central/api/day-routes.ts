import * as z from 'zod';
import { isoOf } from '../../shared/time/instant.ts';
import { MS_PER_DAY, MS_PER_MINUTE } from '../../shared/time/steps.ts';
import { compareNames } from '../operator/gateways.ts';
import * as documents from '../operator/history-documents.ts';
import { spanOfDays } from '../settlement/csv.ts';
import { TubeTally } from '../settlement/tallies.ts';
import { WHOLE_FLEET } from '../store/limit-rows.ts';
import { type Route, route, zoneInQuery } from './route.ts';
import { firmLimitOf } from './scopes.ts';
import { stepOf } from './views.ts';

/** A date, read as days since 1970-01-01. */
const dateInQuery = z.iso
  .date('must be a date such as 2027-01-15')
  .transform((date) => Date.parse(date) / MS_PER_DAY)
  .refine((day) => day >= 0 && day < 365_000, 'must be from 1970 to 2968');

const dateOf = (day: number): string => isoOf(day * MS_PER_DAY).slice(0, 10);

export const DAY_ROUTES: readonly Route[] = [
  route({
    id: 'getDays',
    method: 'GET',
    path: '/api/v1/days',
    summary: 'The range of days that have recorded steps, and the nearest of them on each side of a date',
    query: z.strictObject({ around: dateInQuery.optional().describe('By default, today'), timezone: zoneInQuery }),
    answer: documents.days,
    handle: ({ service: { store, policy, parts }, query: { around, timezone: zone = policy.zone } }) => {
      const today = zone.localDay(parts.clock.nowMs());
      const { fromMs, untilMs } = spanOfDays(zone, around ?? today);
      const dateAt = (timeMs: number): string | null =>
        Number.isFinite(timeMs) ? dateOf(zone.localDay(timeMs)) : null;
      return {
        today: dateOf(today),
        first: dateAt(store.firstStepFrom(0)),
        last: dateAt(store.lastStepBefore(8e15)),
        previous: dateAt(store.lastStepBefore(fromMs)),
        next: dateAt(store.firstStepFrom(untilMs)),
      };
    },
  }),
  route({
    id: 'getDay',
    method: 'GET',
    path: '/api/v1/days/{date}',
    summary: 'The recorded steps that begin on one local date, of the fleet or of a feeder, which may be a past one',
    query: z.strictObject({ date: dateInQuery, timezone: zoneInQuery, feeder: z.string().min(1).max(200).optional() }),
    answer: documents.day,
    handle: ({ service, query: { date, timezone: zone = service.policy.zone, feeder } }) => {
      const { store } = service;
      const { fromMs, untilMs } = spanOfDays(zone, date);
      const rows =
        feeder === undefined
          ? store.steps(fromMs, untilMs)
          : store.limitRows(fromMs, untilMs, feeder).map(({ name: _, ...row }) => row);
      const steps = rows.map((row, n) => {
        const toNextMinutes = ((rows[n + 1]?.timeMs ?? Infinity) - row.timeMs) / MS_PER_MINUTE;
        return { ...row, minutes: Math.min(row.minutes, toNextMinutes) };
      });
      const tally = new TubeTally(0, feeder !== undefined);
      for (const step of steps) tally.add(step, step.minutes);
      return {
        date: dateOf(date),
        from: isoOf(fromMs),
        until: isoOf(untilMs),
        feeders: store
          .limitNames(fromMs, untilMs)
          .filter((name) => name !== WHOLE_FLEET)
          .sort(compareNames),
        tube: feeder === undefined ? steps.map(stepOf) : null,
        firm: (feeder === undefined ? firmLimitOf(service).recorded(fromMs, untilMs) : steps).map(stepOf),
        summary: tally.take((untilMs - fromMs) / MS_PER_MINUTE),
      };
    },
  }),
];
