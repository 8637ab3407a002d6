import { describe, expect, it } from 'vitest';
import { MAX_RELEASE_ENTRIES } from '../../../shared/protocol/messages.ts';
import { ReleaseLog } from '../../../shared/protocol/release-log.ts';
import { at } from '../../support/scenarios.ts';
import { ACTOR, serviceRig } from './support.ts';

const FLEETS = [
  ['a flat fleet', {}],
  ['a shard', { isSharded: true }],
];
const FIRST_VERSION = ['gateways of version 0.1.0', { isFirstVersion: (id) => id !== 'north' }];

/** A leader that steers every battery, ten minutes into the first step. */
async function steered(options, keys, start) {
  const rig = await serviceRig(keys, options);
  const leader = await rig.start(start);
  await rig.to(10);
  expect(rig.forced()).toBe(3);
  return { rig, leader };
}

describe.for([...FLEETS, FIRST_VERSION])('with %s', ([, options]) => {
  it('a standby learns of a release, keeps it on disk, and holds it when it takes over', async () => {
    const { rig, leader: standby } = await steered(options);
    const leader = await rig.start();
    await rig.to(40);
    leader.setReleased(true, ACTOR);
    await rig.to(41);
    leader.kill();
    await rig.to(100);
    expect([standby.coordinator.isStandingBy, standby.policy.released, rig.forced()]).toEqual([false, true, 0]);
    expect(standby.store.audit(99, 1)).toMatchObject([{ action: 'release', actor: 'another coordinator' }]);
    standby.kill();
    expect((await rig.start({ stateDir: standby.stateDir, isCutOff: true })).policy.released).toBe(true);
  });

  it('a coordinator that starts after the leader has died learns of the release from the gateways', async () => {
    const { rig, leader } = await steered(options);
    leader.setReleased(true, ACTOR);
    await rig.to(11);
    leader.kill();
    const spare = await rig.start();
    await rig.to(31);
    expect([spare.policy.released, rig.forced()]).toEqual([true, 0]);
    spare.setReleased(false, ACTOR);
    await rig.to(61);
    expect(rig.forced()).toBe(3);
  });

  it('a release is obeyed at once after a restart with the clock set back', async () => {
    const { rig, leader } = await steered(options, { forecast: 'learned' }, { skewMs: 86_400_000 });
    leader.kill();
    (await rig.start({ stateDir: leader.stateDir })).setReleased(true, ACTOR);
    await rig.to(10.1);
    expect(rig.forced()).toBe(0);
  });

  it('a standby that slept through the resume hears of it from the leader, and frees no battery', async () => {
    const { rig, leader: stale } = await steered(options);
    const leader = await rig.start();
    stale.setReleased(true, ACTOR);
    await rig.to(11);
    stale.kill();
    leader.setReleased(false, ACTOR);
    await rig.to(40);
    const back = await rig.start({ stateDir: stale.stateDir });
    await rig.to(42);
    expect([back.policy.released, leader.policy.released, rig.forced()]).toEqual([false, false, 3]);
  });

  it('a resume on the leader also ends the release on the standby', async () => {
    const { rig, leader: standby } = await steered(options);
    const leader = await rig.start();
    leader.setReleased(true, ACTOR);
    await rig.to(40);
    leader.setReleased(false, ACTOR);
    await rig.to(41);
    leader.kill();
    await rig.to(91);
    expect([standby.policy.released, rig.forced()]).toEqual([false, 3]);
  });
});

