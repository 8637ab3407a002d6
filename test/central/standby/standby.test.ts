import { cpSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { ROUTES } from '../../../central/api/server.ts';
import { coordinatorConfigOf } from '../../../central/config.ts';
import { seededRandom } from '../../../shared/random.ts';
import { scratch } from '../../support/files.ts';
import { receiver } from '../../support/webhook.ts';
import { ACTOR } from '../fleet/support.ts';
import { pairRig } from './support.ts';

const editOf = (upperKw) => ({ fromMs: 0, untilMs: null, upperKw, per: 'home' });
const uppersOf = ({ policy }) => policy.tube.edits.map(({ upperKw }) => upperKw);

async function pair(config = {}) {
  const rig = await pairRig();
  return Object.assign(rig, { main: await rig.join('main', config), spare: await rig.join('spare', config) });
}

describe('a standby', () => {
  it('has each change by the time it is answered, and plans with them all when the leader dies', async () => {
    const { main, spare, to, states, apiOf } = await pair();
    await to(1);
    const [call, ask] = [await apiOf(main), await apiOf(spare)];
    for (const change of [
      ['PUT', 'preference', { kappa: 0.01 }],
      ['POST', 'tube/edits', { lowerKw: 3, per: 'home' }],
      ['POST', 'firm/tube/edits', { upperKw: 9, per: 'home' }],
      ['PUT', 'feeder-list', { feeders: [{ name: 'Mühlweg', gateways: ['sim-1'], upperKw: 5 }] }],
      ['POST', 'feeders/Mühlweg/tube/edits', { upperKw: 1 }],
      ['PUT', 'gateways/sim-3/hold', { hold: 'excluded', note: 'moved' }],
    ]) {
      const { status, body } = await call(...change);
      expect([change[1], status, body.warnings?.filter((text) => /standby/.test(text))]).toEqual([change[1], 200, []]);
      expect(spare.standby.status.partners).toEqual([{ name: 'main', leads: true, sameSettings: true }]);
    }
    for (const path of ['tube', 'firm/tube', 'feeder-list', 'feeders/Mühlweg/tube', 'audit'])
      expect(JSON.stringify((await ask('GET', path)).body).replace(/"time":".*?"/g, '')).toBe(
        JSON.stringify((await call('GET', path)).body).replace(/"time":".*?"/g, ''),
      );
    expect([spare.plans, spare.alarms(), main.alarm('rival')]).toEqual([0, [], undefined]);

    main.kill();
    await to(31);
    expect(spare.outcome).toMatchObject({ kappa: 0.01, homes: 2, feeders: [{ name: 'Mühlweg' }] });
    expect(spare.outcome.feeders[0].demandKw[0]).toBeCloseTo(1, 1);
    expect(states()).toEqual(['following', 'following', 'released']);
    expect(spare.alarm('standby')).toContain('spare is the only coordinator');
    expect(spare.alarm('no-plan')).toBeUndefined();
  });

  it('refuses every change but a release, and so does a leader that is cut off', async () => {
    const { main, spare, to, pass, forced, apiOf } = await pair();
    await to(1);
    const call = await apiOf(spare);
    const changing = ROUTES.filter(({ method, onStandby }) => method !== 'GET' && !onStandby);
    expect(changing.length).toBeGreaterThan(20);
    for (const { method, path } of changing) {
      const { status, body } = await call(method, path.replace(/\{\w+\}/g, '1'), {});
      expect([path, status, body.error]).toEqual([path, 409, 'spare stands by; make the change on main, which leads']);
    }
    expect((await call('PUT', 'release', { released: true })).status).toBe(200);
    await pass(10);
    expect([forced(), main.policy.released]).toEqual([0, true]);
    expect((await call('PUT', 'release', { released: false })).status).toBe(409);

    main.isCutOff = true;
    await pass(14);
    expect([main.standby.refusal, spare.standby.refusal]).toEqual([expect.stringContaining('not hear'), undefined]);
    await to(32);
    expect([forced(), spare.policy.released]).toEqual([0, true]);
  });

  it.each([600, 61, 59, 57, 20])('misses no plan if the leader loses power %i s before the step', async (seconds) => {
    const { main, to, states } = await pair();
    await to(30 - seconds / 60);
    main.kill();
    await to(30.5);
    expect(new Set(states())).toEqual(new Set(['following']));
  });

  it('does not take over because its own link is silent', async () => {
    const { main, spare, pass } = await pair();
    for (const isCutOff of [true, false]) {
      spare.isCutOff = isCutOff;
      await pass(40);
      expect([main, spare].map(({ standby }) => standby.status.leads)).toEqual([true, false]);
    }
  });

  it('forgets the homes that were forgotten while it was away, and history past its retention', async () => {
    const { main, spare, to, join, homes } = await pair();
    await to(1);
    spare.kill();
    for (const n of [2, 3]) {
      await homes[n - 1].gateway().stop();
      main.gateways.forget(`sim-${n}`, ACTOR);
    }
    const [row] = main.store.steps(0, Infinity);
    const back = await join('spare', { stateDir: spare.stateDir, history: { retentionDays: 1 } });
    back.store.putStep({ ...row, timeMs: row.timeMs - 3 * 864e5 });
    await to(32);
    expect(back.gateways.list().map(({ id }) => id)).toEqual(['sim-1']);
    expect(back.store.firstStepFrom(0)).toBe(row.timeMs);
  });

  it('names itself to the webhook, and cannot stop a leader whose database fails', async () => {
    const hook = await receiver();
    const { main, spare, to } = await pair({ webhook: { url: hook.url } });
    await spare.webhook.test();
    expect(hook.taken).toMatchObject([{ coordinator: 'spare', text: expect.stringContaining('spare (standing by)') }]);
    main.store.firstStepFrom = () => {
      throw new Error('disk I/O error');
    };
    await to(31);
    expect([main.plans, spare.alarm('standby')]).toEqual([2, expect.stringContaining('cannot copy from main')]);
  });

  it('stays the leader when the other comes back, which then has the steps that it missed', async () => {
    const { main, spare, to, join, homes } = await pair();
    await to(61);
    main.kill();
    await homes[2].gateway().stop();
    await to(121);
    expect(spare.outcome).toMatchObject({ homes: 3 });
    const back = await join('main', { stateDir: main.stateDir });
    await to(151);
    expect([back.plans, back.standby.status.leads, spare.alarm('rival')]).toEqual([0, false, undefined]);
    const rows = spare.store.steps(0, Infinity).slice(-6);
    expect(rows.map(({ plannedKw, measuredKw }) => [plannedKw !== null, measuredKw !== null].join())).toEqual([
      ...Array(5).fill('true,true'),
      'true,false',
    ]);
    expect(back.store.steps(0, Infinity)).toEqual(spare.store.steps(0, Infinity));
    const standingsOf = ({ store }) =>
      store.homeSteps.between(0, Infinity).map(({ records }) => records.find(({ id }) => id === 'sim-1').standing);
    for (const each of [spare, back])
      expect(standingsOf(each).slice(-5)).toEqual([...Array(4).fill('available'), 'unreported']);
    expect(back.store.homeSteps.between(0, Infinity)).toEqual(spare.store.homeSteps.between(0, Infinity));
  });

  it("gets a large upload, a year's history and an earlier release's settings over a lossy link", async () => {
    const rig = await pairRig();
    const solo = await rig.start();
    const windows = Array.from({ length: 20_000 }, (_, n) => ({
      ...editOf(Math.sin(n) + 9),
      ...{ fromMs: n * 6e7, untilMs: (n + 1) * 6e7 },
    }));
    solo.policy.tube.setUpload({ name: 'large.csv', by: 'night-shift', per: 'home', windows }, ACTOR);
    await rig.to(1);
    const [row] = solo.store.steps(0, Infinity).slice(-1);
    for (let n = 1; n <= 365; n++) solo.store.putStep({ ...row, timeMs: row.timeMs - n * 864e5 });
    solo.store.putState('stamps', undefined);
    solo.kill();

    const random = seededRandom(1);
    rig.drops = ({ type }) => type !== 'heartbeat' && random() < 0.3;
    const empty = await rig.join('spare');
    const main = await rig.join('main', { stateDir: solo.stateDir });
    await rig.to(5);
    expect(empty.standby.status.leads).toBe(true);
    expect(empty.policy.tube.upload).toEqual(main.policy.tube.upload);
    expect(empty.policy.tube.upload.windows).toHaveLength(20_000);
    expect(empty.store.steps(0, Infinity)).toEqual(main.store.steps(0, Infinity));
  });
});

describe('two that ran apart', () => {
  it('keep the changes of both, and say so where one replaces another', async () => {
    const { main, spare, join, pass } = await pair();
    main.policy.tube.addEdit(editOf(1), ACTOR);
    await pass(1);
    spare.kill();
    main.policy.choose(0.3, ACTOR);
    main.policy.tube.addEdit(editOf(2), ACTOR);
    main.kill();
    const alone = await join('spare', { stateDir: spare.stateDir });
    alone.policy.tube.addEdit(editOf(3), ACTOR);
    const back = await join('main', { stateDir: main.stateDir });
    for (const each of [alone, back]) expect([each.policy.preference, uppersOf(each)]).toEqual([0.3, [1, 3]]);
    expect(back.alarm('standby-loss')).toMatch(/lost: add-edit by night-shift \(at most 2 kW.* did not reach spare/);
    expect(alone.alarm('standby-loss')).toBeUndefined();
  });

  it('report no loss after an ordinary takeover, even by a clock that is an hour behind', async () => {
    const rig = await pairRig();
    const [main, spare] = [await rig.join('main'), await rig.join('spare', { skewMs: -3_600_000 })];
    main.policy.tube.addEdit(editOf(1), ACTOR);
    await rig.pass(70);
    expect(main.alarm('standby')).toContain('3600 s apart');
    const stateDir = scratch();
    cpSync(main.stateDir, stateDir, { recursive: true });
    main.kill();
    await rig.pass(14);
    spare.policy.tube.replaceEdits([editOf(2)], ACTOR);
    const back = await rig.join('main', { stateDir });
    expect([uppersOf(back), back.standby.copier.loss]).toEqual([[2], undefined]);
  });

  it('have one leader again as soon as they hear each other', async () => {
    const { main, spare, pass, to, states } = await pair();
    main.isCutOff = true;
    await pass(14);
    expect([main, spare].map(({ standby }) => standby.status.leads)).toEqual([true, true]);
    main.isCutOff = false;
    await pass(2);
    expect([main, spare].map(({ standby }) => standby.status.leads)).toEqual([false, true]);
    await to(31);
    expect(new Set(states())).toEqual(new Set(['following']));
  });

  it('keep the later leader, if the earlier one knew that it had lost the broker', async () => {
    const { main, spare, pass } = await pair();
    for (const isCutOff of [true, false]) {
      Object.assign(main, { isCutOff }).parts.brokerProblem = () => (isCutOff ? 'it does not answer' : undefined);
      await pass(14);
      expect([main, spare].map(({ standby }) => standby.status.leads)).toEqual([false, true]);
    }
  });

  it('still give the fleet its plans if the broker comes back without their topic, and raise alarms', async () => {
    const rig = await pair();
    const { main, spare } = rig;
    rig.drops = () => true;
    for (const problem of ['it does not answer', undefined]) {
      for (const { parts } of [main, spare]) parts.brokerProblem = () => problem;
      await rig.pass(20);
    }
    await rig.to(31);
    expect(new Set(rig.states())).toEqual(new Set(['following']));
    for (const { alarm } of [main, spare])
      expect([alarm('rival'), alarm('standby')]).toEqual([expect.any(String), expect.stringContaining('ACL')]);
  });
});

describe('the config', () => {
  it('raises an alarm that names the keys which differ', async () => {
    const rig = await pairRig();
    const main = await rig.join('main', { feeders: [{ name: 'north', upperKw: 9 }], logLevel: 'warn' });
    await rig.join('spare', { kappa: 0.2 });
    expect(main.alarm('standby-config')).toContain('differ in kappa, feeders.');
  });

  it('refuses a pair on the embedded broker', () => {
    expect(() => coordinatorConfigOf({ stateDir: '.', standby: { name: 'main' } })).toThrow('broker.url');
  });
});
