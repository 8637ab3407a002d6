import { expect, it } from 'vitest';
import { ACTOR, at, liveFleet, restart } from './support.ts';

const NORTH = { name: 'north', gateways: ['sim-1'], upperKw: 20, lowerKw: -20 };
const END = { name: 'end', parent: 'north', gateways: ['sim-2'], upperKw: 10 };
const pathOf = (name) => `feeders/${encodeURIComponent(name)}`;
const entriesOf = async (call) => (await call('GET', 'feeder-list')).body.feeders;

it('an uploaded list holds nested feeders to their limits at kappa 1, and history and metrics have them', async () => {
  const { call, steps, gridKwOf, alarm } = await liveFleet({ kappa: 1, timezone: 'UTC' });
  const csv = 'feeder,gateway,parent,upperKw\nnorth,sim-1,,20\nend,sim-2,north,10\nsouth,sim-3 sim-9,,100';
  await steps();
  expect((await call('PUT', 'feeder-list.csv', csv)).body.warnings).toEqual([
    '1 id that the coordinator has not seen: sim-9',
  ]);
  await call('POST', 'feeders/end/tube/edits', { from: at(30), until: at(90), lowerKw: -3, upperKw: -3 });
  await call('POST', 'feeders/north/tube/edits', { from: at(30), until: at(90), lowerKw: 0.5, upperKw: 0.5 });
  await steps(2);
  expect(gridKwOf(2)).toBeCloseTo(-3, 1);
  expect(gridKwOf(1, 2)).toBeCloseTo(0.5, 1);
  expect(alarm('limit-passed') ?? alarm('limit-ahead')).toBeUndefined();

  const { feeders } = (await call('GET', 'feeders')).body;
  expect(feeders.at(-1)).toMatchObject({ name: 'south', homes: 1, firstUnseen: ['sim-9'], upperKw: 100 });
  const north = feeders.find(({ name }) => name === 'north');
  expect(north).toMatchObject({ homes: 2, liveKw: expect.closeTo(0.5, 1), measuredKw: expect.closeTo(0.5, 1) });
  const namesOf = async (query) => (await call('GET', `feeders?${query}`)).body.feeders.map(({ name }) => name);
  expect(await namesOf('sort=name&offset=1&limit=1')).toEqual(['north']);
  expect(await namesOf('search=SIM-2')).toEqual(['end']);

  const [header, ...lines] = (await call('GET', `feeder-history.csv?from=${at(30)}&until=${at(60)}`)).body
    .trim()
    .split('\n');
  const row = Object.fromEntries(header.split(',').map((key, n) => [key, lines[1].split(',')[n]]));
  expect(lines).toHaveLength(3);
  expect(row).toMatchObject({ time: '2026-04-13T16:30Z', feeder: 'end', upperKw: '-3', upperSource: 'edit' });
  expect(Number(row.measuredKw)).toBeCloseTo(-3, 1);
  const metrics = (await call('GET', '/metrics')).body;
  expect(metrics).toContain('evenkeel_coordinator_feeder_upper_kw{feeder="end"} -3\n');
  expect(metrics).toContain('evenkeel_coordinator_feeder_unseen_ids{feeder="south"} 1\n');
  expect(metrics).not.toContain('feeder_lower_kw{feeder="south"}');
});

it("a feeder's limit comes from each of the tube's sources, in the same order", async () => {
  const tube = [{ from: at(60), upperKw: 18 }, { from: at(90) }];
  const dailyTube = [{ from: '17:30', until: '20:00', upperKw: 16 }];
  const { call } = await liveFleet({ timezone: 'UTC', feeders: [{ ...NORTH, tube, dailyTube }, END] });
  await call('PUT', 'feeders/north', { gateways: ['sim-1'], upperKw: 19 });
  const table = `feeder,from,until,max\nend,${at(0)},${at(600)},1\nNorth,${at(0)},${at(60)},1\nnorth,${at(120)},${at(180)},17`;
  expect((await call('PUT', 'feeders/north/tube/upload', table)).body.warnings).toEqual([
    '1 row for no known feeder, such as "North" on line 3',
    'this widens the limit: at 2026-04-13T18:00Z the upper bound rises from 16 to 17 kW',
  ]);
  await call('POST', 'feeders/north/tube/edits', { from: at(150), until: at(180), upperKw: 15 });
  const rows = (await call('GET', 'feeders/north/timeline?pastHours=0')).body.steps.slice(2, 8);
  expect(rows.map(({ upperKw, upperSource }) => `${upperKw} ${upperSource}`)).toEqual([
    '19 list',
    '18 config',
    '16 daily',
    '17 upload',
    '15 edit',
    '16 daily',
  ]);
  expect(rows[0]).toMatchObject({ lowerKw: -20, lowerSource: 'config' });
  expect((await call('GET', 'tube')).body).toEqual({ edits: [], upload: null });
  expect((await call('GET', 'feeders/north/tube/preview?lowerKw=12')).body.warnings).toEqual([
    'at least 12 kW makes the feeder import; to allow 12 kW of export, write -12',
  ]);
});

