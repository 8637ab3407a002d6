import { describe, expect, it } from 'vitest';
import { ForecastCorrection } from '../../../central/optimiser/forecast-correction.ts';
import { listOf } from '../../../shared/numbers.ts';
import { TimeSteps } from '../../../shared/time/steps.ts';

const largest = (values) => Math.max(...values.map(Math.abs));

/** A fleet whose load peaks six hours after `now`, and whose homes let a departure fade in five hours. */
function fleet({ minutes = 30, horizon = 48, departureKw = (_hours) => 0 } = {}) {
  const timeSteps = new TimeSteps(minutes);
  const now = 100_000;
  const usualKw = (step) => 0.6 + 0.8 * Math.sin((2 * Math.PI * (step - now)) / timeSteps.perDay);
  const offKw = (step) => departureKw((step - now) * timeSteps.hours);
  const fleetMeansAt = (step) => ({
    homes: 50,
    pastKw: listOf(horizon - 1, (n) => usualKw(step - horizon + 1 + n) + offKw(step - horizon + 1 + n)),
    forecastKw: listOf(
      horizon,
      (n) => usualKw(step + n) + offKw(step - 1) * Math.exp((-(n + 1) * timeSteps.hours) / 5),
    ),
  });
  const offsetsAfter = (hours, change = (fleetMeans) => fleetMeans) => {
    const correction = new ForecastCorrection(timeSteps);
    for (let step = now - Math.round(hours / timeSteps.hours); step < now; step++)
      correction.offsetsKw(fleetMeansAt(step), step);
    return correction.offsetsKw(change(fleetMeansAt(now)), now);
  };
  return { timeSteps, now, fleetMeansAt, offsetsAfter };
}

const heat = (hours) => (hours > -8 ? 1.5 : 0);
const heldKw = ({ demandKw, referenceKw }) => demandKw.map((kw, n) => kw - referenceKw[n]);

describe("the correction of a fleet's forecast", () => {
  it.each([
    [30, 1],
    [30, 12],
    [30, 48],
    [5, 576],
    [60, 576],
  ])('leaves a true forecast alone, with steps of %d minutes and a horizon of %d', (minutes, horizon) => {
    for (const hours of [0, 30]) {
      const { demandKw, referenceKw } = fleet({ minutes, horizon }).offsetsAfter(hours);
      expect([demandKw.length, referenceKw.length]).toEqual([horizon, horizon]);
      expect(largest([...demandKw, ...referenceKw])).toBeLessThan(1e-9);
    }
  });

  it('in heat, expects more and holds energy back for the peak, but leaves the first step true', () => {
    const offsets = fleet({ departureKw: heat }).offsetsAfter(48);
    expect(largest([offsets.demandKw[0], offsets.referenceKw[0]])).toBe(0);
    expect(offsets.referenceKw[8]).toBeGreaterThan(0.3);
    expect(heldKw(offsets)[12]).toBeGreaterThan(0.2);
    expect(heldKw(offsets)[36]).toBe(0);
  });

  it('when load runs low, expects less and holds nothing back', () => {
    const offsets = fleet({ departureKw: (hours) => -heat(hours) }).offsetsAfter(48);
    expect(offsets.referenceKw[8]).toBeLessThan(-0.3);
    expect(largest(heldKw(offsets))).toBe(0);
  });

  it('gives nearly the same in its first plan after a restart', () => {
    const { offsetsAfter } = fleet({ departureKw: heat });
    const [fresh, seasoned] = [offsetsAfter(0).demandKw, offsetsAfter(48).demandKw];
    expect(largest(fresh.map((kw, n) => kw - seasoned[n]))).toBeLessThan(0.15 * largest(seasoned));
  });

  it('gives nearly the same for any length of step', () => {
    const [fine, coarse] = [5, 60].map((minutes) => {
      return fleet({ minutes, horizon: 1440 / minutes, departureKw: heat }).offsetsAfter(48).demandKw[360 / minutes];
    });
    expect(Math.abs(fine / coarse - 1)).toBeLessThan(0.25);
  });

  it('may be asked twice for a step, and for steps far apart in either direction', () => {
    const { timeSteps, now, fleetMeansAt, offsetsAfter } = fleet({ departureKw: heat });
    const correction = new ForecastCorrection(timeSteps);
    for (const step of [now - 500, now + 500]) correction.offsetsKw(fleetMeansAt(step), step);
    const first = correction.offsetsKw(fleetMeansAt(now), now);
    expect(first).toEqual(offsetsAfter(0));
    expect(correction.offsetsKw(fleetMeansAt(now), now)).toEqual(first);
  });

  it('does not enlarge a revision that no measurement backs', () => {
    const revised = (fleetMeans) => ({ ...fleetMeans, forecastKw: fleetMeans.forecastKw.map((kw) => kw + 1) });
    expect(largest(fleet().offsetsAfter(48, revised).demandKw)).toBeLessThan(1e-9);
  });

  it('does not take new members for weather', () => {
    const grown = ({ forecastKw, pastKw }) => ({
      homes: 80,
      forecastKw: forecastKw.map((kw) => kw + 1),
      pastKw: pastKw.map((kw) => kw + 1),
    });
    expect(largest(fleet().offsetsAfter(48, grown).demandKw)).toBeLessThan(1e-9);
  });

  it("corrects nothing on a fleet's first day, and carries on through a gap", () => {
    const { offsetsAfter } = fleet({ departureKw: heat });
    const without = (from, to) => (fleetMeans) => ({
      ...fleetMeans,
      pastKw: fleetMeans.pastKw.fill(Number.NaN, from, to),
    });
    expect(largest(offsetsAfter(0, without(0, 30)).demandKw)).toBe(0);
    expect(offsetsAfter(48, without(45, 47)).demandKw[12]).toBeGreaterThan(0.3);
  });
});
