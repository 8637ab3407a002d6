import { fork } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import Database from 'libsql';
import { describe, expect, it, onTestFinished } from 'vitest';
import { coordinatorConfigOf } from '../../../central/config.ts';
import { MIGRATIONS, openDatabase } from '../../../central/store/database.ts';
import { Store } from '../../../central/store/store.ts';
import { systemClock } from '../../../shared/time/system-clock.ts';
import { complaintOf, fileOf, scratch } from '../../support/files.ts';
import { hasMaterial, ROOT } from '../../support/material.ts';
import { eventually, freePort, launch, run } from '../../support/processes.ts';
import { ACTOR, at, callerOf, crowd, liveFleet, restart } from '../api/support.ts';
import { SECRET, startServer } from '../openadr/server.ts';

const alarmsOf = (service) => service.alarms().map(({ name }) => name);

it('after SIGKILL the command carries on with its preference, tube, release, token and audit log', async () => {
  const config = fileOf({ broker: { port: await freePort() }, http: { port: 0 } });
  const start = async () => {
    const child = launch(['coordinator', '--config', config]);
    const { url } = await child.logged('serving');
    const token = readFileSync(join(dirname(config), 'state/coordinator.default/operator.token'), 'utf8').trim();
    return { child, token, call: callerOf(url, token) };
  };
  const first = await start();
  await first.call('PUT', 'preference', { kappa: 0.2 });
  await first.call('POST', 'tube/edits', { upperKw: 0.3 });
  await first.call('PUT', 'tube/upload', 'from,until,lowerKw\n2020-01-01T00:00Z,2120-01-01T00:00Z,0.1');
  await first.call('PUT', 'release', { released: true });
  await first.child.stop('SIGKILL');

  const { call, token, child } = await start();
  expect(token).toBe(first.token);
  expect((await call('GET', 'status')).body).toMatchObject({ released: true, preference: { kappa: 0.2 } });
  expect((await call('GET', 'timeline')).body.steps.at(-1)).toMatchObject({ lowerKw: 0.1, upperKw: 0.3 });
  await call('PUT', 'release', { released: false });
  expect((await call('GET', 'audit')).body.entries.map(({ id }) => id)).toEqual([5, 4, 3, 2, 1]);
  expect(JSON.stringify(child.lines)).not.toContain(token);
  expect(await child.stop()).toBe(0);
});

it('a broker that is gone fails the health check; a port that the config names must be free', async () => {
  const broker = { url: `mqtt://127.0.0.1:${await freePort()}` };
  const child = launch(['coordinator', '--config', fileOf({ broker, http: { port: 0 } })]);
  const { url } = await child.logged('serving');
  await child.logged('no broker');
  expect(await callerOf(url)('GET', '/health')).toMatchObject({ status: 503, body: { alarms: { 0: 'broker' } } });
  const second = await run('coordinator', '--config', fileOf({ broker, http: { port: Number(new URL(url).port) } }));
  expect(second).toMatchObject({ code: 1, stderr: expect.stringMatching(/cannot serve the page.*already in use/) });
});

it('a restart moves neither the reference nor the total, even if homes fall silent meanwhile', async () => {
  const goalsAfter = async (isRestarted) => {
    const live = await liveFleet({ fleetTube: [{ upperKw: 4 }] });
    await live.steps(3);
    await Promise.all(live.homes.slice(2).map((home) => home.gateway().stop()));
    const service = isRestarted ? await restart(live) : live.service;
    await live.steps();
    return service.outcome.objective;
  };
  const [kept, restored] = [await goalsAfter(false), await goalsAfter(true)];
  expect(restored.upperKw[0]).toBe(1);
  expect(restored.referenceKw).toEqual(kept.referenceKw.map((kw) => expect.closeTo(kw, 5)));
});

it("a changed config takes over from the operator's kappa, and a changed step length drops the roster", async () => {
  const live = await liveFleet();
  await live.steps(2);
  live.service.policy.choose(0.2, ACTOR);
  const service = await restart(live, { preference: 0.9, stepMinutes: 15 });
  expect([service.policy.preference, service.gateways.list(), service.timeline.plan]).toEqual([0.9, [], undefined]);
  expect(service.store.audit(99, 1)).toMatchObject([{ actor: 'config file', detail: 'kappa 0.9, was kappa 0.2' }]);
  await expect(restart(live, { fleet: 'other' })).rejects.toThrow('the state of the fleet "default"');
});

