import { getTasks } from 'node-cron';
import { afterEach, expect, it, vi } from 'vitest';
import { systemClock } from '../../../shared/time/system-clock.ts';

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

it.each([
  ['Europe/Vienna', '2025-10-25T23:00Z', 30],
  ['America/New_York', '2026-03-08T05:00Z', 30],
  ['Australia/Adelaide', '2024-04-06T15:00Z', 45],
])(
  'in %s, from %s through a change of the clocks, it rings once at each boundary of %d minutes',
  async (zone, from, stepMinutes) => {
    vi.stubEnv('TZ', zone);
    vi.useFakeTimers({ now: Date.parse(from) + 1000 });
    const ringsMs = [];
    const cancel = systemClock.atBoundaries(stepMinutes, () => void ringsMs.push(1000 * Math.floor(Date.now() / 1000)));
    await vi.advanceTimersByTimeAsync(6 * stepMinutes * 60_000);
    cancel();
    await vi.advanceTimersByTimeAsync(stepMinutes * 60_000);
    expect(ringsMs).toEqual([1, 2, 3, 4, 5, 6].map((step) => Date.parse(from) + step * stepMinutes * 60_000));
  },
);

it.each([
  ['from 1970 to the present', 60_000, Date.UTC(2026, 0, 1, 0, 10)],
  ['back by a day', Date.UTC(2026, 0, 2, 0, 1), Date.UTC(2026, 0, 1, 0, 10)],
])('after a jump %s it rings at the boundaries again, and leaves no job behind', async (_, beforeMs, afterMs) => {
  vi.useFakeTimers({ now: beforeMs });
  const ringsMs = [];
  const cancel = systemClock.atBoundaries(30, () => void ringsMs.push(Date.now()));
  vi.setSystemTime(afterMs);
  await vi.advanceTimersByTimeAsync(90 * 60_000);
  cancel();
  expect(ringsMs.slice(-2)).toEqual([Date.UTC(2026, 0, 1, 1), Date.UTC(2026, 0, 1, 1, 30)]);
  expect([getTasks().size, vi.getTimerCount()]).toEqual([0, 0]);
});
