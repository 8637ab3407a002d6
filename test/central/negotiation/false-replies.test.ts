import { describe, expect, it } from 'vitest';
import { FOR_CONTROL } from '../../../central/optimiser/accuracy.ts';
import { Optimiser } from '../../../central/optimiser/optimiser.ts';
import { seededRandom } from '../../../shared/random.ts';
import { fleetOf } from '../../support/fleet.ts';
import { BATTERY } from '../../support/home.ts';
import { at } from '../../support/scenarios.ts';
import { overWire } from '../fleet/support.ts';

const RUNS = Number(process.env.PROPERTY_RUNS ?? 40);
const small = { ...BATTERY, capacityKwh: 2, maxChargeKw: 0.5, maxDischargeKw: 0.5 };
const KEYS = {
  homes: 12,
  steps: 2,
  kappa: 0.2,
  tube: [{ upperKw: 0.3 }],
  batteries: [{ ...BATTERY, initialKwh: 0 }, small, { ...BATTERY, capacityKwh: 4, initialKwh: 4 }],
  householdWeight: 0.1,
  households: [{ tariff: { importPrice: 0.3, exportPrice: 0.05 } }, {}, {}],
};

describe('a false reply sets its gateway aside, and the rounds go on', () => {
  const shifted = (seriesKw, kw) => seriesKw.map((each, n) => each + (n % 2 ? kw : -kw));
  it.each([
    ['a least cost of 1e9', () => ({ leastCost: 1e9 }), 'least cost is above'],
    [
      'a least cost a little too high',
      ({ leastCost }) => ({ leastCost: leastCost + 0.5 * Math.abs(leastCost) }),
      'least cost is above',
    ],
    ['a least cost out of reach', () => ({ leastCost: -1e6 }), 'lower than a battery'],
    ['a dear proposal', () => ({ proposalCost: 1000 }), 'proposal is worse'],
    ['a cheap proposal', () => ({ proposalCost: -1000 }), 'least cost of its offer'],
    ['a dear plan', ({ planCost }) => ({ planCost: planCost + 1000 }), 'not the one'],
    ['a plan that jumps', ({ planKw }) => ({ planKw: shifted(planKw, 0.01) }), /not the one|proposal is worse/],
    ['a wild proposal', ({ planKw }) => ({ proposalKw: shifted(planKw, 3) }), 'proposal is worse'],
    ['power past its size', ({ planKw }) => ({ proposalKw: planKw.map(() => 12) }), 'more power'],
  ])('%s', async (_, lie, problem) => {
    const tamper = (id, message) => [
      id === 'sim-1' && message.type === 'reply' ? { ...message, ...lie(message) } : message,
    ];
    const mute = (id, message) => (id === 'sim-1' && message.type === 'reply' ? [] : [message]);
    const [fleet, without] = [await fleetOf(KEYS, { tamper }), await fleetOf(KEYS, { tamper: mute })];
    await fleet.runTo(0);
    await without.runTo(0);
    const [outcome] = fleet.outcomes;
    expect(fleet.coordinator.pool.validator.problemOf('sim-1')).toMatch(problem);
    expect([outcome.setAside, outcome.gapError]).toEqual([['sim-1'], undefined]);
    expect(outcome.gap).toBeGreaterThan(0);
    expect(outcome.cost).toBeLessThan(1.02 * without.outcomes[0].cost);
  });

  it('so does a weight that would shorten the moves of all others', async () => {
    const tamper = (id, message) => [id === 'sim-1' && message.type === 'offer' ? { ...message, weight: 80 } : message];
    const fleet = await fleetOf(KEYS, { tamper });
    await fleet.runTo(0);
    expect(fleet.outcomes[0].setAside).toEqual(['sim-1']);
  });
});

it('a negative gap is an error, and no proof that ends the rounds', async () => {
  const fleetMeans = { homes: 1, planKw: [1], idleKw: [1], sizeKw: 1, weight: 1, leastCost: 0 };
  const means = { planKw: [1], proposalKw: [1], planCost: 0, proposalCost: 0, leastCost: 5, heardWeight: 1 };
  const fleet = { fleetMeans, exchange: async () => means, allowsRound: () => true, roundsLeft: () => Infinity };
  const optimiser = new Optimiser(fleet, { referenceKw: [0], lowerKw: [-9], upperKw: [9] });
  await optimiser.converge(1, FOR_CONTROL);
  expect(optimiser.progress(1)).toMatchObject({
    round: 2,
    gap: 5,
    gapError: expect.stringContaining('5.00 kW² above'),
  });
});

it('no honest gateway or aggregator is set aside, whatever its battery, tariff and limits', {
  timeout: 600_000,
}, async () => {
  let longest = 0;
  for (let seed = 0; seed < RUNS; seed++) {
    const random = seededRandom(seed);
    const pick = (...choices) => choices[Math.floor(random() * choices.length)];
    const some = (make) => Array.from({ length: pick(1, 2, 3) }, make);
    const batteries = some(() => {
      const capacityKwh = pick(0.2, 2, 13.5, 200);
      const rates = { maxChargeKw: pick(0.1, 2, 4, 64), maxDischargeKw: pick(0.5, 4, 50) };
      const losses = { retention: pick(1, 0.99), chargeEfficiency: pick(1, 0.85), dischargeEfficiency: pick(1, 0.9) };
      return { capacityKwh, initialKwh: capacityKwh * pick(0, 0.4, 1), ...rates, ...losses };
    });
    const unit = pick(1, 1, 1000);
    const periods = [{ from: '18:00', until: '22:00', importPrice: -0.1 * unit, exportPrice: -0.2 * unit }];
    const households = some(() => ({
      wearCostPerKwh: pick(0, 0.05 * unit),
      tariff: pick(undefined, { importPrice: 0.3 * unit, exportPrice: 0.05 * unit, periods }),
      ...pick({}, { reservePercent: 80 }, { importLimitKw: 0.2 }, { exportLimitKw: 0 }, { gridCharging: false }),
    }));
    const tube = pick([], [{ upperKw: 0.3 }], [{ lowerKw: 40 }], [{ upperKw: -1 }, { from: at(120), lowerKw: 1 }]);
    const keys = { seed, batteries, households, tube, homes: pick(2, 3, 6), horizon: pick(1, 5, 48), steps: 2 };
    const loss = pick(0, 0, 0.3);
    const fleet = await fleetOf(
      { ...keys, kappa: pick(0, 0.05, 0.5, 1), householdWeight: pick(0, 0.5, 50) },
      { shards: pick(0, 0, 2), tamper: (_, it) => (it.type === 'reply' && random() < loss ? [] : [overWire(it)]) },
    );
    await fleet.runTo(0.1);
    await Promise.all([seed % 4 === 0 && fleet.coordinator.survey([0, 1]), fleet.runTo(1)]);
    const complaints = fleet.log.lines.filter(({ msg }) => /set aside|gap is negative/.test(msg));
    expect({ seed, complaints, plans: fleet.outcomes.length }).toEqual({ seed, complaints: [], plans: 2 });
    longest = Math.max(longest, ...fleet.outcomes.map(({ rounds }) => rounds));
  }
  // Momentum begins after 16 rounds.
  expect(longest).toBeGreaterThan(20);
});
