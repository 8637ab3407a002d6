import fc from 'fast-check';
import { expect, it } from 'vitest';
import { TimeZone, timezone } from '../../../shared/time/time-zone.ts';

const at = (text) => Date.parse(text);
const berlin = TimeZone.named('Europe/Berlin');

it.each(['Europe/Berlin', 'Australia/Lord_Howe', 'America/St_Johns', 'America/Santiago', 'Africa/Casablanca'])(
  'shows the clock that Intl shows in %s, and finds the instant again',
  (name) => {
    const zone = TimeZone.named(name);
    const format = new Intl.DateTimeFormat('sv-SE', { timeZone: name, dateStyle: 'short', timeStyle: 'medium' });
    const check = (timeMs) => {
      expect(zone.localMs(timeMs)).toBe(at(`${format.format(timeMs)}Z`));
      expect(zone.instantsOf(zone.localMs(timeMs))).toContain(timeMs);
    };
    fc.assert(
      fc.property(fc.integer({ min: 0, max: 2e9 }), (seconds) => check(seconds * 1000)),
      { seed: 1 },
    );
    for (let dayMs = at('2024-01-01'); dayMs < at('2025-01-01'); dayMs += 864e5) {
      if (zone.offsetMinutes(dayMs) === zone.offsetMinutes(dayMs + 864e5)) continue;
      for (let ms = -864e5; ms < 2 * 864e5; ms += 18e5) for (const early of [0, 1000]) check(dayMs + ms - early);
    }
  },
);

it('knows the repeated and the skipped hour', () => {
  expect(berlin.instantsOf(at('2025-10-26T02:30Z'))).toEqual([at('2025-10-26T00:30Z'), at('2025-10-26T01:30Z')]);
  expect(berlin.instantsOf(at('2025-03-30T02:30Z'))).toEqual([]);
  expect(berlin.instantOf(at('2025-03-30T02:30Z'))).toBe(at('2025-03-30T03:30+02:00'));
  expect(berlin.instantOf(at('2025-03-30T06:00Z'))).toBe(at('2025-03-30T06:00+02:00'));
});

it('gives the local time of day and weekday', () => {
  const timeMs = at('2025-06-01T22:15Z');
  expect([berlin.minuteOfDay(timeMs), berlin.weekday(timeMs), TimeZone.named('UTC').weekday(timeMs)]).toEqual([
    15, 1, 7,
  ]);
  expect(TimeZone.named('-03:30').offsetMinutes(timeMs)).toBe(-210);
});

it.each(['Berlin', 'BST', 'EST', '', '+15:00'])('refuses the zone %j', (name) => {
  expect(timezone.safeParse(name).error.issues[0].message).toContain('such as Europe/Berlin');
});
