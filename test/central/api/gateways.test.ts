import { expect, it } from 'vitest';
import { appOf } from '../../../central/api/server.ts';
import { VERSION } from '../../../shared/version.ts';
import { ACTOR, crowd, liveFleet, restart } from './support.ts';

const pageAt = (service, id) => appOf(service, service.config.http).inject(`/api/v1/gateways/${id}`);

it("a gateway's page has its states, powers and details, and they outlast a restart", async () => {
  const live = await liveFleet({ tube: [{ lowerKw: 1.5 }], kappa: 0 });
  const { call, steps, pass, homes } = live;
  await steps(3);
  await call('PUT', 'gateways/sim-1/hold', { hold: 'released' });
  await steps(2);
  await call('GET', 'gateways/sim-1?waitSeconds=0.01');
  await pass(1);
  const { states, powers, details, hold } = (await call('GET', 'gateways/sim-1')).body;
  expect(states.slice(0, 2).map(({ state }) => state)).toEqual(['released', 'following']);
  expect(Math.abs(powers[1].measuredKw)).toBeGreaterThan(0.2);
  expect(powers[1].commandedKw).toBeCloseTo(powers[1].measuredKw, 1);
  expect([powers.at(-1).commandedKw, hold.confirmed]).toEqual([null, true]);
  const { maker, model } = homes[0].gateway().status.nameplate;
  expect(details).toMatchObject({ inverter: { maker, model }, clockErrorSeconds: 0, reading: { socPercent: null } });
  await pass(60);
  const stored = (await pageAt(await restart(live), 'sim-1')).json();
  expect(stored).toMatchObject({
    states,
    powers,
    details: { ...details, reading: null },
    hold: { kind: 'released' },
  });
});

it('a battery that was released or paused for part of a step has no tracking error in it', async () => {
  const { call, steps, pass, homes, alarm } = await liveFleet({ kappa: 0 }, undefined, { detail: true });
  await steps(2);
  await call('PUT', 'gateways/sim-1/hold', { hold: 'released' });
  await homes[1].gateway().setOverrides({ paused: true });
  await pass(1200);
  await call('DELETE', 'gateways/sim-1/hold');
  await homes[1].gateway().setOverrides({ paused: false });
  const errorsKw = async () =>
    (await call('GET', 'gateways?sort=id')).body.gateways.map((each) => each.trackingErrorKw);
  const small = expect.closeTo(0, 0);
  await steps();
  expect([alarm('tracking'), await errorsKw()]).toEqual([undefined, [null, null, small, small]]);
  await steps();
  expect(await errorsKw()).toEqual([small, small, small, small]);
});

it('only a gateway that is away can be forgotten, and nothing of it comes back with a restart', async () => {
  const live = await liveFleet();
  const { call, steps, pass, service, homes } = live;
  await steps(1);
  expect((await call('DELETE', 'gateways/sim-1')).status).toBe(409);
  await homes[0].gateway().stop();
  await steps(2);
  await call('PUT', 'gateways/sim-1/hold', { hold: 'released' });
  expect(service.outcome.homes).toBe(4);
  expect((await call('DELETE', 'gateways/sim-1')).body).toEqual({ saved: true, warnings: [] });
  await pass(1);
  const next = await restart(live);
  expect([(await pageAt(next, 'sim-1')).statusCode, next.policy.holds.entries.size]).toEqual([404, 0]);
  expect(next.store.audit(99, 1)).toMatchObject([{ action: 'forget-home', detail: 'sim-1', actor: 'operator' }]);
  await steps(1);
  expect(next.outcome).toMatchObject({ homes: 3, silent: [] });
});

it('refuses what it cannot hold, and warns of an exclusion from a feeder', async () => {
  const feeders = [{ name: 'north', gateways: ['sim-1'], upperKw: 5 }];
  const { call, steps } = await liveFleet({ feeders, aggregators: ['sim-2'] });
  await steps(1);
  for (const [id, body, status, words] of [
    ['nobody', { hold: 'released' }, 404, 'behind an aggregator'],
    ['sim-2', { hold: 'released' }, 400, 'is an aggregator'],
    ['sim-1', { hold: 'paused' }, 400, 'hold'],
    ['sim-1', { hold: 'released', note: 'a\nb' }, 400, 'printable'],
    ['sim-1', { hold: 'excluded' }, 200, 'no longer allows for'],
  ]) {
    const answer = await call('PUT', `gateways/${id}/hold`, body);
    expect([answer.status, answer.body.error ?? answer.body.warnings[0]]).toEqual([
      status,
      expect.stringContaining(words),
    ]);
  }
});

it('keeps the last 30 states of a gateway, and no change of figures alone', async () => {
  const { service, steps, call } = await liveFleet();
  await steps(1);
  for (let n = 0; n < 40; n++) {
    service.gateways.setHold('sim-1', { hold: 'excluded', note: 'x'.repeat(n + 1) }, ACTOR);
    service.gateways.setHold('sim-2', { hold: 'excluded', note: `visit ${n}` }, ACTOR);
  }
  const statesOf = async (id) => (await call('GET', `gateways/${id}`)).body.states;
  expect(await statesOf('sim-1')).toHaveLength(30);
  expect((await statesOf('sim-2')).filter(({ state }) => state === 'excluded')).toHaveLength(1);
});

it('counts versions in the status and the metrics, and lists the gateways of one', async () => {
  const { service, steps, call } = await liveFleet();
  await steps(1);
  const members = crowd(service, 40);
  for (let n = 1; n <= 40; n++)
    members.get(`home-${n}`).condition = { state: 'following', reason: '', version: `9.${n}` };
  const { byVersion } = (await call('GET', 'status')).body.gateways;
  expect([byVersion[VERSION], byVersion.other, Object.keys(byVersion).length]).toEqual([4, 11, 31]);
  expect((await call('GET', '/metrics')).body).toContain(`gateway_versions{version="${VERSION}"} 4`);
  expect((await call('GET', 'gateways?version=9.1')).body.gateways).toMatchObject([{ id: 'home-1' }]);
});
