import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { FOR_ANALYSIS } from '../../../central/optimiser/accuracy.ts';
import { DEFAULT_KAPPAS, kneeOf, tradeOffBound } from '../../../central/optimiser/frontier.ts';
import { marginalCost } from '../../../central/optimiser/objective.ts';
import { dot } from '../../../shared/numbers.ts';
import { seededRandom } from '../../../shared/random.ts';
import { planFirstHorizon, surveyFirstHorizon } from '../../../sim/studies/open-loop.ts';
import { leastLinearCost, meanOwnCost } from '../../support/central-oracle.ts';
import { worstBreach } from '../../support/feasibility.ts';
import { fleetOf } from '../../support/fleet.ts';
import { BATTERY } from '../../support/home.ts';
import { largestDifference } from '../../support/material.ts';
import { at, horizonOf, simulate } from '../../support/scenarios.ts';

const RUNS = Number(process.env.PROPERTY_RUNS ?? 40);
const oneOf = fc.constantFrom;

const battery = fc
  .record({
    capacityKwh: oneOf(0, 1, 2, 5, 13.5),
    maxChargeKw: oneOf(0.5, 2.5, 5),
    maxDischargeKw: oneOf(0.5, 3.3),
    retention: oneOf(1, 0.99),
    chargeEfficiency: oneOf(1, 0.95, 0.85),
    dischargeEfficiency: oneOf(1, 0.9),
    fill: oneOf(0, 0.4, 1),
  })
  .map(({ fill, ...rest }) => ({ ...rest, initialKwh: fill * rest.capacityKwh }));

const fleets = fc.record({
  seed: fc.nat(1000),
  homes: fc.integer({ min: 1, max: 6 }),
  horizon: oneOf(1, 5, 24),
  kappa: oneOf(0, 0.05, 0.5, 0.95, 1),
  batteries: fc.array(battery, { minLength: 1, maxLength: 4 }),
  tube: oneOf(
    [],
    [{ upperKw: 0.3 }],
    [{ lowerKw: 0.5, upperKw: 0.5 }],
    [{ lowerKw: 4, upperKw: 5 }],
    [
      { lowerKw: -1, upperKw: 0 },
      { from: at(120), lowerKw: 1 },
    ],
  ),
});

const households = fc.record({
  householdWeight: oneOf(0, 0.5, 5),
  households: fc.array(
    fc.record({
      wearCostPerKwh: oneOf(0, 0.05),
      tariff: oneOf(undefined, {
        importPrice: 0.3,
        exportPrice: 0.05,
        periods: [{ from: '18:00', until: '22:00', importPrice: -0.1, exportPrice: -0.2 }],
      }),
    }),
    { minLength: 1, maxLength: 2 },
  ),
});

/** A plan's whole cost, and a bound under the optimum that owes nothing to our solver or our certificate. */
function judge(scenario, plan) {
  const price = plan.demandKw.map((kw, n) => marginalCost(kw, n, plan.objective, plan.kappa));
  return {
    cost: plan.cost + meanOwnCost(scenario, plan.homes),
    bound: plan.cost - dot(price, plan.demandKw) + leastLinearCost(scenario, price),
  };
}

describe('the certificate never lies', () => {
  it('when the rounds are cut short, with and without households', async () => {
    await fc.assert(
      fc.asyncProperty(fleets, households, fc.integer({ min: 1, max: 5 }), async (keys, more, maxRounds) => {
        const scenario = horizonOf({ ...keys, ...more });
        const [short, full] = [await planFirstHorizon(scenario, maxRounds), await planFirstHorizon(scenario)];
        const best = judge(scenario, full);
        // The full plan is feasible, so the optimum costs no more than it does. HiGHS says that it costs little less.
        expect(best.cost - best.bound).toBeLessThan(0.01 + 0.001 * Math.abs(best.cost));
        expect(judge(scenario, short).cost - short.gap).toBeLessThanOrEqual(best.cost + 1e-8);
        for (const [index, home] of scenario.homes.entries()) {
          expect(worstBreach(home.battery, home.initialKwh, 0.5, short.homes[index])).toBeLessThan(1e-8);
        }
      }),
      { seed: 3, numRuns: RUNS },
    );
  });

  it('when replies are stale, and then the homes still do what was counted', async () => {
    let staleRuns = 0;
    await fc.assert(
      fc.asyncProperty(fleets, oneOf(0.2, 0.6), fc.nat(4), async (keys, loss, lastHeardRound) => {
        const random = seededRandom(keys.seed);
        const tamper = (id, message) => {
          const isLost =
            message.type === 'reply' && (random() < loss || (id === 'sim-1' && message.round > lastHeardRound));
          return isLost ? [] : [message];
        };
        const [lossy, healthy] = [await fleetOf(keys, { tamper }), await fleetOf(keys, { accuracy: FOR_ANALYSIS })];
        await lossy.runTo(0);
        await healthy.runTo(0);
        const [[plan], [best]] = [lossy.outcomes, healthy.outcomes];
        expect(plan.cost - plan.gap).toBeLessThanOrEqual(best.cost + 1e-8);
        if (plan.cost > best.cost + 0.01) staleRuns++;
        const powersKw = lossy.homes.map((home) => home.gateway().status.plan.powerKw);
        const doneKw = plan.netKw.map(
          (kw, n) => kw + powersKw.reduce((sum, home) => sum + (home[n] ?? 0), 0) / keys.homes,
        );
        expect(largestDifference(doneKw, plan.demandKw)).toBeLessThan(1e-9);
      }),
      { seed: 4, numRuns: RUNS },
    );
    expect(staleRuns).toBeGreaterThan(0);
  });
});