it('a full disk raises an alarm, stops nothing and loses nothing', async () => {
  const live = await liveFleet({ kappa: 0 });
  const { service, call, steps, meanGridKw } = live;
  await steps();
  // SQLite then refuses to grow the file, with the error of a full disk.
  service.store.database.exec('PRAGMA max_page_count = 1');
  const edits = Array.from({ length: 500 }, () => ({ lowerKw: 2, upperKw: 2 }));
  expect((await call('PUT', 'tube/edits', { edits })).body).toEqual({
    saved: false,
    warnings: [expect.stringContaining('the disk is full')],
  });
  await steps(2);
  expect(meanGridKw()).toBeCloseTo(2, 1);
  expect((await call('GET', '/health')).body).toMatchObject({ status: 'degraded', alarms: { 0: 'storage' } });
  const history = (await call('GET', 'history.csv')).body;
  expect(history.trim().split('\n')).toHaveLength(4);
  await call('PUT', 'release', { released: true });
  const meanwhile = await restart(live);
  expect([meanwhile.policy.released, meanwhile.policy.tube.edits.length]).toEqual([true, 0]);

  service.store.database.exec('PRAGMA max_page_count = 1000000');
  await live.pass(60);
  expect(alarmsOf(service)).not.toContain('storage');
  const later = await restart(live);
  expect([later.policy.tube.edits.length, later.store.steps(0, 8e15).length]).toEqual([500, 3]);
});

it('a damaged database is set aside, and the release holds', async () => {
  const live = await liveFleet();
  live.service.setReleased(true, ACTOR);
  const service = await restart(live, {}, (folder) =>
    writeFileSync(join(folder, 'coordinator.db'), 'rubbish'.repeat(999)),
  );
  expect(service.policy.released).toBe(true);
  expect(alarmsOf(service)).toContain('storage-damaged');
  expect([existsSync(service.store.damagedFile), service.store.problem]).toEqual([true, undefined]);
});

it('history is kept for its retention, and a backup restores it', async () => {
  const { call, service, steps } = await liveFleet({ history: { retentionDays: 1 } });
  await call('PUT', 'preference', { kappa: 0.3 });
  await steps(52);
  const rows = service.store.steps(0, 8e15);
  expect([rows.length, rows[0].timeMs, service.store.audit(99, 9)]).toEqual([49, Date.parse(at(90)), []]);
  service.store.putRoster(crowd(service, 2500).values());
  const folder = dirname(fileOf((await call('GET', 'backup')).bytes, 'coordinator.db'));
  const copy = new Store(folder, systemClock);
  onTestFinished(() => copy.close());
  expect([copy.steps(0, 8e15), copy.state('choice').preference, copy.roster().length]).toEqual([rows, 0.3, 2504]);
  expect(complaintOf(() => new Store(folder, systemClock))).toContain('a coordinator is running with this stateDir');
});

it('a backup that a save has overtaken is read again', async () => {
  const store = new Store(scratch(), systemClock);
  onTestFinished(() => store.close());
  const copy = store.backup();
  let isDone = false;
  let saves = 0;
  void copy.then(() => {
    isDone = true;
  });
  while (!isDone) {
    store.putState('saves', ++saves);
    store.save();
    await new Promise(setImmediate);
  }
  const restored = new Store(dirname(fileOf(await copy, 'coordinator.db')), systemClock);
  onTestFinished(() => restored.close());
  expect(restored.state('saves')).toBe(saves);
});

it('a migration keeps the rows and a copy, a failed one changes nothing, and a later format is refused', () => {
  const file = join(scratch(), 'coordinator.db');
  const first = openDatabase(file);
  first.exec("INSERT INTO state VALUES ('a', '1')");
  first.close();
  const addColumn = 'ALTER TABLE state ADD COLUMN note TEXT';
  expect(() => openDatabase(file, [...MIGRATIONS, addColumn, 'nonsense'])).toThrow('syntax error');
  const second = openDatabase(file, [...MIGRATIONS, addColumn]);
  expect(second.prepare('SELECT * FROM state').all()).toEqual([{ name: 'a', json: '1', note: null }]);
  second.close();
  expect(existsSync(`${file}.format-${MIGRATIONS.length}`)).toBe(true);
  expect(complaintOf(() => new Store(dirname(file), systemClock))).toContain('a later Evenkeel wrote it');
});

