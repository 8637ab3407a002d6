import { describe, expect, it } from 'vitest';
import { encode } from '../../../shared/protocol/codec.ts';
import { MAX_MESSAGE_BYTES, mostParts } from '../../../shared/protocol/messages.ts';
import { policyOf } from '../../../sim/runtime/coordination.ts';
import { fleetOf } from '../../support/fleet.ts';
import { BATTERY } from '../../support/home.ts';
import { largestDifference } from '../../support/material.ts';
import { at, runOf, simulate } from '../../support/scenarios.ts';
import { overWire, serviceRig } from './support.ts';

const lossy = { ...BATTERY, chargeEfficiency: 0.95, dischargeEfficiency: 0.95 };
/** The tube draws every home up, against the feeders' limits. */
const KEYS = {
  ...{
    homes: 8,
    horizon: 12,
    kappa: 0.2,
    detail: false,
    batteries: [{ ...lossy, capacityKwh: 50, initialKwh: 25 }],
    tube: [{ lowerKw: 2 }],
  },
  feeders: [
    { name: 'end', parent: 'lane', homes: [4, 5], upperKw: 0.7 },
    { name: 'lane', homes: [1, 2, 3], upperKw: 6 },
  ],
};

const metersKw = ({ homes }, numbers) => numbers.reduce((sum, home) => sum + homes[home - 1].plant.state.gridKw, 0);

/** The meters of these homes show what was last planned for the feeder, and that is within its limit. */
function expectKept(fleet, feeder, homes) {
  const { demandKw, upperKw } = fleet.outcomes.at(-1).feeders[feeder];
  expect(metersKw(fleet, homes)).toBeCloseTo(demandKw[0], 2);
  expect(demandKw[0]).toBeLessThan(upperKw[0] + 0.01);
}

const losing = (isLost) => (id, message) => (isLost(id, message) ? [] : [overWire(message)]);

/** Home i is behind aggregator i modulo 2, and the policy names it so. */
function shardedFleet(tamper) {
  const plain = policyOf(runOf(KEYS));
  const inShard = (id) => `shard-${(Number(id.slice(4)) - 1) % 2}/${id}`;
  const firmLimits = (...span) => ({
    feeders: plain.firmLimits(...span).feeders.map((feeder) => ({ ...feeder, gateways: feeder.gateways.map(inShard) })),
  });
  return fleetOf(KEYS, { shards: 2, tamper, policy: { ...plain, firmLimits } });
}

it('the meters keep nested limits, and later steps need fewer rounds', async () => {
  const fleet = await fleetOf(KEYS);
  await fleet.runTo(2.1);
  const free = await fleetOf({ ...KEYS, feeders: [] });
  await free.runTo(2.1);
  expect(metersKw(free, [4, 5])).toBeGreaterThan(2);
  expect(metersKw(free, [1, 2, 3, 4, 5])).toBeGreaterThan(7);
  expectKept(fleet, 0, [4, 5]);
  expectKept(fleet, 1, [1, 2, 3, 4, 5]);
  const [first, second, third] = fleet.outcomes;
  expect(third.feeders).toMatchObject([
    {
      name: 'end',
      parent: 'lane',
      homes: 2,
      meter: null,
      measured: { demandKw: expect.closeTo(second.feeders[0].demandKw[0], 2) },
    },
    { name: 'lane', parent: null, homes: 5, violationKw: new Array(12).fill(0) },
  ]);
  expect(third.rounds).toBeLessThan(first.rounds);
});

it('a home whose replies are lost is counted as it acts, and the others keep the limit', async () => {
  const fleet = await fleetOf(KEYS, {
    tamper: losing((id, { type }) => id === 'sim-4' && type === 'reply'),
  });
  const healthy = await fleetOf(KEYS);
  await fleet.runTo(0.1);
  await healthy.runTo(0);
  const [outcome] = fleet.outcomes;
  expectKept(fleet, 0, [4, 5]);
  expect(outcome.cost - outcome.gap).toBeLessThanOrEqual(healthy.outcomes[0].cost);
});

it('a silent home counts in its feeder', async () => {
  let isDown = false;
  const fleet = await fleetOf(KEYS, { tamper: losing((id) => isDown && id === 'sim-4') });
  await fleet.runTo(0.5);
  isDown = true;
  await fleet.runTo(1.1);
  expect(fleet.outcomes[1]).toMatchObject({ silent: ['sim-4'], feeders: [{ homes: 2 }, { homes: 5 }] });
  expectKept(fleet, 0, [4, 5]);
});

it('a false reply is judged by the price of its own feeder', async () => {
  const lie = (id, message) => (id === 'sim-4' && message.type === 'reply' ? { ...message, leastCost: 1e3 } : message);
  const fleet = await fleetOf(KEYS, { tamper: (id, message) => [overWire(lie(id, message))] });
  await fleet.runTo(0);
  expect(fleet.outcomes[0].setAside).toEqual(['sim-4']);
});

