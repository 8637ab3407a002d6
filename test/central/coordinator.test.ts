import { describe, expect, it } from 'vitest';
import { compiled } from '../../central/broker/link.ts';
import { decode, encode } from '../../shared/protocol/codec.ts';
import { upwardSchemas } from '../../shared/protocol/messages.ts';
import { fleetOf } from '../support/fleet.ts';
import { largestDifference } from '../support/material.ts';
import { at, simulate } from '../support/scenarios.ts';

const KEYS = { homes: 4, steps: 110, tube: [{ upperKw: 0.4 }] };
const except = (silenced) => (id, message) => (silenced(id, message) ? [] : [message]);

it('is told nothing of a battery but a coarse size', async () => {
  const sent = [];
  const battery = { capacityKwh: 7.3, initialKwh: 3.21, maxChargeKw: 2.7, maxDischargeKw: 3.1, chargeEfficiency: 0.93 };
  const fleet = await fleetOf(
    { ...KEYS, batteries: [battery] },
    { tamper: (_, message) => sent.push(message) && [message] },
  );
  await fleet.runTo(2);
  const fields = new Set(sent.flatMap((message) => Object.keys(message)));
  expect([...fields].sort().join(' ')).toBe(
    'certificateEndMs followSteps forecastKw homes inverter leastCost measured node pastKw plan planCost planKw poll proposalCost proposalKw reason round run seq session sizeKw state step timeMs type v version warnings weight',
  );
  expect(new Set(sent.flatMap(({ sizeKw }) => sizeKw ?? []))).toEqual(new Set([4]));
  expect(sent.filter(({ reason }) => /\d/.test(reason ?? ''))).toEqual([]);
});

it('each step starts from what is left of the last plan', async () => {
  const offers = [];
  const tamper = (id, message) =>
    id === 'sim-1' && message.type === 'offer' ? offers.push(message) && [message] : [message];
  const fleet = await fleetOf(KEYS, { tamper });
  await fleet.runTo(0.5);
  const { powerKw } = fleet.homes[0].gateway().status.plan;
  await fleet.runTo(1);
  const startKw = offers[1].planKw.map((kw, n) => kw - offers[1].forecastKw[n]);
  expect(Math.max(...powerKw)).toBeGreaterThan(0.1);
  expect(largestDifference(startKw, [...powerKw.slice(1), 0])).toBeLessThan(0.001);
});

describe('a gateway that falls silent', () => {
  it('in mid-plan is waited for twice, and the others make up for it', async () => {
    const fleet = await fleetOf(KEYS, { tamper: except((id, { type }) => id === 'sim-1' && type === 'reply') });
    await fleet.runTo(0.1);
    const [outcome] = fleet.outcomes;
    expect(outcome.rounds).toBeGreaterThan(2);
    // One deadline for the offers and two for the silent one.
    expect(outcome.atMs).toBe(fleet.scenario.timeSteps.startMs(outcome.step) - 60_000 + 3 * 2000);
    expect(fleet.meanGridKw()).toBeCloseTo(outcome.demandKw[0], 3);
  });

  it('moves neither the reference nor the total, and is forgotten after two days', async () => {
    let isSilent = false;
    const [fleet, healthy] = [
      await fleetOf(KEYS, { tamper: except((id) => isSilent && id === 'sim-2') }),
      await fleetOf(KEYS),
    ];
    await fleet.runTo(1);
    isSilent = true;
    await fleet.runTo(3.1);
    await healthy.runTo(3.1);
    const [outcome, expected] = [fleet.outcomes.at(-1), healthy.outcomes.at(-1)];
    expect(outcome).toMatchObject({ homes: 4, gateways: 3, silent: ['sim-2'] });
    expect(outcome.objective.referenceKw[0]).toBeCloseTo(expected.objective.referenceKw[0], 6);
    expect(fleet.states()).toEqual(['following', 'coasting', 'following', 'following']);
    expect(fleet.meanGridKw()).toBeCloseTo(outcome.demandKw[0], 3);
    await fleet.runTo(100);
    const homes = fleet.outcomes.map((each) => each.homes);
    expect(largestDifference(homes.slice(1), homes)).toBeLessThan(0.03);
    expect(fleet.outcomes.at(-1)).toMatchObject({ homes: 3, silent: [] });
  });

  it('at the commit is reported', async () => {
    const fleet = await fleetOf(KEYS, { tamper: except((id, { type }) => id === 'sim-3' && type === 'confirm') });
    await fleet.runTo(0);
    expect(fleet.outcomes).toMatchObject([{ unconfirmed: ['sim-3'] }]);
  });
});

it.each([3, 10, 30])(
  'with messages up to %d s late the fleet does no harm, and gains while it has time for a round',
  async (seconds) => {
    const keys = { ...KEYS, steps: 24, faults: [{ kind: 'late-messages', seconds }] };
    const { coordinated, withoutBatteries } = await simulate(keys);
    expect(coordinated.cost).toBeLessThan((seconds < 30 ? 0.3 : 1) * withoutBatteries.cost);
    expect(coordinated.peakKw).toBeLessThanOrEqual(withoutBatteries.peakKw + 1e-9);
  },
);

