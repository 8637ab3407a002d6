import { describe, expect, it } from 'vitest';
import { listOf } from '../../../shared/numbers.ts';
import { NO_LOG } from '../../../shared/process/log.ts';
import { runPage } from '../../../sim/report/run-page.ts';
import { runDocumentOf } from '../../../sim/results.ts';
import { MemoryWiring } from '../../../sim/runtime/memory-wiring.ts';
import { runClosedLoop } from '../../../sim/studies/closed-loop.ts';
import { startingSoon } from '../../../sim/studies/real-time.ts';
import { complaintOf } from '../../support/files.ts';
import { minuteRunOf, tableAt } from '../../support/minute-table.ts';
import { at, runOf } from '../../support/scenarios.ts';

const play = (scenario, wiring = new MemoryWiring()) => runClosedLoop(scenario, { wiring, log: NO_LOG });
const close = (value) => expect.closeTo(value, 9);
const NONE = [{ capacityKwh: 0 }];
const TARIFF = [{ tariff: { importPrice: 0.3, exportPrice: 0.1 } }];
/** Each step exports 0.4 kWh in its first 24 minutes, and imports 0.6 kWh in its last six. */
const oven = (minute) => [(minute + 240) % 30 < 24 ? -1 : 6];

describe('a table of minutes', () => {
  it('gives the peaks, bills and resold energy of its minutes', async () => {
    const scenario = minuteRunOf(oven, { steps: 2, batteries: NONE, households: TARIFF });
    const run = await play(scenario);
    const result = runDocumentOf(scenario, run);
    for (const figures of [result, result.withoutBatteries, result.selfConsumption])
      expect(figures).toMatchObject({ peakKw: close(0.4), minutePeakKw: close(6), resoldKwh: close(0.8), cycles: 0 });
    expect(result).toMatchObject({ intervalSeconds: 60, offPlanRmsW: close(0) });
    expect(result.steps[1]).toMatchObject({ plannedKw: close(0.4), demandKw: close(0.4), minutePeakKw: close(6) });
    expect(result.homes[0]).toMatchObject({ bill: close(2 * (0.6 * 0.3 - 0.4 * 0.1)), resoldKwh: close(0.8) });
    expect(runPage('oven', scenario, run, [])).toMatch(/Minute by minute.*began at 2026-03-02T16:[25][4-9]Z/);
  });

  it('is played as step means when asked to', async () => {
    const run = await play(minuteRunOf(oven, { steps: 2, batteries: NONE, households: TARIFF, detail: false }));
    expect(run.coordinated).toMatchObject({ minutePeakKw: close(0.4), resoldKwh: 0 });
    expect(run.homes[0].bill).toBeCloseTo(0.4 * 0.3, 9);
  });

  it('lets a self-consuming battery follow each minute, up to its rating', async () => {
    const batteries = [{ capacityKwh: 10, maxChargeKw: 2, maxDischargeKw: 2 }];
    const { selfConsumption } = await play(minuteRunOf(oven, { steps: 2, batteries }));
    expect(selfConsumption).toMatchObject({
      peakKw: close(0.8),
      minutePeakKw: close(4),
      cycles: close(0.04),
      resoldKwh: 0,
    });
  });

  it('is measured exactly by the gateways, while prices wake them between the minutes', async () => {
    const rowAt = (minute) => [1 + Math.sin(minute * minute), (minute + 240) / 100];
    const scenario = minuteRunOf(rowAt, { steps: 4, forecast: 'learned' });
    const wiring = new MemoryWiring();
    const gatewayLink = wiring.gatewayLink.bind(wiring);
    const offers = {};
    wiring.gatewayLink = async (id) => {
      const link = await gatewayLink(id);
      const send = (message) => {
        if (message.type === 'offer') offers[id] = message;
        link.send(message);
      };
      return { ...link, send };
    };
    const run = await play(scenario, wiring);
    scenario.homes.forEach(({ household }, index) => {
      const { step, pastKw } = offers[`sim-${index + 1}`];
      expect(step).toBe(scenario.firstStep + 4);
      expect(pastKw.slice(0, 2)).toEqual([step - 3, step - 2].map((past) => expect.closeTo(household.netKw(past), 6)));
    });
    const squares = run.steps.map(({ plannedKw }, n) => (run.coordinated.demandKw[n] - plannedKw) ** 2);
    expect(run.offPlanRmsKw).toBeCloseTo(Math.sqrt(squares.reduce((sum, square) => sum + square) / 4), 12);
  });

  it('moves with its scenario to the real clock', () => {
    const { homes, firstStep } = startingSoon(minuteRunOf(oven, { steps: 1 }), Date.UTC(2027, 0));
    expect([23, 24].map((minute) => homes[0].household.detail.netKw(30 * firstStep + minute))).toEqual([-1, 6]);
  });

  it('moves the faults of a house to the real clock too', () => {
    const scenario = minuteRunOf(oven, { steps: 1, faults: [{ kind: 'grid-outage', minutes: 5 }] });
    const { homes, firstStep, timeSteps } = startingSoon(scenario, Date.UTC(2027, 0));
    expect(homes[0].site.faults[0].untilMs).toBe(timeSteps.startMs(firstStep) + 5 * 60_000);
  });
});

describe('the interval of a table', () => {
  const load = (minutes, keys = {}, rowAt = (minute) => [Math.max(minute, -400)]) =>
    runOf({ data: tableAt(minutes, rowAt), detail: undefined, steps: 2, horizon: 1, forecast: 'learned', ...keys });
  const every = (minutes, offset = 0) => listOf(Math.ceil(70 / minutes) + 1, (n) => n * minutes + offset);

  it.each([
    ['10 s', every(1 / 6), 10, false],
    ['5 minutes', every(5), 300, false],
    ['20 minutes', every(20), 600, false],
    ['7 minutes', every(7), 60, false],
    ['15 minutes, off the step by 5', every(15, -5), 300, false],
    ['minutes after a long history of steps', [...listOf(400, (n) => 30 * (n - 400)), ...every(1)], 60, false],
    ['the step', every(30), 1800, false],
    ['an hour', every(60), 1800, false],
    ['a minute, off the step by a second', every(1, -1 / 60), 60, true],
  ])('of %s keeps each step’s mean', (_, minutes, seconds, isAveraged) => {
    const { intervalMs, homes, warnings, firstStep } = load(minutes);
    expect(intervalMs).toBe(1000 * seconds);
    expect(warnings).toEqual(isAveraged ? [expect.stringContaining('played as means over 60 s')] : []);
    const { household } = homes[0];
    const perStep = 1800 / seconds;
    const valuesKw = listOf(perStep, (n) => (household.detail ?? household).netKw(firstStep * perStep + n));
    expect(valuesKw.reduce((sum, kw) => sum + kw) / perStep).toBeCloseTo(household.netKw(firstStep), 9);
  });

  it('names the minute that is missing', () => {
    const minutes = every(1);
    const time = at(47).replace(':00.000', '');
    expect(complaintOf(() => load(minutes, {}, (minute) => [minute === 47 ? '' : 1]))).toContain(
      `net.csv:49: column "home-1" has no value for ${time}`,
    );
    expect(complaintOf(() => load(minutes.toSpliced(47, 1)))).toContain(`has no value for ${time}`);
  });

  it('is refused where it makes too many values, before they are read', () => {
    const seconds = listOf(20, (n) => n / 60);
    expect(complaintOf(() => load(seconds, { steps: 30_000 }))).toContain('"detail: false"');
  });
});
