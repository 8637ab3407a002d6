import { describe, expect, it } from 'vitest';
import { seededRandom } from '../../../shared/random.ts';
import { at } from '../../support/scenarios.ts';
import { serviceRig } from './support.ts';

const losing = (isLost) => (id, message) => (isLost(id, message) ? [] : [message]);
const SILENT_INVERTER = (minutes) => ({ faults: [{ kind: 'inverter-silent', homes: [1], from: at(minutes) }] });
const pause = (rig, paused) => rig.homes[0].gateway().setOverrides({ paused });

describe('what is shown', () => {
  it('a gateway appears when it connects, and is gone when its will arrives', async () => {
    const rig = await serviceRig();
    await rig.to(-1);
    rig.wiring.disconnect('sim-1');
    const service = await rig.start();
    await rig.to(5);
    expect(service.row('sim-1')).toBeUndefined();
    rig.wiring.connect('sim-1');
    await rig.to(5);
    expect(service.row('sim-1')).toMatchObject({ state: 'waiting', connected: true, old: false, lastHeard: at(5) });
    rig.wiring.disconnect('sim-1')();
    await rig.to(5);
    expect(service.row('sim-1')).toMatchObject({ state: 'gone', connected: false });
  });

  it('a late will does not end a newer connection', async () => {
    const rig = await serviceRig();
    const service = await rig.start();
    await rig.to(5);
    const publishWill = rig.wiring.disconnect('sim-1');
    rig.wiring.connect('sim-1');
    await rig.to(5.1);
    publishWill();
    await rig.to(5.1);
    expect(service.row('sim-1')).toMatchObject({ state: 'following', connected: true, old: false });
  });

  it.for([false, true])('a status between offer and commit stays (version 0.1.0: %s)', async (isFirstVersion) => {
    const rig = await serviceRig({}, { isFirstVersion: () => isFirstVersion });
    const service = await rig.start();
    await rig.to(29.1);
    rig.up = losing((id, { type }) => id === 'sim-2' && type === 'confirm');
    await rig.to(59.1);
    await pause(rig, true);
    await rig.to(60.1);
    expect([service.outcome.unconfirmed, service.row('sim-1').state]).toEqual([['sim-2'], 'paused']);
  });

  it('no status from before a restart beats one from after it', async () => {
    const rig = await serviceRig({ faults: [{ kind: 'power-cut', homes: [1], from: at(10), minutes: 2 }] });
    const copies = [];
    rig.up = (id, message) =>
      id === 'sim-1' && message.type === 'status' && copies.push(message) ? [message] : [message];
    const service = await rig.start();
    await rig.to(13);
    rig.down = () => [];
    expect(copies.map(({ state }) => state)).toContain('following');
    for (const copy of copies.toReversed()) {
      rig.links['sim-1'].inject(copy);
      await rig.to(13);
      expect(service.row('sim-1').state).toBe('waiting');
    }
  });

  it('after a restart of the coordinator or the broker, states are old until their gateways answer', async () => {
    const rig = await serviceRig();
    const first = await rig.start();
    await rig.to(5);
    first.kill();
    rig.up = losing((id) => id === 'sim-1');
    const service = await rig.start({ stateDir: first.stateDir });
    await rig.to(5.1);
    expect(service.row('sim-1')).toMatchObject({ old: true, connected: null, lastHeard: null });
    expect(service.row('sim-2')).toMatchObject({ old: false, state: 'following' });
    rig.up = losing((id) => id === 'sim-2');
    rig.wiring.reconnectCoordinators();
    await rig.to(5.1);
    expect(service.gateways.list().map(({ old }) => old)).toEqual([false, true, false]);
  });

  it('on a sound link no state is ever old, on the leader or a standby, for one status in 90 s to each', async () => {
    const rig = await serviceRig();
    const standby = await rig.start();
    await rig.to(1);
    const leader = await rig.start();
    await rig.to(32);
    let statuses = 0;
    rig.up = (id, message) => (id === 'sim-1' && message.type === 'status' && ++statuses ? [message] : [message]);
    for (let minutes = 32; minutes < 92; minutes += 0.25) {
      await rig.to(minutes);
      expect([...standby.gateways.list(), ...leader.gateways.list()].filter(({ old }) => old)).toEqual([]);
    }
    expect(statuses).toBeOneOf([79, 80]);
  });

  it.for([1, 2, 3, 4])(
    'with messages lost, late and repeated, a state is true or old in two minutes (seed %d)',
    async (seed) => {
      const random = seededRandom(seed);
      const rig = await serviceRig();
      const spoil = (deliver) => (id, message) => {
        if (random() < 0.4) rig.clock.after(400_000 * random(), () => rig.links[id][deliver](message));
        return random() < 0.3 ? [] : [message];
      };
      Object.assign(rig, { up: spoil('inject'), down: spoil('tell') });
      const service = await rig.start();
      // Two entries for each quarter of a minute.
      const truths = ['waiting', 'following'];
      let [isConnected, freshRows] = [true, 0];
      for (let minutes = 1; minutes < 90; minutes += 0.25) {
        await rig.to(minutes);
        truths.push(isConnected ? rig.states()[0] : 'gone');
        const row = service.row('sim-1');
        if (row && !row.old && ++freshRows) expect(truths.slice(-17)).toContain(row.state);
        const draw = random();
        if (draw < 0.08) await pause(rig, random() < 0.5);
        else if (draw < 0.2 && !isConnected) isConnected = !rig.wiring.connect('sim-1');
        else if (draw > 0.97 && isConnected)
          isConnected = !rig.clock.after(200_000 * random(), rig.wiring.disconnect('sim-1'));
        truths.push(isConnected ? rig.states()[0] : 'gone');
      }
      expect(freshRows).toBeGreaterThan(50);
    },
  );
});

