import { describe, expect, it } from 'vitest';
import { worstBreach } from '../support/feasibility.ts';
import { hasMaterial, largestDifference, referenceOf, scenarioPath } from '../support/material.ts';
import { hasMosquitto, runJson, startMosquitto } from '../support/processes.ts';

const SCENARIOS = ['ten-homes', 'first-day', 'winter', 'heatwave'];
const demandOf = ({ steps }) => steps.map(({ demandKw }) => demandKw);

describe.skipIf(!hasMaterial)('real homes', () => {
  it.each(SCENARIOS)('plan on %s is within 1 W of the central optimum, and feasible', async (name) => {
    const { plan: optimum, scenario } = referenceOf(name);
    const plan = await runJson('plan', scenarioPath(name));
    expect(largestDifference(plan.demandKw, optimum.demandKw)).toBeLessThan(0.001);
    expect(largestDifference(plan.referenceKw, optimum.referenceKw)).toBeLessThan(1e-6);
    expect(plan.cost - plan.gap).toBeLessThan(optimum.cost + 1e-6);
    expect(plan.homes).toHaveLength(scenario.homes);
    plan.homes.forEach((home, index) => {
      const battery = scenario.batteries[index % scenario.batteries.length];
      expect(worstBreach(battery, battery.initialKwh, 0.5, home)).toBeLessThan(1e-8);
    });
  });

  it.each([
    ['ten-homes', 0.97],
    ['first-day', 0.97],
    ['winter', 0.94],
    ['heatwave', 0.82],
  ])('simulate on %s reaches a share of %d', async (name, leastShare) => {
    const { withoutBatteries, hindsight } = referenceOf(name).run;
    const result = await runJson('simulate', scenarioPath(name));
    const share = (withoutBatteries.cost - result.cost) / (withoutBatteries.cost - hindsight.cost);
    expect(share).toBeGreaterThanOrEqual(leastShare);
    expect(share).toBeLessThanOrEqual(1);
    expect(result.withoutBatteries.g).toBeCloseTo(withoutBatteries.g, 5);
    expect(result.withoutBatteries.h).toBeCloseTo(withoutBatteries.h, 5);
  });

  let inProcess = Promise.resolve();
  async function expectSameAsInProcess(...flags) {
    inProcess = inProcess.then((result) => result ?? runJson('simulate', scenarioPath('ten-homes')));
    const wired = await runJson('simulate', scenarioPath('ten-homes'), '--wire', ...flags);
    expect(wired.steps).toHaveLength(144);
    expect(largestDifference(demandOf(wired), demandOf(await inProcess))).toBeLessThan(0.01);
  }

  it('over the embedded broker, every step is within 10 W of the run in one process', () => expectSameAsInProcess());

  it.skipIf(!hasMosquitto)('and over Mosquitto', async () =>
    expectSameAsInProcess('--broker', (await startMosquitto()).url),
  );
});