it('a change of the list is refused whole, or says what it loses', async () => {
  const { call, steps } = await liveFleet({ feeders: [{ ...NORTH, meter: 'head' }, END] });
  await steps();
  const before = await entriesOf(call);
  const tooMany = { feeders: Array.from({ length: 2001 }, (_, n) => ({ name: `f${n}` })) };
  for (const [method, path, body, status, error] of [
    ['PUT', 'feeders/north', { parent: 'end' }, 400, 'parent: makes a circle: north is below end is below north'],
    ['PUT', 'feeders/north', { gateways: ['sim-2'] }, 400, 'gateways.0: sim-2 is already in "end"'],
    ['PUT', 'feeders/north', { meter: 'sim-4' }, 400, 'meter: sim-4 has a battery, so it is a home'],
    ['PUT', 'feeders/north', { name: 'south' }, 400, 'name: must be that in the path'],
    ['PUT', 'feeders/%23a', {}, 400, 'the name: must not begin with #'],
    ['PUT', 'feeder-list', { feeders: [END] }, 400, 'feeders.0.parent: there is no feeder north'],
    ['PUT', 'feeder-list', tooMany, 400, '2000'],
    ['PUT', 'feeder-list.csv', 'feeder,gateway\na,sim-1\nb,sim-1', 400, 'the upload:3: column "gateway": sim-1'],
    ['POST', 'feeders/north/tube/edits', { upperKw: 1, per: 'home' }, 400, "a feeder's limits are totals"],
    ['PUT', 'feeders/north/tube/upload', `from,max per home\n${at(60)},1\n${at(90)},1`, 400, 'says per home'],
    ['PUT', 'feeders/north/tube/upload', `feeder,from,max\nend,${at(60)},1`, 400, 'no row is for the feeder "north"'],
    ['DELETE', 'feeders/west', undefined, 404, 'there is no feeder "west"'],
  ]) {
    const answer = await call(method, path, body);
    expect([answer.status, answer.body.error]).toEqual([status, expect.stringContaining(error)]);
  }
  expect(await entriesOf(call)).toEqual(before);
  expect((await call('GET', 'audit')).body.entries).toEqual([]);

  const feeders = [{ ...NORTH, upperKw: 30 }, { name: 'Page 1 of 1' }];
  expect((await call('PUT', 'feeder-list', { feeders })).body.warnings).toEqual([
    '1 feeder no longer in force: "end"',
    '1 feeder with a wider limit than before: "north"',
    '1 feeder with no homes: "Page 1 of 1"',
    '1 head meter no longer listed, whose load counts as a home until its gateway is stopped: head',
    "this list overrides the config's until it is reset",
  ]);
  await call('DELETE', 'feeder-list');
  expect(await entriesOf(call)).toEqual(before);
  await call('PUT', 'feeders/tip', { parent: 'end', gateways: ['sim-3'] });
  await call('DELETE', 'feeders/end');
  expect(await entriesOf(call)).toMatchObject([
    { name: 'north', gateways: ['sim-1', 'sim-2'] },
    { name: 'tip', parent: 'north' },
  ]);
});

it('the uploads and edits of all feeders have one limit of size', async () => {
  const { service } = await liveFleet({ feeders: [NORTH, END] });
  const [north, end] = service.policy.feeders.byName.values();
  const window = { fromMs: 0, untilMs: 1, upperKw: 1, per: 'fleet' };
  const actor = { name: 'operator', address: null };
  north.tube.upload = { name: 'large', by: '', per: 'fleet', windows: Array(499_999).fill(window) };
  end.tube.addEdit(window, actor);
  expect(() => end.tube.addEdit(window, actor)).toThrow('may have 500000 rows in all');
  expect(() => end.tube.setUpload({ ...north.tube.upload, windows: [window] }, actor)).toThrow('in all');
  expect(end.tube.size).toBe(1);
});