it('nothing of a later release is changed: not its database, its OpenADR events or its release marker', async () => {
  const file = join(scratch(), 'coordinator.db');
  const later = new Database(file);
  later.exec(`CREATE TABLE future (a); PRAGMA writable_schema = ON; UPDATE sqlite_schema SET sql = 'CREATE NEW THING';
    PRAGMA user_version = 99`);
  later.close();
  const bytes = readFileSync(file);
  expect(complaintOf(() => new Store(dirname(file), systemClock))).toContain('a later Evenkeel wrote it (format 99)');
  expect(readFileSync(file)).toEqual(bytes);

  const live = await liveFleet();
  const marker = join(live.service.config.stateDir, 'released');
  writeFileSync(marker, 'later');
  live.service.store.putState('openadr', { version: 99 });
  live.service.setReleased(true, ACTOR);
  expect(readFileSync(marker, 'utf8')).toBe('later');
  const { openadr } = coordinatorConfigOf({ stateDir: '.', openadr: { url: 'http://127.0.0.1:1', per: 'home' } });
  await expect(restart(live, { openadr })).rejects.toThrow('a later Evenkeel wrote its OpenADR events');
});

it('of three processes that start on a new folder at once, exactly one gets it', async () => {
  const script = `import { lockFolder } from '${pathToFileURL(join(ROOT, 'dist/central/store/database.js'))}';
    const held = [];
    process.on('message', (folder) => {
      try { process.send(held.push(lockFolder(folder)) && 'held'); } catch (error) { process.send(error.message); }
    });
    process.send('ready');`;
  const children = [1, 2, 3].map(() => fork(fileOf(script, 'lock.mjs')));
  onTestFinished(() => children.map((child) => child.kill()));
  const answers = () => Promise.all(children.map(async (child) => (await once(child, 'message'))[0]));
  await answers();
  for (let race = 0; race < 5; race++) {
    const folder = join(scratch(), 'state');
    for (const child of children) child.send(folder);
    const refusal = expect.stringContaining('a coordinator is running with this stateDir');
    expect((await answers()).sort()).toEqual([refusal, refusal, 'held']);
  }
});

describe.skipIf(!hasMaterial)('with an OpenADR server', () => {
  it('the fleet keeps to an event and reports its total, and the event outlives a restart in an outage', async () => {
    const vtn = await startServer('3.1');
    const payloads = [{ type: 'IMPORT_CAPACITY_LIMIT', values: [2] }];
    vtn.events = [
      {
        id: 'evening',
        programID: 'p1',
        reportDescriptors: [{ payloadType: 'DEMAND', frequency: 1, numIntervals: 1, repeat: -1 }],
        intervalPeriod: { start: at(30), duration: 'PT30M' },
        intervals: [0, 1, 2, 3, 4, 5].map((id) => ({ id, payloads })),
      },
    ];
    const openadr = { url: vtn.url, per: 'fleet', clientId: 'ven', clientSecret: SECRET, pollSeconds: 600 };
    const live = await liveFleet({ kappa: 0, dailyTube: [{ lowerKw: 3 }], timezone: 'UTC', openadr });
    await live.steps(2);
    expect(live.meanGridKw()).toBeCloseTo(0.5, 1);
    await live.steps(2);
    await eventually(
      () => expect(vtn.reports[0].resources[0].intervals[0].payloads[0].values[0]).toBeCloseTo(2, 1),
      5000,
    );

    vtn.intercept = () => [503, {}];
    const service = await restart(live);
    await live.pass(60);
    expect(service.tubeAhead()[0]).toMatchObject({ upperKw: 0.5, upperSource: 'OpenADR evening' });
    expect(alarmsOf(service)).toContain('openadr');
  });
});

it('a stop while a commit waits for its confirmations is no failure of the database', async () => {
  const { service, steps } = await liveFleet();
  const { link } = service.parts;
  const { send } = link;
  link.send = (id, message) => {
    if (message.type !== 'commit') return send(id, message);
    link.send = send;
    service.stop();
  };
  await steps();
  expect([link.send === send, service.store.problem]).toEqual([true, undefined]);
});
