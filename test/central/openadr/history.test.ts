import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Pager } from '../../../central/openadr/pager.ts';
import { hasMaterial } from '../../support/material.ts';
import { startServer } from './server.ts';
import { at, clientOf, eventOf, iso, stamps } from './support.ts';

const past = (count, more = () => ({})) =>
  Array.from({ length: count }, (_, n) => {
    const minutes = -60 * (count - n);
    const intervalPeriod = { start: iso(minutes), duration: 'PT30M' };
    return eventOf(`old-${n}`, [1], { ...stamps(minutes), intervalPeriod, ...more(n) });
  });

describe.skipIf(!hasMaterial)('a server with years of finished events', () => {
  async function serverWith(events, version = '3.1') {
    return Object.assign(await startServer(version), { events, isStrict: false });
  }

  it.each([
    ['3.1', 'by priority, newest first', {}],
    ['3.0', 'oldest first', { order: () => 0 }],
  ])('of %s, listed %s, sends them once, and a new limit is followed within a poll', async (version, _, order) => {
    const vtn = await serverWith(
      past(5100, (n) => ({ priority: Math.floor(n / 1700) })),
      version,
    );
    Object.assign(vtn, order);
    const { client, clock, pass, uppers } = clientOf(vtn, version);
    await pass(0);
    vtn.events.push(eventOf('new', [10], { ...stamps(0), priority: 1 }));
    await pass();
    expect([client.problem, ...uppers(1)]).toEqual([undefined, 10]);
    expect(client.snapshot().events.length).toBeLessThan(30);
    client.stop();

    const restarted = clientOf(vtn, version, {}, clock);
    restarted.client.restore(JSON.parse(JSON.stringify(client.snapshot())));
    vtn.served = 0;
    await pass(0);
    expect(vtn.served).toBeLessThan(250);
    vtn.events.pop();
    await pass();
    expect(restarted.uppers(1)).toEqual([undefined]);
  });

  it('is read over several polls when they are large, with an alarm, and with no event taken as cancelled', async () => {
    const vtn = await serverWith([eventOf('known', [10])]);
    vtn.order = () => 0;
    const { client, pass, uppers } = clientOf(vtn, '3.1');
    await pass(0);
    const eventName = 'x'.repeat(70_000);
    vtn.events = [...past(2100, () => ({ eventName })), ...vtn.events, eventOf('new', [20, 20])];
    while (!client.problem) await pass(0.005);
    expect([client.problem, ...uppers(2)]).toEqual([expect.stringMatching(/still being read/), 10, undefined]);
    await pass(0.05);
    expect([client.problem, ...uppers(2)]).toEqual([undefined, 10, 20]);
  });

  it('is read again in turns, so that an old event that an edit brings back is followed', async () => {
    const vtn = await serverWith(past(300));
    const { pass, uppers } = clientOf(vtn, '3.1', { pollSeconds: 600 });
    await pass(0);
    vtn.events[100] = { ...vtn.events[100], ...eventOf('old-100', [7, 7, 7]) };
    await pass(40);
    expect(uppers(3)).toEqual([7, 7, 7]);
  });
});

describe('a pager', () => {
  async function currentOf(pager, list, nowMs) {
    const taken = [];
    const take = (item) => taken.push(item) && item.endMs;
    await pager.read({ fetch: async (skip, n) => list.slice(skip, skip + n), take, mustPause: () => false }, nowMs);
    return taken.filter(({ endMs }) => endMs > nowMs);
  }
  const listOf = (count, endMs) => Array.from({ length: count }, (_, n) => ({ id: `e${n}`, endMs }));

  it('finds every current event, wherever one is added or any is deleted', async () => {
    const change = fc.record({ place: fc.nat(3000), kind: fc.constantFrom('current', 'old', 'delete') });
    const agrees = async (count, changes) => {
      const [pager, list] = [new Pager(), listOf(count, 0)];
      for (const [n, { place, kind }] of changes.entries()) {
        const index = place % (list.length + 1);
        if (kind === 'delete') list.splice(index, 1);
        else list.splice(index, 0, { id: `n${n}`, endMs: kind === 'old' ? 0 : Infinity });
        expect(await currentOf(pager, list, at(0))).toEqual(list.filter(({ endMs }) => endMs > 0));
      }
    };
    const property = fc.asyncProperty(fc.nat(3000), fc.array(change, { minLength: 8 }), agrees);
    await fc.assert(property, { seed: 1, numRuns: 100 });
  });

  it('does not skip what a fast clock took for old', async () => {
    const [pager, list] = [new Pager(), listOf(2200, at(60))];
    expect(await currentOf(pager, list, at(1e6))).toEqual([]);
    expect(await currentOf(pager, list, at(0))).toHaveLength(2200);
  });
});