it('a newcomer whose link is slower than the deadline is waited for from its second plan', async () => {
  const faults = [{ kind: 'late-messages', seconds: 3.9, homes: [1] }];
  const { steps, homes } = await simulate({ ...KEYS, seed: 3, steps: 12, faults });
  expect(steps.slice(2).map(({ silent }) => silent)).toEqual(new Array(10).fill(0));
  expect(homes[0].cycles).toBeGreaterThan(0.05);
});

it('when unheard homes move for the worse, an earlier round is committed, exactly', async () => {
  // The first shard is heard in the second round only, when a home that was unheard has left it with an awful plan.
  const tamper = (id, message) => {
    if (message.type !== 'reply' || id !== 'shard-0' || message.round < 2) return [message];
    const awfulKw = message.planKw.map((kw, n) => kw + (n % 2 ? 4 : -4));
    return message.round === 2 ? [{ ...message, planKw: awfulKw, proposalKw: awfulKw, leastCost: -1e3 }] : [];
  };
  const roundsUpTo = (max) => ({
    settings: { rounds: { max, deadlineSeconds: 2, leadSeconds: 60 } },
    tamper,
    shards: 4,
  });
  const [one, two] = [await fleetOf(KEYS, roundsUpTo(1)), await fleetOf(KEYS, roundsUpTo(2))];
  await one.runTo(0.1);
  await two.runTo(0.1);
  expect(two.outcomes[0]).toMatchObject({ rounds: 2, demandKw: one.outcomes[0].demandKw, unconfirmed: [] });
  expect(two.meanGridKw()).toBeCloseTo(two.outcomes[0].demandKw[0], 3);
});

it('a gateway joins with no change to the coordinator', async () => {
  let isThere = false;
  const fleet = await fleetOf(KEYS, { tamper: except((id) => id === 'sim-4' && !isThere) });
  await fleet.runTo(0.5);
  isThere = true;
  await fleet.runTo(1);
  expect(fleet.outcomes.map(({ gateways }) => gateways)).toEqual([3, 4]);
});

describe('a gateway is set aside, and the rest carry on', () => {
  const spoil = (type, change) => (message) =>
    message.type === type ? [{ ...message, ...change(message) }] : [message];
  it.each([
    ['NaN', spoil('reply', ({ planKw }) => ({ proposalKw: planKw.map(() => Number.NaN) }))],
    ['more power than its size', spoil('reply', ({ planKw }) => ({ proposalKw: planKw.map(() => 50) }))],
    ['a huge load', spoil('offer', ({ planKw }) => ({ forecastKw: planKw.map(() => 900) }))],
    ['a short series', spoil('offer', () => ({ pastKw: [] }))],
    ['a claim to be many homes', spoil('offer', () => ({ homes: 1000 }))],
    ['a cost that it cannot have', spoil('reply', () => ({ proposalCost: 1e9 }))],
    ['a flood', (message) => new Array(1000).fill(message)],
  ])('for %s', async (_, misbehave) => {
    let isBroken = true;
    const tamper = (id, message) =>
      isBroken && id === 'sim-1' && message.type !== 'status' ? misbehave(message) : [message];
    const fleet = await fleetOf(KEYS, { tamper, settings: { maxHomeKw: 100 } });
    await fleet.runTo(0.5);
    expect(fleet.outcomes[0].setAside).toEqual(['sim-1']);
    expect(Math.max(...fleet.outcomes[0].demandKw.map(Math.abs))).toBeLessThan(2);
    expect(fleet.states().slice(1)).toEqual(['following', 'following', 'following']);
    isBroken = false;
    await fleet.runTo(1);
    expect(fleet.outcomes[1]).toMatchObject({ gateways: 4, setAside: [], unconfirmed: [] });
  });
});

