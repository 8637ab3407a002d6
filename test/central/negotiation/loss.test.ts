import { describe, expect, it } from 'vitest';
import { Aggregator } from '../../../central/aggregator.ts';
import { Coordinator } from '../../../central/coordinator.ts';
import { fixedPolicy } from '../../../central/settings.ts';
import { largestDifference } from '../../../shared/numbers.ts';
import { NO_LOG as log } from '../../../shared/process/log.ts';
import { seededRandom } from '../../../shared/random.ts';
import { MemoryWiring } from '../../../sim/runtime/memory-wiring.ts';
import { coordinatorSettingsFor, firstHorizonOf } from '../../../sim/scenario/scenario.ts';
import { parseScenario } from '../../../sim/scenario/scenario-file.ts';
import { startNegotiator } from '../../../sim/studies/open-loop.ts';
import { VirtualClock } from '../../../sim/virtual/virtual-clock.ts';
import { BATTERY } from '../../support/home.ts';

const KEYS = {
  start: '2026-01-12T00:00Z',
  detail: false,
  horizon: 24,
  kappa: 0.3,
  batteries: [BATTERY],
  tube: [{ upperKw: 0.45 }],
};

/**
 * The last of some plans, over links of 100 ms each way. The first plan shows the coordinator who is there, so faults
 * begin after it. `copiesOf(id, message)` says how often a message arrives. The first `sharded` homes have an aggregator.
 */
async function lastPlan(homes, options = {}) {
  const { copiesOf = () => 1, delayMsOf = () => 100, isOld = false, sharded = 0, feeder = [], plans = 2 } = options;
  const scenario = firstHorizonOf(parseScenario({ ...KEYS, homes }));
  const { timeSteps, firstStep } = scenario;
  const [top, shard] = [new MemoryWiring(), new MemoryWiring()];
  const clock = new VirtualClock(timeSteps.startMs(firstStep - plans + 1) - 60_000, async () => {
    for (const wiring of [top, shard, top]) await wiring.settle();
  });
  const [sent, agreed, outcomes] = [[], [], []];
  const linkOn = async (wiring, id) => {
    const link = await wiring.gatewayLink(id);
    const carry = (deliver) => (whole) => {
      const { session, ...old } = whole;
      const message = isOld ? old : whole;
      const isFirst = outcomes.length === 0;
      if (message.step === firstStep) sent.push({ id, ...message });
      for (let copies = isFirst ? 1 : copiesOf(id, message); copies > 0; copies--)
        clock.after(isFirst ? 100 : delayMsOf(id), () => deliver(message));
    };
    return { send: carry(link.send), listen: (receive) => link.listen(carry(receive)) };
  };
  for (const [n, home] of scenario.homes.entries()) {
    const link = await linkOn(n < sharded ? shard : top, `h${n}`);
    startNegotiator(link, home, scenario, clock, ({ plan }) => Object.assign(agreed, { [n]: plan }));
  }
  const settings = { ...coordinatorSettingsFor(scenario), aggregators: sharded > 0 ? ['north'] : [] };
  if (sharded > 0) {
    const links = { above: await linkOn(top, 'north'), below: await shard.coordinatorLink() };
    new Aggregator({ ...settings, aggregators: [], rounds: { deadlineSeconds: 0.9 } }, { clock, log, ...links });
  }
  const limits = { lowerKw: new Array(24).fill(-Infinity), upperKw: new Array(24).fill(1.2) };
  const feeders = feeder.length > 0 ? [{ name: 'lane', gateways: feeder, ...limits }] : [];
  const policy = { ...fixedPolicy(scenario, timeSteps), firmLimits: () => ({ feeders }) };
  const onOutcome = (outcome) => outcomes.push({ ...outcome, atMs: clock.nowMs() });
  new Coordinator(settings, { clock, log, policy, onOutcome, link: await top.coordinatorLink() }).start();
  await clock.runUntil(timeSteps.startMs(firstStep));

  const outcome = outcomes[plans - 1];
  expect(outcome).toMatchObject({ homes, silent: [], unconfirmed: [], setAside: [] });
  const agreedKw = outcome.demandKw.map((_, n) => agreed.reduce((sum, plan) => sum + plan.demandKw[n], 0) / homes);
  expect(largestDifference(agreedKw, outcome.demandKw)).toBeLessThan(1e-9);
  const ms = outcome.atMs - timeSteps.startMs(firstStep) + 60_000;
  return { ...outcome, ms, sentOf: (id, type) => sent.filter((each) => each.id === id && each.type === type) };
}