it('no round raises the cost', async () => {
  await fc.assert(
    fc.asyncProperty(fleets, oneOf(0.05, 0.5, 1), async (keys, kappa) => {
      const { trail } = await planFirstHorizon(horizonOf({ ...keys, kappa }), 30);
      for (let n = 1; n < trail.length; n++) expect(trail[n].cost).toBeLessThanOrEqual(trail[n - 1].cost + 1e-12);
    }),
    { seed: 5, numRuns: RUNS },
  );
});

const TORN = {
  homes: 4,
  horizon: 24,
  batteries: [{ ...BATTERY, capacityKwh: 6, maxChargeKw: 1, maxDischargeKw: 1 }],
  tube: [{ upperKw: -0.2 }, { from: at(300), lowerKw: 1.3 }, { from: at(540) }],
};

describe('the frontier', () => {
  it('falls in g and rises in h, and has a trade-off bound everywhere but at its ends', async () => {
    const { points, kneeKappa } = await surveyFirstHorizon(horizonOf(TORN), DEFAULT_KAPPAS);
    expect(points[0].g - points[22].g).toBeGreaterThan(0.5);
    for (let n = 1; n < points.length; n++) {
      expect(points[n].g).toBeLessThan(points[n - 1].g + 1e-4);
      expect(points[n].h).toBeGreaterThan(points[n - 1].h - 1e-4);
    }
    expect(points.filter((point) => point.tradeOffBound === null).map(({ kappa }) => kappa)).toEqual([0, 1]);
    expect(kneeKappa).toBeGreaterThan(0.1);
  });

  it('at kappa 0, with a tube that is easy to keep, is the flattest demand inside it', async () => {
    const scenario = horizonOf({ ...TORN, tube: [{ lowerKw: -5, upperKw: 5 }] });
    const { points, kneeKappa } = await surveyFirstHorizon(scenario, [0, 1]);
    const cold = await planFirstHorizon({ ...scenario, preference: 0 });
    for (const { g, h } of [points[0], cold]) expect([g, h]).toEqual([expect.closeTo(points[1].g, 4), 0]);
    expect(kneeKappa).toBeNull();
  });

  it('has the bounds and the knee that its points give by hand', () => {
    const points = [
      { kappa: 0, g: 10, h: 0 },
      { kappa: 0.2, g: 4, h: 1 },
      { kappa: 0.6, g: 2, h: 3 },
      { kappa: 1, g: 1, h: 8 },
    ];
    expect(points.map((point) => tradeOffBound(point, points))).toEqual([null, 1, 1, null]);
    expect(tradeOffBound({ kappa: 0.2, g: 8, h: 0.5 }, [points[0], { g: 7, h: 1 }])).toBe(2);
    expect(kneeOf(points)).toBe(0.2);
  });
});

describe('the rule on tube violation', () => {
  it('finds the frontier point with that violation', async () => {
    const { points } = await surveyFirstHorizon(horizonOf(TORN), [0.05, 0.3, 0.8]);
    for (const point of points) {
      const plan = await planFirstHorizon(horizonOf({ ...TORN, maxViolation: point.h }));
      expect(plan.h).toBeLessThanOrEqual(point.h);
      expect(plan.g).toBeLessThan(1.005 * point.g);
    }
  });

  it('ends at kappa 1 if any plan will do, and at kappa 0 if none will', async () => {
    const kappaFor = async (maxViolation) => (await planFirstHorizon(horizonOf({ ...TORN, maxViolation }))).kappa;
    expect([await kappaFor(100), await kappaFor(1e-3), await kappaFor(0)]).toEqual([1, 0, 0]);
  });

  it('is resolved anew at each step of the running controller', async () => {
    const fleet = await fleetOf({ ...TORN, maxViolation: 5 });
    await fleet.runTo(14);
    expect(new Set(fleet.outcomes.map(({ kappa }) => kappa)).size).toBeGreaterThan(4);
    for (const { kappa, h } of fleet.outcomes) {
      if (kappa > 0) expect(h).toBeLessThanOrEqual(5);
      if (kappa < 1) expect(h).toBeGreaterThan(4.9);
    }
  });
});

it('the running controller at kappa 0 flattens demand inside an easy tube, as kappa 1 does', async () => {
  const [zero, one] = await Promise.all(
    [0, 1].map((kappa) => simulate({ ...TORN, steps: 24, kappa, tube: [{ upperKw: 5 }] })),
  );
  expect(largestDifference(zero.coordinated.demandKw, one.coordinated.demandKw)).toBeLessThan(0.01);
  expect(zero.coordinated.g).toBeLessThan(zero.withoutBatteries.g / 2);
});
