import { describe, expect, it } from 'vitest';
import { ForecastCorrection } from '../../../central/forecast/correction.ts';
import { createLearnedForecaster } from '../../../shared/forecast/learned.ts';
import { listOf } from '../../../shared/numbers.ts';
import { MS_PER_DAY, TimeSteps } from '../../../shared/time/steps.ts';
import { TimeZone } from '../../../shared/time/time-zone.ts';

const largest = (values) => Math.max(...values.map(Math.abs));
const rms = (values) => Math.sqrt(values.reduce((sum, value) => sum + value ** 2, 0) / values.length);
/** From −1 to 1, and the same for the same number. */
const noise = (n) => 2 * Math.abs((Math.sin(n * 12.9898) * 43_758.5453) % 1) - 1;
/** Noise that changes smoothly from day to day. */
const drift = (days, seed) => {
  const day = Math.floor(days);
  return noise(day + seed) + (days - day) * (noise(day + 1 + seed) - noise(day + seed));
};

/** A Wednesday. */
const NOW_MS = Date.UTC(2026, 6, 15);
const usualKw = (days) => 0.6 + 0.8 * Math.sin(2 * Math.PI * days);
const changeable = (meanC) => (days) => meanC + 9 * drift(days, 1000);
const cooling = (temperatureC) => 0.15 * Math.max(0, temperatureC - 23);
const heating = (temperatureC) => 0.08 * Math.max(0, 12 - temperatureC);

/** A fleet whose load peaks six hours after `now`. Times are in days from now. Its homes forecast as gateways do. */
function fleet({
  minutes = 30,
  horizon = 48,
  days = 60,
  zone = 'UTC',
  homesKnow = false,
  extraKw = (_days) => 0,
  temperatureC = undefined,
} = {}) {
  const timeSteps = new TimeSteps(minutes);
  const now = timeSteps.stepAt(NOW_MS);
  const daysOf = (step) => (step + 0.5 - now) / timeSteps.perDay;
  const netKw = (step) => usualKw(daysOf(step)) + extraKw(daysOf(step));
  const weather = temperatureC && {
    at: (timeMs) => ({ temperatureC: temperatureC((timeMs - NOW_MS) / MS_PER_DAY), irradianceWm2: Number.NaN }),
  };
  const first = now - Math.round(days * timeSteps.perDay);
  const known = (step) => (step >= first ? netKw(step) : Number.NaN);
  const learned = createLearnedForecaster(TimeZone.named(zone));
  const homesKw = (firstStep) => {
    const history = { netKw: (step) => (step < firstStep ? known(step) : Number.NaN) };
    return learned({ timeSteps, history, firstStep, horizon, latestKw: netKw(firstStep - 1) });
  };
  const meansAt = (step) => ({
    homes: 50,
    pastKw: listOf(horizon - 1, (n) => known(step - horizon + 1 + n)),
    pastHomes: listOf(horizon - 1, (n) => (step - horizon + 1 + n >= first ? 50 : 0)),
    forecastKw: homesKnow ? listOf(horizon, (n) => netKw(step + n)) : homesKw(step),
  });
  const startedAt = (step, trustSums?) => {
    const correction = new ForecastCorrection({ timeSteps, zone: TimeZone.named(zone), weather }, trustSums);
    const ended = Array.from({ length: Math.max(0, step - 1 - first) }, (_, n) => first + n);
    correction.relearn(ended.map((each) => ({ step: each, homes: 50, netKw: netKw(each) })));
    return correction;
  };
  /** The errors of all plans of the last days, with and without the correction. */
  const errorsOver = (lastDays) => {
    const from = now - Math.round(lastDays * timeSteps.perDay);
    const correction = startedAt(from);
    const [homes, corrected]: number[][] = [[], []];
    for (let step = from; step < now; step++) {
      const means = meansAt(step);
      correction.offsetsKw(means, step).referenceKw.forEach((kw, n) => {
        homes.push(means.forecastKw[n] - netKw(step + n));
        corrected.push(means.forecastKw[n] + kw - netKw(step + n));
      });
    }
    return { homesKw: rms(homes), correctedKw: rms(corrected), correction };
  };
  const offsetsNow = (change = (means) => means) => startedAt(now).offsetsKw(change(meansAt(now)), now);
  return { now, meansAt, startedAt, errorsOver, offsetsNow };
}

const answering = (response, meanC) => {
  const temperatureC = changeable(meanC);
  return { temperatureC, extraKw: (days) => response(temperatureC(days)) + 0.05 * noise(days * 999) };
};
const restless = (days) => 0.3 * drift(2 * days, 0) + 0.05 * noise(days * 999);
const marginsOf = ({ demandKw, referenceKw }) => demandKw.map((kw, n) => kw - referenceKw[n]);