it('a name is text in paths, tables and metrics', async () => {
  const { call, steps } = await liveFleet();
  const names = ['=SUM(A1);@x', 'a"b\\c,{d} 1', '../tube?x=1#%41', '__proto__', '🔌'.repeat(32)];
  for (const [n, name] of names.entries()) {
    await call('PUT', pathOf(name), { gateways: [`sim-${n + 1}`] });
    await call('POST', `${pathOf(name)}/tube/edits`, { upperKw: 50 + n });
  }
  await steps(2);
  for (const [n, name] of names.entries())
    expect((await call('GET', `${pathOf(name)}/timeline?pastHours=0`)).body.steps[0].upperKw).toBe(50 + n);
  const history = (await call('GET', 'feeder-history.csv')).body;
  expect(history).toContain(`,"'=SUM(A1);'@x",1,`);
  expect(history).toContain(',"a""b\\c,{d} 1",1,');
  const metrics = (await call('GET', '/metrics')).body;
  expect(metrics).toContain('feeder_upper_kw{feeder="a\\"b\\\\c,{d} 1"} 51\n');
  expect(metrics).toContain('feeder_upper_kw{feeder="__proto__"} 53\n');
  const before = await entriesOf(call);
  await call('PUT', 'feeder-list.csv', (await call('GET', 'feeder-list.csv')).bytes);
  expect(await entriesOf(call)).toEqual(before);
});

it("the list, its limits and their history outlast a crash, and a later release's list is refused", async () => {
  const live = await liveFleet({ feeders: [NORTH] });
  const { call, steps, service } = live;
  await call('PUT', 'feeders/end', END);
  await call('POST', 'feeders/end/tube/edits', { lowerKw: 2 });
  await call('PUT', 'feeders/end/tube/upload', `from,until,max\n${at(0)},${at(600)},7`);
  await call('POST', 'firm/tube/edits', { upperKw: 12, per: 'fleet' });
  await steps(3);
  const span = [at(30), at(90)].map(Date.parse);
  const history = service.store.limitRows(...span);
  expect(history.map(({ name }) => name)).toEqual(['north', 'end', '', 'north', 'end', '']);

  const next = await restart(live);
  expect(next.store.limitRows(...span)).toEqual(history);
  expect(next.policy.firmLimits(next.step + 1, 1, 4)).toEqual({
    feeders: [
      { name: 'north', gateways: ['sim-1'], lowerKw: [-20], upperKw: [20] },
      { name: 'end', parent: 'north', gateways: ['sim-2'], lowerKw: [2], upperKw: [7] },
    ],
    fleet: { lowerKw: [-Infinity], upperKw: [3] },
  });
  await steps();
  expect(live.gridKwOf(2)).toBeGreaterThan(1.95);

  next.store.putState('feeders', { version: 2 });
  next.store.save();
  await expect(restart({ ...live, service: next })).rejects.toThrow('a later Evenkeel wrote its feeders');
});

it("a feeder's expired edits do not use up the room that all feeders share", async () => {
  const { call, service } = await liveFleet({ feeders: [NORTH] });
  const edits = Array(100).fill({ from: at(-120), until: at(-60), upperKw: 5 });
  await call('PUT', 'feeders/north/tube/edits', { edits: [{ upperKw: 6 }, ...edits] });
  await call('POST', 'feeders/north/tube/edits', { upperKw: 7 });
  const { tube } = service.policy.feeders.byName.get('north');
  expect([tube.size, tube.edits.map(({ upperKw }) => upperKw)]).toEqual([101, [6, 7]]);
});

it('an upload applies to the feeder that has the name once the file is read', async () => {
  const { call, service } = await liveFleet({ feeders: [NORTH] });
  const { feeders } = service.policy;
  process.once('worker', () => {
    for (const list of [[], undefined]) feeders.replace(list, ACTOR, 'set-feeders', '');
  });
  await call('PUT', 'feeders/north/tube/upload', `from,until,upperKw\n${at(0)},${at(600)},1`);
  expect((await call('GET', 'feeders/north/tube')).body.upload).toMatchObject({ rows: 1 });
});
