import { expect, it } from 'vitest';
import { at, liveFleet } from './support.ts';

const metricsOf = async (call) =>
  (await call('GET', '/metrics')).body.replaceAll('evenkeel_coordinator_', '').split('\n');
const alarmOf = (status, wanted) => status.alarms.find(({ name }) => name === wanted)?.message;

it('a release counts who has confirmed it, names who has not, and says when their plans run out', async () => {
  const { call, wiring, homes, steps, pass } = await liveFleet({ timezone: 'UTC' });
  const status = async () => (await call('GET', 'status')).body;
  const isForced = () => Number.isFinite(homes[1].plant.state.lowestKw + homes[1].plant.state.highestKw);
  await steps(2);
  expect((await status()).release).toBeNull();
  wiring.disconnect('sim-2')();
  await call('PUT', 'release', { released: true });
  expect((await status()).release).toMatchObject({ confirmedHomes: 0, unconfirmedHomes: 4 });
  expect(alarmOf(await status(), 'release-unconfirmed')).toBeUndefined();

  await pass(30);
  const unconfirmed = [{ id: 'sim-2', homes: 1, gateways: [], plansEnd: at(150) }];
  const release = { confirmedHomes: 3, unconfirmedHomes: 1, plansEnd: at(150), unconfirmed };
  expect([isForced(), (await call('GET', 'release')).body]).toEqual([true, { released: true, release }]);
  expect(alarmOf(await status(), 'release-unconfirmed')).toBe(
    'The release is not confirmed by sim-2. 1 home may still be controlled until 2026-04-13T18:30Z.',
  );
  expect(await metricsOf(call)).toEqual(
    expect.arrayContaining([
      'release_confirmed_homes 3',
      'release_unconfirmed_homes 1',
      `release_plans_end_timestamp_seconds ${Date.parse(at(150)) / 1000}`,
    ]),
  );

  await steps(4);
  expect(isForced()).toBe(false);
  wiring.connect('sim-2');
  await steps();
  expect((await status()).release).toMatchObject({ confirmedHomes: 4, unconfirmed: [] });
  expect(alarmOf(await status(), 'release-unconfirmed')).toBeUndefined();
});

it('a measurement says how many homes it covers', async () => {
  const { call, homes, steps } = await liveFleet({ timezone: 'UTC', dailyTube: [{ upperKw: -20 }] });
  await steps(2);
  await Promise.all(homes.slice(1).map((home) => home.gateway().stop()));
  await steps();
  const status = (await call('GET', 'status')).body;
  expect(status.measured).toMatchObject({ time: at(30), homes: 4, measuredHomes: 1 });
  expect(alarmOf(status, 'tube-missed')).toContain('as measured in 1 of 4 homes');
  expect(await metricsOf(call)).toEqual(expect.arrayContaining(['homes 4', 'measured_homes 1']));
  expect((await call('GET', 'history.csv')).body).toMatch(/^time,minutes,homes,measuredHomes,.*16:30Z,30,4,1,/s);
});

it('a gap that is not proven raises an alarm, and is in no figure', async () => {
  const { call, service, steps } = await liveFleet();
  await steps();
  expect(await metricsOf(call)).toContainEqual(expect.stringMatching(/^plan_gap /));
  service.record({ ...service.outcome, gapError: 'the gap is negative' });
  const status = (await call('GET', 'status')).body;
  expect([status.plan.gapError, alarmOf(status, 'gap')]).toEqual([
    'the gap is negative',
    expect.stringContaining('not proven'),
  ]);
  expect((await call('GET', 'timeline?pastHours=0')).body.steps[0]).toMatchObject({
    rounds: status.plan.rounds,
    gap: null,
  });
  expect(await metricsOf(call)).not.toContainEqual(expect.stringMatching(/^plan_gap /));
});

it('a metric is a counter exactly if its name ends in _total, except for three untyped ones of Node', async () => {
  const { call, steps } = await liveFleet();
  await steps(2);
  const types = [...(await call('GET', '/metrics')).body.matchAll(/^# TYPE (\S+) (\S+)$/gm)];
  const odd = types.filter(([, name, type]) => name.endsWith('_total') !== (type === 'counter'));
  expect(odd.map(([, name, type]) => `${name} ${type}`).sort()).toEqual(
    ['handles', 'requests', 'resources'].map((kind) => `nodejs_active_${kind}_total untyped`),
  );
});
