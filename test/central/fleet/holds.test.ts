import { describe, expect, it } from 'vitest';
import { gatewayRig } from '../../support/gateway.ts';
import { ACTOR, serviceRig } from './support.ts';

const [RELEASE, EXCLUDE, RESUME] = ['released', 'excluded', null].map((hold) => ({ hold, note: '' }));
const isForced = ({ plant }) => plant.state.lowestKw > -Infinity;
const alarmsOf = (service) => service.alarms().map(({ name }) => name);

async function steering(options = {}, keys = {}) {
  const rig = await serviceRig(keys, options);
  const service = await rig.start();
  await rig.to(5);
  expect(rig.forced()).toBe(rig.homes.length);
  return { rig, service, id: 'sim-1', home: rig.homes[0] };
}

describe.each([
  ['this version', {}],
  ['version 0.1.0', { isFirstVersion: (id) => id === 'sim-1' }],
])('a gateway of %s', (_, options) => {
  it.each([
    ['released', RELEASE, 3],
    ['excluded', EXCLUDE, 2],
  ])('is %s at once, stays so over a restart of the coordinator, and is resumed', async (state, order, homes) => {
    const { rig, service, id, home } = await steering(options);
    service.gateways.setHold(id, { ...order, note: 'service visit' }, ACTOR);
    await rig.to(5.1);
    expect([isForced(home), rig.forced()]).toEqual([false, 2]);
    const reason = `the operator has ${state} this home: service visit`;
    expect(service.row(id)).toMatchObject({ state, reason, hold: { confirmed: true, by: 'night-shift' } });
    service.kill();
    const next = await rig.start({ stateDir: service.stateDir });
    expect(alarmsOf(next)).not.toContain('hold-unconfirmed');
    await rig.to(65);
    expect(rig.states()).toEqual(['released', 'following', 'following']);
    expect(next.outcome).toMatchObject({ homes, measured: { homes }, silent: [], unconfirmed: [], setAside: [] });
    expect([next.policy.released, next.row(id).state]).toEqual([false, state]);
    expect(alarmsOf(next).filter((name) => !name.startsWith('tube'))).toEqual([]);
    next.gateways.setHold(id, RESUME, ACTOR);
    await rig.to(95);
    expect([rig.forced(), next.outcome.homes, next.row(id).hold]).toEqual([3, 3, null]);
    expect(next.store.audit(99, 9).map(({ action, detail }) => `${action} ${detail}`)).toEqual([
      'resume-home sim-1',
      `${state.replace(/d$/, '')}-home sim-1: service visit`,
    ]);
  });

  it.each([RELEASE, EXCLUDE])(
    'that never hears that it is $hold gets no commit, and raises an alarm',
    async (order) => {
      const { rig, service, id } = await steering(options);
      const commits = [];
      rig.down = (to, message) => {
        if (to === id && message.type === 'commit') commits.push(message);
        return message.type === 'hold' || message.type === 'release' || message.released ? [] : [message];
      };
      service.gateways.setHold(id, order, ACTOR);
      await rig.to(65);
      expect(commits).toEqual([]);
      expect(service.outcome).toMatchObject({ homes: order === RELEASE ? 3 : 2, unconfirmed: [], setAside: [] });
      expect([rig.states()[0], service.row(id).hold.confirmed]).toEqual(['coasting', false]);
      expect(alarmsOf(service)).toContain('hold-unconfirmed');
      rig.down = (_to, message) => [message];
      await rig.to(65.6);
      expect([rig.states()[0], service.row(id).hold.confirmed]).toEqual(['released', true]);
    },
  );

  it('that is held in the middle of the rounds gets no commit', async () => {
    const { rig, service, id } = await steering(options);
    const committed = [];
    rig.down = (to, message) => {
      if (message.type === 'signal' && !service.row(id).hold) service.gateways.setHold(id, RELEASE, ACTOR);
      if (message.type === 'commit') committed.push(to);
      return message.type === 'hold' || message.type === 'release' ? [] : [message];
    };
    await rig.to(30.1);
    expect(committed).toEqual(['sim-2', 'sim-3']);
  });

  it('that is the only one is not taken for a released fleet after a resume and a restart', async () => {
    const { rig, service, id } = await steering(options, { homes: 1 });
    service.gateways.setHold(id, RELEASE, ACTOR);
    await rig.to(6);
    service.gateways.setHold(id, RESUME, ACTOR);
    service.kill();
    const next = await rig.start({ stateDir: service.stateDir });
    await rig.to(35);
    expect([next.policy.released, rig.forced()]).toEqual([false, 1]);
  });
});

it('a coordinator that knows nothing of a hold shows it, and only its operator ends it', async () => {
  const { rig, service, id } = await steering();
  service.gateways.setHold(id, RELEASE, ACTOR);
  await rig.to(6);
  service.kill();
  const other = await rig.start();
  await rig.to(35);
  expect([rig.forced(), other.policy.released]).toEqual([2, false]);
  expect(other.row(id).hold).toMatchObject({ kind: 'released', since: null, confirmed: true });
  other.gateways.setHold(id, RESUME, ACTOR);
  await rig.to(65);
  expect(rig.forced()).toBe(3);
});

it("the fleet's resume does not end a home's hold, nor the home's resume the fleet's release", async () => {
  const { rig, service, id } = await steering();
  for (const each of [id, 'sim-2']) service.gateways.setHold(each, EXCLUDE, ACTOR);
  service.setReleased(true, ACTOR);
  service.gateways.setHold('sim-2', RESUME, ACTOR);
  await rig.to(35);
  expect([rig.forced(), service.gateways.releaseProgress().unconfirmedHomes]).toEqual([0, 0]);
  expect(rig.homes[1].gateway().status.reason).toBe('the operator has released the fleet');
  service.setReleased(false, ACTOR);
  await rig.to(65);
  expect(rig.states()).toEqual(['released', 'following', 'following']);
});

it('a gateway keeps its hold over a restart and a late resume, until a coordinator of version 0.1.0 leads', async () => {
  const rig = await gatewayRig().boot();
  rig.tell({ type: 'hold', seq: 2, hold: 'released', note: 'new\u001bmeter' });
  rig.tell({ type: 'hold', seq: 1, hold: null, note: '' });
  await rig.boot();
  expect(rig.gateway.status).toMatchObject({
    state: 'released',
    reason: 'the operator has released this home: new meter',
  });
  expect(rig.commit([1, 1], { releases: [] })).toMatchObject({ sizeKw: 0, hold: 'released' });
  await rig.to(29);
  expect(rig.forcedKw()).toBeNull();
  rig.commit([1, 1]);
  await rig.to(31);
  expect(rig.gateway.status.state).toBe('following');
});

it.each([false, true])(
  'a gateway is told why it is set aside, though the first notice is lost (shard: %s)',
  async (isSharded) => {
    const { rig, id, home } = await steering({ isSharded });
    let notices = 0;
    rig.down = (_to, message) => (message.type === 'set-aside' && ++notices === 1 ? [] : [message]);
    rig.up = (from, message) => [from === id && message.type === 'offer' ? { ...message, weight: 900 } : message];
    await rig.to(33);
    expect(home.gateway().status.setAsideFor).toBe('its weight does not fit its size');
    rig.up = (_from, message) => [message];
    await rig.to(61);
    expect([home.gateway().status.setAsideFor, rig.forced()]).toEqual([null, 3]);
    expect(notices).toBeLessThan(27);
  },
);