describe('on the wire', () => {
  const header = { v: 1, run: 1, plan: 0, step: 5, round: 1 };
  const reply = {
    ...header,
    type: 'reply',
    planKw: [1.5],
    proposalKw: [-2],
    planCost: 0,
    proposalCost: 0,
    leastCost: 0,
  };
  const compiledSchemas = compiled(upwardSchemas);
  const decoded = (text) => {
    const result = decode(Buffer.from(text), upwardSchemas);
    expect(decode(Buffer.from(text), compiledSchemas)).toEqual(result);
    return result;
  };

  it("a later version's extra fields and types are ignored", () => {
    expect(decoded(encode({ ...reply, extra: 1 }))).toEqual({ message: reply });
    expect(decoded('{"v":1,"type":"constructor"}')).toEqual({});
  });

  it('a reply is, byte for byte, what version 1 says', () => {
    expect(JSON.parse(encode(reply))).toEqual({ ...reply, planKw: 'AADAPw==', proposalKw: 'AAAAwA==' });
  });

  it.each([
    ['NaN', encode({ ...reply, planKw: [Number.NaN] }), 'reply.planKw'],
    ['a gigawatt', encode({ ...reply, planKw: [1e6] }), 'reply.planKw'],
    ['a broken series', JSON.stringify({ ...reply, planKw: 'AAD' }), 'base64'],
    ['a series with a stray character', JSON.stringify({ ...reply, planKw: 'AAD APw==' }), 'base64'],
    ['a series in the alphabet for URLs', JSON.stringify({ ...reply, planKw: 'AA_APw==' }), 'base64'],
    ['a series as a list', JSON.stringify(reply), 'reply.planKw'],
    ['no series', encode({ ...reply, planKw: undefined }), 'reply.planKw'],
    ['a series past the limit', JSON.stringify({ ...reply, planKw: 'A'.repeat(4000) }), 'up to 576'],
    ['another version', encode({ ...reply, v: 2 }), 'protocol version'],
    ['null', 'null', 'protocol version'],
    ['half a message', '{', 'not JSON'],
    ['a long one', ' '.repeat(70_000), 'larger than'],
  ])('%s is refused', (_, text, problem) => expect(decoded(text).problem).toContain(problem));
});

it('of two coordinators the gateways follow the later, and the earlier takes over when that one stops', async () => {
  const fleet = await fleetOf(KEYS);
  await fleet.runTo(0.5);
  const later = await fleet.startCoordinator();
  await fleet.runTo(2.5);
  expect([fleet.coordinator.isStandingBy, later.isStandingBy]).toEqual([true, false]);
  expect(fleet.log.lines.filter(({ msg }) => msg.includes('another coordinator'))).not.toEqual([]);
  later.stop();
  await fleet.runTo(4.5);
  expect(fleet.outcomes.map(({ step }) => step - fleet.scenario.firstStep)).toEqual([0, 1, 2, 3, 4]);
  expect(new Set(fleet.states())).toEqual(new Set(['following']));
});

it.each(['broker-down', 'coordinator-down'])(
  '%s for some seconds, at any moment of the lead, still ends in a commit',
  async (kind) => {
    for (const secondsBefore of [61, 60, 59, 58, 57, 56, 55]) {
      // Late messages stretch the rounds out, so that the outage can fall between them.
      const faults = [
        { kind, from: at(30 - secondsBefore / 60), minutes: 0.25 },
        { kind: 'late-messages', seconds: 0.4 },
      ];
      const { steps, coordinated } = await simulate({ ...KEYS, steps: 2, faults });
      expect(steps[1]).toMatchObject({
        silent: 0,
        unconfirmed: 0,
        plannedKw: expect.closeTo(coordinated.demandKw[1], 2),
      });
    }
  },
);

it('a survey of the live fleet touches no plan and no battery', async () => {
  const keys = { ...KEYS, tube: [{ upperKw: 0.1 }] };
  const [fleet, undisturbed] = [await fleetOf(keys), await fleetOf(keys)];
  await fleet.runTo(0.5);
  const [survey] = await Promise.all([fleet.coordinator.survey([0, 0.5, 1]), fleet.runTo(3)]);
  await undisturbed.runTo(0.5);
  await undisturbed.runTo(3);
  for (const [n, { demandKw }] of undisturbed.outcomes.entries())
    expect(largestDifference(demandKw, fleet.outcomes[n].demandKw)).toBeLessThan(1e-9);
  expect(fleet.outcomes).toHaveLength(4);
  expect(fleet.meanGridKw()).toBeCloseTo(undisturbed.meanGridKw(), 9);
  expect(survey.points[1].cost).toBeCloseTo(fleet.outcomes[1].cost, 2);
  expect(survey.room.highestKw - survey.room.lowestKw).toBeCloseTo(10, 3);
});

it('a survey gives way to the real plan', async () => {
  const fleet = await fleetOf(KEYS);
  await fleet.runTo(1 - 61 / 1800);
  const [survey] = await Promise.all([fleet.coordinator.survey([0.5]), fleet.runTo(1)]);
  expect(survey).toBeUndefined();
  expect(fleet.outcomes[1]).toMatchObject({ gateways: 4, unconfirmed: [] });
});

it('a release frees every battery at once, and holds until it is lifted', async () => {
  const fleet = await fleetOf(KEYS);
  const forced = () => fleet.homes.filter(({ plant }) => plant.state.lowestKw > -Infinity).length;
  await fleet.runTo(0.99);
  expect(forced()).toBe(4);
  fleet.policy.released = true;
  fleet.coordinator.announceRelease();
  await fleet.runTo(0.99);
  expect(forced()).toBe(0);
  await fleet.runTo(2.5);
  expect([forced(), ...new Set(fleet.states())]).toEqual([0, 'released']);
  fleet.policy.released = false;
  await fleet.runTo(3);
  expect(forced()).toBe(4);
});