describe.for(FLEETS)('with %s', ([, options]) => {
  it('a standby that slept through the resume does not bring the release back', async () => {
    const { rig, leader: stale } = await steered(options);
    stale.setReleased(true, ACTOR);
    await rig.to(11);
    stale.kill();
    const leader = await rig.start();
    await rig.to(12);
    leader.setReleased(false, ACTOR);
    await rig.to(40);
    leader.kill();
    const back = await rig.start({ stateDir: stale.stateDir });
    for (const minutes of [40.1, 42, 61]) {
      await rig.to(minutes);
      expect([back.policy.released, rig.forced()]).toEqual([false, 3]);
    }
  });

  it('a release on a coordinator that knows nothing yet outlasts the resumes that it then hears of', async () => {
    const { rig, leader } = await steered(options, { forecast: 'learned' }, { skewMs: 86_400_000 });
    for (const released of [true, false, true, false]) leader.setReleased(released, ACTOR);
    await rig.to(40);
    leader.kill();
    const spare = await rig.start();
    spare.setReleased(true, ACTOR);
    for (const minutes of [40.1, 91]) {
      await rig.to(minutes);
      expect([spare.policy.released, rig.forced()]).toEqual([true, 0]);
    }
  });

  it('late copies of all that was ever sent neither bring a release back nor undo one', async () => {
    const rig = await serviceRig({}, options);
    const copies = [];
    rig.down = (id, message) => copies.push(() => rig.links[id].tell(message)) && [message];
    rig.up = (id, message) => copies.push(() => rig.links[id].inject(message)) && [message];
    const leader = await rig.start();
    for (const [minutes, released] of [
      [1, true],
      [2, false],
      [33, true],
    ]) {
      await rig.to(minutes);
      leader.setReleased(released, ACTOR);
      await rig.to(minutes + (released ? 0.5 : 29));
      for (const repeat of copies.toReversed()) repeat();
      await rig.to(minutes + (released ? 0.9 : 30));
      expect([leader.policy.released, rig.forced()]).toEqual([released, released ? 0 : 3]);
    }
  });

  it('the operator sees who has not confirmed, until that gateway reconnects and hears of it', async () => {
    const { rig, leader } = await steered(options);
    expect(leader.gateways.releaseProgress()).toBeNull();
    rig.wiring.disconnect('sim-2')();
    leader.setReleased(true, ACTOR);
    await rig.to(10.1);
    const named = options.isSharded ? { id: 'north', gateways: ['sim-2'] } : { id: 'sim-2', gateways: [] };
    const unconfirmed = [{ ...named, homes: 1, plansEnd: at(120) }];
    expect(leader.gateways.releaseProgress()).toEqual({
      confirmedHomes: 2,
      unconfirmedHomes: 1,
      unconfirmed,
      plansEnd: at(120),
    });
    expect(rig.forced()).toBe(1);
    rig.wiring.connect('sim-2');
    await rig.to(10.2);
    expect([leader.gateways.releaseProgress().confirmedHomes, rig.forced()]).toEqual([3, 0]);
  });

  it('a revoked gateway or aggregator lets go, and one that is only cut off does not', async () => {
    const { rig } = await steered(options);
    const id = options.isSharded ? 'north' : 'sim-1';
    rig.top.disconnect(id)();
    await rig.to(11);
    expect(rig.forced()).toBe(3);
    rig.top.revoke(id);
    await rig.to(11.1);
    expect(rig.forced()).toBe(options.isSharded ? 0 : 2);
  });
});

it.for([FLEETS[0], FIRST_VERSION])(
  'with %s, the confirmation of an earlier release does not count',
  async ([, options]) => {
    const { rig, leader } = await steered(options);
    leader.setReleased(true, ACTOR);
    await rig.to(11);
    expect(leader.gateways.releaseProgress().confirmedHomes).toBe(3);
    leader.setReleased(false, ACTOR);
    await rig.to(29.5);
    rig.up = (id, message) => (id === 'sim-1' ? [] : [message]);
    await rig.to(31);
    leader.setReleased(true, ACTOR);
    await rig.to(32);
    expect(leader.gateways.releaseProgress().unconfirmed).toMatchObject([{ id: 'sim-1', plansEnd: at(150) }]);
  },
);

it('a gateway that cannot hand its battery back does not confirm', async () => {
  const { rig, leader } = await steered({}, { faults: [{ kind: 'writes-refused', homes: [1], from: at(10) }] });
  leader.setReleased(true, ACTOR);
  await rig.to(10.5);
  expect(leader.gateways.releaseProgress().unconfirmed).toMatchObject([{ id: 'sim-1' }]);
});

it('a release outlasts a power cut of every gateway and the loss of the coordinator', async () => {
  const { rig, leader } = await steered({}, { faults: [{ kind: 'power-cut', from: at(12), minutes: 3 }] });
  leader.setReleased(true, ACTOR);
  await rig.to(11);
  leader.kill();
  await rig.to(20);
  const spare = await rig.start();
  await rig.to(31);
  expect([spare.policy.released, rig.forced()]).toEqual([true, 0]);
});

it('one gateway can neither release nor resume a running fleet', async () => {
  const { rig, leader } = await steered();
  const claim = (releases) => (id, message) => [
    id === 'sim-1' && message.type === 'status' ? { ...message, releases } : message,
  ];
  rig.up = claim([[7, 1]]);
  await rig.to(31);
  expect([leader.policy.released, rig.forced()]).toEqual([false, 3]);
  leader.setReleased(true, ACTOR);
  rig.up = claim(leader.coordinator.pool.releases.entries.map(([id, count]) => [id, count + 1]));
  await rig.to(61);
  expect([leader.policy.released, rig.forced()]).toEqual([true, 0]);
});

it('a standby follows the release and the resume of a leader of version 0.1.0', async () => {
  const { rig, leader: standby } = await steered();
  const { broadcast } = await rig.top.coordinatorLink();
  const [run, step] = [1000 * rig.clock.nowMs(), standby.step + 1];
  const open = { v: 1, type: 'open', run, step, stepMinutes: 30, horizon: 4, householdWeight: 0, timeMs: run / 1000 };
  const release = { v: 1, type: 'release', run, plan: 0 };
  const resumed = { ...open, plan: 0, released: false };
  for (const [n, [message, released]] of [
    [release, true],
    [resumed, false],
    [release, false],
  ].entries()) {
    broadcast(message);
    await rig.to(10.1 + n / 10);
    expect(standby.policy.released).toBe(released);
  }
});

it('a full release log forgets ended releases only', () => {
  const log = new ReleaseLog([[0, 1]]);
  for (let id = 1; id < 40; id++) log.merge([[id, 2]]);
  expect([log.entries.length, log.isReleased, log.countOf(39)]).toEqual([MAX_RELEASE_ENTRIES, true, 2]);
});
