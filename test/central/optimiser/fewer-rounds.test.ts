import { describe, expect, it, vi } from 'vitest';
import { Trust } from '../../../central/forecast/trust.ts';
import { FOR_ANALYSIS, FOR_CONTROL, isAccurate } from '../../../central/optimiser/accuracy.ts';
import { quantile } from '../../../shared/numbers.ts';
import { planFirstHorizon } from '../../../sim/studies/open-loop.ts';
import { worstBreach } from '../../support/feasibility.ts';
import { fleetOf } from '../../support/fleet.ts';
import { largestDifference } from '../../support/material.ts';
import { horizonOf, simulate } from '../../support/scenarios.ts';

const batteryOf = (efficiency) => ({
  ...{ capacityKwh: 6, maxChargeKw: 3, maxDischargeKw: 3 },
  ...{ chargeEfficiency: efficiency, dischargeEfficiency: efficiency },
});

describe('under a forecast that errs', () => {
  const KEYS = { homes: 6, steps: 24, forecast: 'learned', batteries: [0.9, 0.95].map(batteryOf) };
  const medianRounds = (steps) =>
    quantile(
      steps.map(({ rounds }) => rounds),
      0.5,
    );

  it('plans with tariffs take at most six rounds, and do as well as exact ones', async () => {
    const households = [{ wearCostPerKwh: 0.05, tariff: { importPrice: 0.3, exportPrice: 0.06 } }];
    const keys = { ...KEYS, households, householdWeight: 5 };
    const quick = await simulate(keys);
    const spy = vi.spyOn(Trust.prototype, 'errorKwAt').mockReturnValue(0);
    const exact = await simulate(keys).finally(() => spy.mockRestore());
    const billOf = ({ homes }) => homes.reduce((sum, { bill }) => sum + bill, 0);
    expect(medianRounds(quick.steps)).toBeLessThanOrEqual(6);
    expect(medianRounds(exact.steps)).toBeGreaterThan(6);
    expect(quick.coordinated.cost).toBeLessThan(exact.coordinated.cost + 0.005 * exact.withoutBatteries.cost);
    expect(billOf(quick)).toBeLessThan(1.005 * billOf(exact));
  });

  it('no plan stops while it passes a firm limit that can be kept', async () => {
    const fleet = await fleetOf({
      ...{ ...KEYS, batteries: [{ ...batteryOf(0.95), capacityKwh: 40 }], tube: [{ lowerKw: 1.5 }] },
      feeders: [{ name: 'lane', homes: [1, 2, 3], upperKw: 3 }],
    });
    // With so large an error, nothing but the limit keeps the rounds going.
    const spy = vi.spyOn(Trust.prototype, 'errorKwAt').mockReturnValue(1);
    await fleet.runTo(12).finally(() => spy.mockRestore());
    const peaksKw = fleet.outcomes.map(({ feeders }) => Math.max(...feeders[0].demandKw));
    expect(Math.abs(Math.max(...peaksKw) - 3)).toBeLessThanOrEqual(0.01);
    expect(medianRounds(fleet.outcomes)).toBeLessThanOrEqual(18);
  });

  it.each([
    [0, 1e-6, false],
    [0.1, 1e-4, true],
    [0.1, 1e-2, false],
    [0.1, -1e-2, false],
    [100, 1e-2, false],
  ])('of %d kW, rounds that each gain %d kW² end the plan: %j', (forecastErrorKw, gain, stops) => {
    const trail = [0, 1, 2].map((round) => ({ demandKw: [round / 100], cost: 1 - round * gain, gap: () => 1 }));
    expect(isAccurate(trail, 1, 0.5, { ...FOR_CONTROL, forecastErrorKw })).toBe(stops);
  });
});

describe('a cold fleet of unlike efficiencies', () => {
  const keysOf = (seed) => ({
    ...{ seed, homes: 8, kappa: 0.2, tube: [{ upperKw: -1.5 }] },
    batteries: [0.9, 0.91, 0.92, 0.93, 0.94, 0.95, 0.96, 0.97].map(batteryOf),
  });

  it('is within 1 W once the cap leaves room for a transfer, with true gaps all the way', async () => {
    const [withoutKw, withKw] = [[], []];
    for (let seed = 1; seed <= 5; seed++) {
      const scenario = horizonOf(keysOf(seed));
      const [without, short, full] = [
        await planFirstHorizon(scenario, 27),
        await planFirstHorizon(scenario, 30),
        await planFirstHorizon(scenario),
      ];
      withoutKw.push(largestDifference(without.demandKw, full.demandKw));
      withKw.push(largestDifference(short.demandKw, full.demandKw));
      for (const { cost, gap } of short.trail) expect(cost - gap).toBeLessThanOrEqual(full.cost + 1e-8);
      for (const [index, { battery, initialKwh }] of scenario.homes.entries())
        expect(worstBreach(battery, initialKwh, 0.5, short.homes[index])).toBeLessThan(1e-8);
    }
    expect(Math.min(...withoutKw)).toBeGreaterThan(0.005);
    expect(Math.max(...withKw)).toBeLessThan(0.001);
  });

  it('carries out the plan that was counted, though replies are lost in a transfer', async () => {
    const healthy = await fleetOf(keysOf(1), { accuracy: FOR_ANALYSIS });
    await healthy.runTo(0);
    const isLost = (id, { type, round }) =>
      type === 'reply' && round > 10 && round < (id === 'sim-1' ? 21 : id === 'sim-2' ? 13 : 0);
    const tamper = (id, message) => (isLost(id, message) ? [] : [message]);
    const lossy = await fleetOf(keysOf(1), { accuracy: FOR_ANALYSIS, tamper });
    await lossy.runTo(0);
    const [[plan], [best]] = [lossy.outcomes, healthy.outcomes];
    expect(plan.demandKw).not.toEqual(best.demandKw);
    expect(plan.setAside).toEqual([]);
    expect(plan.cost - plan.gap).toBeLessThanOrEqual(best.cost + 1e-8);
    expect(plan.cost).toBeLessThan(1.01 * best.cost);
    const powersKw = lossy.homes.map((home) => home.gateway().status.plan.powerKw);
    const doneKw = plan.netKw.map((kw, n) => kw + powersKw.reduce((sum, home) => sum + home[n], 0) / powersKw.length);
    expect(largestDifference(doneKw, plan.demandKw)).toBeLessThan(1e-9);
  });
});
