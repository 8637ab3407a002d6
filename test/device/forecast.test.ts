import { describe, expect, it } from 'vitest';
import { learnedForecast } from '../../device/forecast.ts';
import { History } from '../../device/history.ts';
import { StepMeter } from '../../device/step-meter.ts';
import { GRID, MINUTE, NOON } from '../support/home.ts';

const NOW = GRID.stepAt(NOON);

function forecast(pastKw, days, latestKw, horizon = 48) {
  const history = new History(GRID);
  for (let step = NOW - 48 * days; step < NOW; step++) history.set(step, pastKw(step));
  return learnedForecast({ grid: GRID, history, firstStep: NOW, horizon, latestKw });
}

describe('the learned forecast', () => {
  it('repeats a daily habit, beyond one day too', () => {
    const habit = (step) => (step % 48) / 10;
    const expected = Array.from({ length: 120 }, (_, n) => expect.closeTo(habit(NOW + n), 9));
    expect(forecast(habit, 3, habit(NOW - 1), 120)).toEqual(expected);
  });

  it('follows a sudden rise at first, and less so later', () => {
    const kw = forecast(() => 1, 14, 3);
    expect(kw[0]).toBeGreaterThan(2.5);
    expect(kw[47]).toBeLessThan(1.2);
  });

  it('starts from the present reading when it has no history', () => {
    expect(new Set(forecast(() => 0, 0, 0.7))).toEqual(new Set([0.7]));
  });

  it('bridges gaps', () => {
    for (const kw of forecast((step) => (step % 3 ? 2 : Number.NaN), 2, 2)) expect(kw).toBeCloseTo(2, 9);
  });
});

describe('measuring a step', () => {
  function measure(samples, holdMinutes) {
    const steps = [];
    const meter = new StepMeter(GRID, holdMinutes * MINUTE, ({ step, netKw }) => steps.push([step - NOW, netKw]));
    for (const [minute, netKw] of samples) meter.add(NOON + minute * MINUTE, { netKw, demandKw: 0 });
    return steps;
  }

  it('weighs samples by time, and splits one that spans the boundary', () => {
    expect(
      measure(
        [
          [0, 3],
          [10, 0],
          [25, 6],
          [35, 0],
          [60, 0],
        ],
        30,
      ),
    ).toEqual([
      [0, 2],
      [1, 1],
    ]);
  });

  it('gives no value for a step that it mostly missed', () => {
    expect(
      measure(
        [
          [0, 1],
          [29, 1],
          [30, 2],
          [40, 2],
          [60, 2],
        ],
        10,
      ),
    ).toEqual([[1, 2]]);
  });

  it('counts nothing across a jump of the clock', () => {
    expect(
      measure(
        [
          [0, 9],
          [5, 9],
          [-60, 1],
          [-50, 1],
          [-40, 1],
          [600, 5],
          [610, 5],
          [630, 5],
        ],
        10,
      ),
    ).toEqual([
      [-2, 1],
      [20, 5],
    ]);
  });
});