describe('what is counted', () => {
  /** The demand that the last plan counts for the homes, less their forecast. */
  const countedKw = ({ outcome }) => outcome.homes * (outcome.demandKw[0] - outcome.netKw[0]);
  const plannedKw = (home) => home.gateway().plan.powerKw[0];

  it.for([false, true])('a home that has let go is not counted on its old plan (shard: %s)', async (isSharded) => {
    const rig = await serviceRig(SILENT_INVERTER(10), { isSharded });
    const service = await rig.start();
    await rig.to(31);
    expect(rig.homes[0].gateway().plan?.powerKw[1] ?? 1).toBeGreaterThan(0.1);
    const { roster } = service.coordinator.pool;
    if (!isSharded) expect(service.row('sim-1')).toMatchObject({ state: 'fault', missedPlan: true });
    const expectedKw = plannedKw(rig.homes[1]) + plannedKw(rig.homes[2]);
    expect([roster.members.size, countedKw(service)]).toEqual([isSharded ? 1 : 3, expect.closeTo(expectedKw, 2)]);
  });

  it('an aggregator repeats a commit for as long as a coordinator would', async () => {
    const rig = await serviceRig({}, { isSharded: true });
    const untilMs = rig.clock.nowMs() + 45_000;
    rig.down = losing((id, { type }) => id !== 'north' && type === 'commit' && rig.clock.nowMs() < untilMs);
    const service = await rig.start();
    await rig.to(1);
    expect([service.outcome.unconfirmed, rig.forced()]).toEqual([[], 3]);
  });

  it('an aggregator confirms only what all its homes have, and says how many have not', async () => {
    const rig = await serviceRig({}, { isSharded: true });
    rig.down = losing((id, { type }) => id === 'sim-2' && type === 'commit');
    const service = await rig.start();
    await rig.to(1);
    expect(service.outcome).toMatchObject({ unconfirmed: ['north'], unconfirmedHomes: 1 });
    expect(service.row('north').reason).toContain('1 unconfirmed');
    expect(service.alarms().map(({ name }) => name)).toContain('unconfirmed');
  });

  it('an aggregator asks for offers for as long as a coordinator would', async () => {
    const rig = await serviceRig({}, { isSharded: true });
    const untilMs = rig.clock.nowMs() + 20_000;
    rig.down = losing((id) => id !== 'north' && rig.clock.nowMs() < untilMs);
    await rig.start();
    await rig.to(1);
    expect(rig.forced()).toBe(3);
  });

  it("a shard's measurement covers only the homes that measured", async () => {
    const rig = await serviceRig({}, { isSharded: true });
    const service = await rig.start();
    await rig.to(1);
    rig.up = losing((id) => id === 'sim-1');
    await rig.to(31);
    expect([service.outcome.homes, service.outcome.measured.homes]).toEqual([3, 2]);
  });
});