describe("the correction of a fleet's forecast", () => {
  it.each([
    [30, 1],
    [30, 12],
    [30, 48],
    [5, 576],
    [60, 576],
  ])('leaves a true forecast alone, with steps of %d minutes and a horizon of %d', (minutes, horizon) => {
    for (const days of [0, 3]) {
      const { demandKw, referenceKw } = fleet({ minutes, horizon, days, temperatureC: changeable(20) }).offsetsNow();
      expect([demandKw.length, referenceKw.length]).toEqual([horizon, horizon]);
      expect(largest([...demandKw, ...referenceKw])).toBeLessThan(1e-9);
    }
  });

  it.each([
    ['cools', answering(cooling, 24), {}],
    ['heats in deep frost', answering(heating, -15), { zone: 'America/Winnipeg' }],
    ['cools, in steps of an hour', answering(cooling, 24), { minutes: 60, horizon: 24 }],
    [
      'cools, in steps of 15 minutes',
      answering(cooling, 24),
      { minutes: 15, horizon: 24, days: 40, zone: 'Asia/Kolkata' },
    ],
  ])('learns a fleet that %s', (_, load, settings) => {
    const { homesKw, correctedKw } = fleet({ ...load, ...settings }).errorsOver(5);
    expect(correctedKw).toBeLessThan(0.4 * homesKw);
  });

  it('learns the weekend by the local calendar, with no weather', () => {
    // Saturday begins in Auckland 2.5 days after the Wednesday begins in Greenwich.
    const extraKw = (days) => ((days + 700 - 2.5) % 7 < 2 ? 0.5 : 0);
    const [local, wrong] = ['+12:00', '-12:00'].map((zone) => fleet({ extraKw, zone }).errorsOver(7));
    expect(local.correctedKw).toBeLessThan(0.4 * local.homesKw);
    expect(wrong.correctedKw).toBeGreaterThan(2 * local.correctedKw);
  });

  it('knows its error one step ahead, which is nil while the homes know their load', () => {
    const extraKw = (days) => 0.2 * noise(days * 999);
    const [known, noisy] = [true, false].map(
      (homesKnow) => fleet({ extraKw, homesKnow, horizon: 4, days: 20 }).errorsOver(5).correction,
    );
    expect(known.trust.errorKwAt(0)).toBe(0);
    expect(noisy.trust.errorKwAt(0)).toBeGreaterThan(0.19 / Math.sqrt(3));
    expect(noisy.trust.errorKwAt(0)).toBeLessThan(0.26 / Math.sqrt(3));
  });

  it('learns that residuals last longer than the homes expect', () => {
    const { homesKw, correctedKw } = fleet({ extraKw: (days) => drift(days / 2, 0), horizon: 16 }).errorsOver(10);
    expect(correctedKw).toBeLessThan(0.8 * homesKw);
  });

  it.each([3, 10, 60])('does no harm to a fleet that ignores the weather, after %d days', (days) => {
    const [told, untold] = [changeable(20), undefined].map((temperatureC) =>
      fleet({ extraKw: restless, temperatureC, days }).errorsOver(3),
    );
    expect(told.correctedKw).toBeLessThan(1.03 * untold.correctedKw);
    expect(told.correctedKw).toBeLessThan(1.1 * told.homesKw);
  });

  it('does not count the weather twice for homes that know it', () => {
    const { now, meansAt, errorsOver, offsetsNow } = fleet({ ...answering(cooling, 28), homesKnow: true });
    expect(largest(offsetsNow().referenceKw)).toBeLessThan(0.25);
    expect(largest(errorsOver(2).correction.offsetsKw(meansAt(now), now).demandKw)).toBeLessThan(1e-9);
  });

  it('gives the same after a restart', () => {
    const { now, meansAt, startedAt, errorsOver } = fleet(answering(cooling, 24));
    const { correction } = errorsOver(4);
    const running = correction.offsetsKw(meansAt(now), now);
    expect(largest(running.demandKw)).toBeGreaterThan(0.1);
    expect(startedAt(now, structuredClone(correction.trust.sums)).offsetsKw(meansAt(now), now)).toEqual(running);
  });

  it('while load runs high, plans the peak higher, but leaves the first step true', () => {
    const high = marginsOf(fleet({ extraKw: (days) => restless(days) + (days > -0.2 ? 1 : 0) }).offsetsNow());
    const low = marginsOf(fleet({ extraKw: (days) => restless(days) - (days > -0.2 ? 1 : 0) }).offsetsNow());
    expect(Math.abs(high[0])).toBe(0);
    expect(high[12]).toBeGreaterThan(0.08);
    expect(low[12]).toBeLessThan(0.3 * high[12]);
    expect(low[36]).toBeLessThan(-0.08);
  });

  it('keeps nothing of a step that is still running, so a survey changes no plan', () => {
    const { now, meansAt, startedAt, offsetsNow } = fleet(answering(cooling, 24));
    const correction = startedAt(now);
    correction.offsetsKw({ ...meansAt(now), pastKw: meansAt(now).pastKw.with(46, 9) }, now);
    expect(correction.offsetsKw(meansAt(now), now)).toEqual(offsetsNow());
  });

  it('carries on after the clock has jumped a year ahead and back', () => {
    const { now, meansAt, startedAt } = fleet(answering(cooling, 24));
    const [steady, jumped] = [startedAt(now), startedAt(now)];
    jumped.offsetsKw(meansAt(now), now + 365 * 48);
    const [expected, found] = [steady, jumped].map(
      (correction) => listOf(100, (n) => correction.offsetsKw(meansAt(now + n), now + n).referenceKw[24]) as number[],
    );
    expect(largest(expected)).toBeGreaterThan(0.3);
    expect(largest(found.map((kw, n) => kw - expected[n]))).toBeLessThan(0.15);
  });

  it.each([80, 30])('does not take a change from 50 to %d homes for weather', (homes) => {
    const changed = ({ forecastKw, pastKw }) => ({
      homes,
      forecastKw: forecastKw.map((kw) => kw + 1),
      pastKw: pastKw.map((kw) => kw + 1),
      pastHomes: pastKw.map(() => homes),
    });
    expect(largest(fleet(answering(cooling, 24)).offsetsNow(changed).demandKw)).toBe(0);
  });

  it('corrects nothing while most homes have no reading', () => {
    const { offsetsNow } = fleet(answering(cooling, 24));
    expect(largest(offsetsNow((means) => ({ ...means, pastHomes: means.pastHomes.with(46, 20) })).demandKw)).toBe(0);
  });
});