/** Loses the first message of a type to or from each of these gateways, in each plan and round. */
function losingFirst(type, ...ids) {
  const seen = new Set();
  return (id, message) => {
    const key = `${id} ${message.plan} ${message.round}`;
    return message.type !== type || !ids.includes(id) || seen.size === seen.add(key).size ? 1 : 0;
  };
}

it.each([
  ['100 homes', 100, 0.02, 2, {}],
  ['10 homes', 10, 0.02, 2, {}],
  ['10 homes of version 0.1.0', 10, 0.02, 2, { isOld: true }],
  ['100 homes', 100, 0.1, 3.5, {}],
  ['10 homes', 10, 0.1, 3.5, {}],
])('%s (%d) with a loss of %d plan as well, in under %d times the time', async (_, homes, loss, times, options) => {
  const random = seededRandom(1);
  const whole = await lastPlan(homes, options);
  const lossy = await lastPlan(homes, { ...options, copiesOf: () => Number(random() >= loss) });
  expect(lossy.ms).toBeGreaterThan(whole.ms);
  expect(lossy.ms).toBeLessThan(times * whole.ms);
  expect(largestDifference(lossy.demandKw, whole.demandKw)).toBeLessThan(0.003);
  expect(lossy.cost - lossy.gap).toBeLessThanOrEqual(whole.cost);
});

describe('a lost message', () => {
  const repeatsTo = (plan, id) => plan.sentOf(id, 'signal').filter(({ repeat }) => repeat).length;

  it('of one home in thirty is done without', async () => {
    const plan = await lastPlan(30, { copiesOf: losingFirst('reply', 'h1') });
    expect(repeatsTo(plan, 'h1')).toBe(0);
    expect(plan.ms).toBeLessThan(2500 + 200 * plan.rounds + 400);
  });

  it.each([
    ['a home on a small feeder', 'h1', { feeder: ['h1', 'h2'] }],
    ['an aggregator, though it is one gateway in twenty-one', 'north', { sharded: 10 }],
  ])('of %s is asked for again, and changes nothing', async (_, id, options) => {
    const whole = await lastPlan(30, options);
    for (const type of ['signal', 'reply']) {
      const lossy = await lastPlan(30, { ...options, copiesOf: losingFirst(type, id) });
      expect(lossy).toMatchObject({ rounds: whole.rounds, demandKw: whole.demandKw, gap: whole.gap });
      expect(repeatsTo(lossy, id)).toBe(lossy.rounds);
      expect(lossy.ms).toBeLessThan(whole.ms + 1000 * lossy.rounds);
    }
  });

  it.each(['open', 'offer', 'commit', 'confirm'])('of type %s costs no further deadline', async (type) => {
    const [whole, lossy] = [await lastPlan(5), await lastPlan(5, { copiesOf: losingFirst(type, 'h1') })];
    expect(lossy.ms - whole.ms).toBe(type.startsWith('o') ? 0 : 350);
  });
});

describe('a home that is much slower than the rest', () => {
  const delayMsOf = (id) => (id === 'h1' ? 800 : 100);

  it.each([5, 30])('takes part in every round of %d homes, and is asked once', async (homes) => {
    const [whole, slow] = [await lastPlan(homes), await lastPlan(homes, { delayMsOf, plans: 3 })];
    expect(largestDifference(slow.demandKw, whole.demandKw)).toBeLessThan(0.003);
    const counts = ['open', 'signal', 'commit'].map((type) => slow.sentOf('h1', type).length);
    expect(counts).toEqual([1, slow.rounds, 1]);
    expect(slow.ms).toBe(2000 + 1600 * (slow.rounds + 1));
  });

  it('is committed to a round of its own in the very plan in which it becomes slow', async () => {
    const plan = await lastPlan(30, { delayMsOf });
    expect(plan.sentOf('h1', 'commit')[0].round).toBeGreaterThan(0);
  });
});

it('a copy of a signal that the network makes draws no second reply', async () => {
  const plan = await lastPlan(3, { copiesOf: (_, { type }) => (type === 'signal' ? 2 : 1) });
  expect(plan.sentOf('h1', 'reply')).toHaveLength(plan.rounds);
});