it('real batteries keep an export limit that the model could keep by wasting energy', async () => {
  const { coordinated, selfConsumption } = await simulate({
    ...{ start: '2026-06-01T00:00Z', homes: 4, steps: 36, kappa: 0, detail: false, tube: [{ lowerKw: 1.5 }] },
    batteries: [{ ...lossy, capacityKwh: 13.5 }],
    feeders: [{ name: 'lane', homes: [1, 2, 3, 4], lowerKw: 0.5 }],
  });
  expect(selfConsumption.feeders[0].kwhBeyond).toBeGreaterThan(1);
  expect(coordinated.feeders[0].kwhBeyond).toBe(0);
});

it('after forecast errors, later steps are planned with a margin and the first is not', async () => {
  const keys = { ...KEYS, homes: 2, feeders: [{ name: 'end', homes: [1, 2], upperKw: 3 }], tube: [{ lowerKw: 3 }] };
  const planAfter = async (faults) => {
    const fleet = await fleetOf({ ...keys, batteries: [{ ...lossy, capacityKwh: 200 }], faults });
    await fleet.runTo(1);
    return fleet.outcomes[1].feeders[0].demandKw;
  };
  const [sure, unsure] = [await planAfter([]), await planAfter([{ kind: 'extra-load', kw: 2, homes: [1] }])];
  expect(sure.slice(0, 3)).toEqual([3, 3, 3].map((kw) => expect.closeTo(kw, 1)));
  const marginKw = Math.sqrt(2 ** 2 / 24);
  expect(unsure.slice(0, 3)).toEqual([3, 3 - marginKw, 3 - marginKw].map((kw) => expect.closeTo(kw, 1)));
});

describe('gateways', () => {
  const FEEDERS = [{ name: 'lane', gateways: ['sim-1', 'sim-2'], upperKw: 1 }];

  it('get one price each, and no word of feeders or other homes', async () => {
    const rig = await serviceRig();
    const heard = [];
    rig.down = (id, message) => [heard[heard.push({ id, ...message }) - 1]];
    await rig.start({ feeders: FEEDERS, tube: [{ lowerKw: 4 }] });
    await rig.to(2);
    const signals = heard.filter(({ type }) => type === 'signal');
    const last = signals
      .filter(({ round }) => round === signals.at(-1).round)
      .toSorted((a, b) => a.id.localeCompare(b.id));
    expect(last.map(({ id }) => id)).toEqual(['sim-1', 'sim-2', 'sim-3']);
    expect(last[1].price).toEqual(last[0].price);
    expect(last[0].price[0]).toBeGreaterThan(last[2].price[0] + 0.1);
    expect(JSON.stringify(heard.map(({ id, ...message }) => message))).not.toMatch(/lane|sim-|parts|groups|Kw/);
  });

  it('of the first version keep a limit', async () => {
    const rig = await serviceRig({}, { isFirstVersion: () => true });
    const service = await rig.start({ feeders: FEEDERS });
    await rig.to(35);
    expect(service.outcome).toMatchObject({ setAside: [], unconfirmed: [], silent: [] });
    expect(service.coordinator.corrector.trail).toEqual([]);
    expect(metersKw(rig, [1, 2])).toBeLessThan(1.02);
    expect(metersKw(rig, [3])).toBeGreaterThan(2);
  });
});

describe('a shard whose homes are on several feeders', () => {
  it('gives the plans of a fleet with no aggregators, and counts on its feeders while silent', async () => {
    let isDown = false;
    const [sharded, flat] = [await shardedFleet(losing((id) => isDown && id === 'shard-1')), await fleetOf(KEYS)];
    await sharded.runTo(0.5);
    await flat.runTo(0.5);
    expect(sharded.outcomes[0]).toMatchObject({ setAside: [], unconfirmed: [] });
    for (const [n, { demandKw }] of sharded.outcomes[0].feeders.entries())
      expect(largestDifference(demandKw, flat.outcomes[0].feeders[n].demandKw)).toBeLessThan(0.02);
    isDown = true;
    await sharded.runTo(1.1);
    expect(sharded.outcomes[1]).toMatchObject({ silent: ['shard-1'], feeders: [{ homes: 2 }, { homes: 5 }] });
    expectKept(sharded, 0, [4, 5]);
  });

  it('is asked again for a part that was lost', async () => {
    let lost = 0;
    const fleet = await shardedFleet(losing((_, { type, part }) => type === 'part' && part === 1 && lost++ < 3));
    await fleet.runTo(0.1);
    expect(fleet.outcomes[0].unsplit).toBeUndefined();
    expectKept(fleet, 0, [4, 5]);
  });

  it('is reported if its aggregator offers no parts', async () => {
    const fleet = await shardedFleet(losing((id, { type }) => id === 'shard-1' && type === 'part'));
    await fleet.runTo(0.1);
    expect(fleet.outcomes[0]).toMatchObject({
      unsplit: ['shard-1'],
      setAside: [],
      feeders: [{ homes: 1 }, { homes: 3 }],
    });
  });

  it('is set aside for a false part', async () => {
    const lie = (message) => ({ ...message, parts: message.parts.map((part) => ({ ...part, leastCost: 1e3 })) });
    const fleet = await shardedFleet((id, message) => [
      id === 'shard-1' && message.type === 'reply' ? lie(message) : message,
    ]);
    await fleet.runTo(0);
    expect(fleet.outcomes[0].setAside).toEqual(['shard-1']);
  });

  it.each([1, 48, 576])('fits its most parts into one reply at a horizon of %i', (horizon) => {
    const [seriesKw, cost] = [new Array(horizon).fill(1), -1.2345678901234567e-100];
    const answer = { planKw: seriesKw, proposalKw: seriesKw, planCost: cost, proposalCost: cost, leastCost: cost };
    const reply = { v: 1, type: 'reply', run: 2 ** 53, plan: 1e9, step: 1e9, round: 1e9, ...answer };
    expect(encode({ ...reply, parts: new Array(mostParts(horizon) + 1).fill(answer) }).length).toBeLessThan(
      MAX_MESSAGE_BYTES,
    );
  });
});

