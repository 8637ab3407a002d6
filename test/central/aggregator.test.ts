import { expect, it } from 'vitest';
import { FOR_ANALYSIS } from '../../central/optimiser/accuracy.ts';
import { fleetOf } from '../support/fleet.ts';
import { BATTERY } from '../support/home.ts';
import { largestDifference } from '../support/material.ts';
import { at } from '../support/scenarios.ts';

const lossy = { ...BATTERY, chargeEfficiency: 0.95, dischargeEfficiency: 0.95 };
const KEYS = {
  homes: 11,
  kappa: 0.2,
  batteries: [lossy, { capacityKwh: 0 }, { ...lossy, capacityKwh: 2, maxChargeKw: 0.5, maxDischargeKw: 0.5 }, lossy],
  householdWeight: 1,
  households: [{ tariff: { importPrice: 0.3 }, wearCostPerKwh: 0.03 }, {}, {}, {}, { paused: true }],
  tube: [{ upperKw: 0.3 }, { from: at(300), lowerKw: 1 }],
};

it('through three shards the fleet makes the same plans, with the same lower bound', async () => {
  const [sharded, flat] = [await fleetOf(KEYS, { shards: 3 }), await fleetOf(KEYS)];
  await sharded.runTo(4.1);
  await flat.runTo(4.1);
  expect(sharded.outcomes).toHaveLength(5);
  for (const [n, outcome] of sharded.outcomes.entries()) {
    expect(outcome).toMatchObject({ homes: 11, gateways: 3, unconfirmed: [] });
    expect(largestDifference(outcome.demandKw, flat.outcomes[n].demandKw)).toBeLessThan(0.001);
  }
  expect(sharded.outcomes[0].gap).toBeCloseTo(flat.outcomes[0].gap, 6);
  expect(sharded.meanGridKw()).toBeCloseTo(flat.meanGridKw(), 3);
});

it('replies lost at either level leave the certificate true and the commit exact', async () => {
  const keys = { ...KEYS, householdWeight: 0, households: [{}] };
  const isLost = (id, { type, round }) => type === 'reply' && ((id === 'shard-1' && round > 1) || id === 'sim-1');
  const fleet = await fleetOf(keys, { shards: 3, tamper: (id, message) => (isLost(id, message) ? [] : [message]) });
  const healthy = await fleetOf(keys, { accuracy: FOR_ANALYSIS });
  await fleet.runTo(0.1);
  await healthy.runTo(0);
  const [outcome] = fleet.outcomes;
  expect(outcome.cost).toBeGreaterThan(healthy.outcomes[0].cost + 0.001);
  expect(outcome.cost - outcome.gap).toBeLessThanOrEqual(healthy.outcomes[0].cost);
  expect(fleet.meanGridKw()).toBeCloseTo(outcome.demandKw[0], 3);
});

it('losing an aggregator loses its shard alone, and only until it is back', async () => {
  let isDown = false;
  const fleet = await fleetOf(
    { homes: 6 },
    { shards: 3, tamper: (id, message) => (isDown && id === 'shard-0' ? [] : [message]) },
  );
  await fleet.runTo(0.5);
  isDown = true;
  await fleet.runTo(1.5);
  expect(fleet.outcomes[1]).toMatchObject({ homes: 6, silent: ['shard-0'] });
  expect(fleet.states()).toEqual(['coasting', 'following', 'following', 'coasting', 'following', 'following']);
  isDown = false;
  await fleet.runTo(2.5);
  expect(new Set(fleet.states())).toEqual(new Set(['following']));
});

it('a release reaches the shards at once', async () => {
  const fleet = await fleetOf({ homes: 4 }, { shards: 2 });
  await fleet.runTo(0.5);
  fleet.policy.released = true;
  fleet.coordinator.announceRelease();
  await fleet.runTo(0.5);
  expect(new Set(fleet.states())).toEqual(new Set(['released']));
});
