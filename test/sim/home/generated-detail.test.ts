import { expect, it } from 'vitest';
import { listOf } from '../../../shared/numbers.ts';
import { TimeSteps } from '../../../shared/time/steps.ts';
import { generatedHome } from '../../../sim/home/generated-home.ts';
import { replayedHome } from '../../../sim/scenario/replayed-home.ts';
import { tableAt } from '../../support/minute-table.ts';
import { horizonOf, runOf, START } from '../../support/scenarios.ts';

const PLACE = { seed: 3, latitudeDegrees: 45, utcOffsetMinutes: 0 };
const FROM_MINUTE = Date.UTC(2026, 4, 1) / 60_000;
const meanOf = (values) => values.reduce((sum, value) => sum + value) / values.length;
const homeOf = (index, minutes = 30, place = PLACE) => generatedHome(place, index, new TimeSteps(minutes), true);
const overDays = (days, valueAt) => listOf(days * 1440, (n) => valueAt(FROM_MINUTE + n));
const jumpsOf = (values) => values.slice(1).map((value, n) => value - values[n]);

it.each([5, 7, 30, 60])('in steps of %d minutes the minutes keep the means, and no power is negative', (minutes) => {
  let [worstKw, leastKw] = [0, Infinity];
  for (const home of listOf(6, (index) => homeOf(index, minutes))) {
    for (const step of listOf(Math.floor(7200 / minutes), (n) => Math.ceil(FROM_MINUTE / minutes) + n)) {
      const [netKw, pvKw] = ['netKw', 'pvKw'].map((key) =>
        listOf(minutes, (n) => home.detail[key](step * minutes + n)),
      );
      worstKw = Math.max(worstKw, Math.abs(meanOf(netKw) - home.netKw(step)), Math.abs(meanOf(pvKw) - home.pvKw(step)));
      leastKw = Math.min(leastKw, ...pvKw, ...netKw.map((kw, n) => kw + pvKw[n]));
    }
  }
  expect(worstKw).toBeLessThan(1e-9);
  expect(leastKw).toBe(0);
});

it('a minute depends on seed and time alone', () => {
  const forwards = overDays(1, homeOf(0).detail.netKw);
  const { detail } = homeOf(0);
  expect(listOf(1440, (n) => detail.netKw(FROM_MINUTE + 1439 - n)).reverse()).toEqual(forwards);
  expect(overDays(1, homeOf(0, 30, { ...PLACE, seed: 4 }).detail.netKw)).not.toEqual(forwards);
});

it('loads switch on by themselves, and clouds come over the neighbours together', () => {
  const homes = listOf(12, (index) => homeOf(index).detail);
  const loadJumps = homes.map(({ netKw, pvKw }) => jumpsOf(overDays(10, (minute) => netKw(minute) + pvKw(minute))));
  const pvJumps = homes.map(({ pvKw }) => jumpsOf(overDays(10, pvKw))).filter((jumps) => jumps.some(Boolean));
  const product = (a, b) => meanOf(a.map((value, n) => value * b[n]));
  const correlationOf = (series) =>
    meanOf(
      series.slice(1).map((b, n) => product(series[n], b) / Math.sqrt(product(series[n], series[n]) * product(b, b))),
    );
  for (const jumps of loadJumps) expect(jumps.filter((kw) => kw > 1.5).length / 10).toBeGreaterThan(1);
  for (const jumps of pvJumps) expect(jumps.filter((kw) => kw < -0.2).length / 10).toBeGreaterThan(5);
  expect(Math.abs(correlationOf(loadJumps))).toBeLessThan(0.1);
  expect(correlationOf(pvJumps)).toSatisfy((correlation) => correlation > 0.3 && correlation < 0.95);
});

it('a run has minutes unless its fleet is large, and a plan never has', () => {
  const minutesOf = ({ intervalMs }) => intervalMs / 60_000;
  const runs = [{ homes: 100 }, { homes: 101 }, { homes: 101, detail: true }].map((keys) =>
    runOf({ detail: undefined, steps: 1, horizon: 1, ...keys }),
  );
  expect(runs.map(minutesOf)).toEqual([1, 30, 1]);
  expect(runs.map(({ warnings }) => warnings)).toEqual([[], [expect.stringContaining('"detail: true"')], []]);
  expect(minutesOf(horizonOf({ detail: true }))).toBe(30);
});

it('the inverter simulator replays a table of minutes by the minute', () => {
  const file = tableAt(
    listOf(20, (n) => n),
    (minute) => [minute],
  );
  const nowMs = Date.UTC(2027, 0);
  const { detail } = replayedHome({ file, fromMs: Date.parse(START) }, new TimeSteps(5), nowMs);
  expect([0, 1, 7].map((minute) => detail.netKw(nowMs / 60_000 + minute))).toEqual([0, 1, 7]);
});