it('a whole shard can be a feeder', async () => {
  const fleet = await fleetOf(KEYS, { shards: 2 });
  const [lowerKw, upperKw] = [-Infinity, 4].map((kw) => new Array(12).fill(kw));
  fleet.policy.firmLimits = () => ({ feeders: [{ name: 'lane', gateways: ['shard-0'], lowerKw, upperKw }] });
  await fleet.runTo(1.1);
  expectKept(fleet, 0, [1, 3, 5, 7]);
});

describe('head meters', () => {
  const METERED = {
    ...KEYS,
    feeders: [
      { name: 'end', parent: 'lane', homes: [4, 5], otherHomes: 3, meter: true, upperKw: 4 },
      { name: 'lane', homes: [1, 2, 3], otherHomes: 150, meter: true },
    ],
  };
  const trueNetKw = ({ scenario }, at, n) => {
    const { homes, otherHomes } = scenario.feeders[at];
    const behind = [...homes.map((home) => scenario.homes[home]), ...otherHomes];
    return behind.reduce((sum, { household }) => sum + household.netKw(scenario.firstStep + n), 0);
  };

  it('count no home twice, are no homes themselves, and may read more than maxHomeKw', async () => {
    const [fleet, plain] = [await fleetOf(METERED, { settings: { maxHomeKw: 20 } }), await fleetOf(KEYS)];
    await fleet.runTo(1);
    await plain.runTo(1);
    const [outcome, without] = [fleet.outcomes[1], plain.outcomes[1]];
    expect(outcome).toMatchObject({ homes: 8, netKw: without.netKw, setAside: [], measured: { homes: 8 } });
    expect(outcome.objective.referenceKw).toEqual(without.objective.referenceKw);
    expect(trueNetKw(fleet, 1, 1)).toBeGreaterThan(20);
    for (const [at, { netKw, meter }] of outcome.feeders.entries()) {
      expect(netKw[0]).toBeCloseTo(trueNetKw(fleet, at, 1), 6);
      expect(meter.state).toBe('measuring');
    }
  });

  it('learn the load without the batteries, keep it over a restart, and stand in with it after a failure', async () => {
    const states = new Map();
    const memory = { state: (name) => states.get(name), putState: (name, value) => states.set(name, value), save() {} };
    const feeders = [{ name: 'end', homes: [4, 5], otherHomes: 3, meter: true, meterFailures: [{ from: at(90) }] }];
    const fleet = await fleetOf({ ...KEYS, feeders }, { memory, meteredLoad: undefined });
    await fleet.runTo(2.5);
    const { measured } = fleet.outcomes[2].feeders[0];
    expect(fleet.outcomes.map(({ feeders }) => feeders[0].meter.state)).toEqual(['unknown', 'measuring', 'measuring']);
    expect(measured.demandKw - measured.netKw).toBeGreaterThan(1);
    expect(states.get('headMeter:meter-1').netKw.slice(-2)).toEqual(
      [0, 1].map((n) => expect.closeTo(trueNetKw(fleet, 0, n), 1)),
    );

    fleet.coordinator.stop();
    await fleet.runTo(3.5);
    await fleet.startCoordinator();
    await fleet.runTo(4);
    const { meter, netKw } = fleet.outcomes.at(-1).feeders[0];
    expect(meter.state).toBe('failed');
    // The forecast fades from the last reading to the mean of the two.
    const [firstKw, lastKw] = [0, 1].map((n) => trueNetKw(fleet, 0, n));
    const meanKw = (firstKw + lastKw) / 2;
    const leftShares = [0, 11].map((n) => (netKw[n] - meanKw) / (lastKw - meanKw));
    expect(leftShares).toEqual([expect.closeTo(0.6, 0), expect.closeTo(0.1, 0)]);
    expect(leftShares[0]).toBeGreaterThan(leftShares[1] + 0.2);
  });
});
