import { describe, expect, it } from 'vitest';
import { hasMaterial } from '../../support/material.ts';
import { startServer } from './server.ts';
import { at, clientOf, eventOf, iso, payload, stamps } from './support.ts';

const DAY = 1440;

async function setUp(version, events, more) {
  const vtn = Object.assign(await startServer(version), { events, granted: ['granted'] });
  return { vtn, ...clientOf(vtn, version, more) };
}

describe.skipIf(!hasMaterial)('an event that is not followed', () => {
  const of = (type) => ({ intervals: [{ id: 0, payloads: [payload(type, 1)] }] });
  const to = (type, name) => ({ targets: [payload(type, name)] });
  const spoilt = (minutes) => ({ ...stamps(minutes), intervalPeriod: { start: iso(minutes), duration: 'soon' } });
  async function traceOf(version, more) {
    const { vtn, client, lines, pass, uppers } = await setUp(version, [eventOf('a', [10], more)], {
      targets: ['ours'],
    });
    vtn.isStrict = false;
    await pass(3);
    expect(uppers(1)).toEqual([undefined]);
    return { problem: client.problem, logged: lines.filter((line) => line.includes('is passed over')) };
  }

  it.each([
    ['3.1', { targets: ['granted'] }, /target "granted", and openadr.targets does not name it/],
    ['3.0', to('VEN_NAME', 'evenkeel'), /"evenkeel" of type "VEN_NAME", and openadr.targets does not name it/],
    ['3.0', to('POWER_SERVICE_LOCATION', 'ours'), /"POWER_SERVICE_LOCATION", and openadr.targetType is "GROUP"/],
    ['3.1', of('DISPATCH_SETPOINT'), /"DISPATCH_SETPOINT" is not followed/],
    ['3.1', of('CONSUMPTION_POWER_LIMIT'), /"CONSUMPTION_POWER_LIMIT" is not followed/],
    ['3.1', spoilt(-DAY), /the duration "soon"/],
    ['3.1', { priority: 'high', ...stamps(-200 * DAY) }, /priority/],
  ])('raises an alarm if it is a limit for us: %s %j', async (version, more, problem) => {
    expect((await traceOf(version, more)).problem).toMatch(problem);
  });

  it.each([
    ['3.0', to('GROUP', 'theirs'), /theirs/],
    ['3.0', { ...to('VEN_NAME', 'theirs'), ...spoilt(0) }, /theirs/],
    ['3.1', of('PRICE'), /has no limit/],
    ['3.1', { ...of('PRICE'), targets: ['granted'] }, /granted/],
    ['3.1', { ...of('SIMPLE'), intervalPeriod: null, reportDescriptors: [{ payloadType: 'BASELINE' }] }, /no start/],
  ])('is logged once if it is not: %s %j', async (version, more, cause) => {
    expect(await traceOf(version, more)).toEqual({ problem: undefined, logged: [expect.stringMatching(cause)] });
  });

  it.each([
    spoilt(-200 * DAY),
    { ...stamps(-200 * DAY), intervalPeriod: { start: 'teatime' } },
    { ...of('DISPATCH_SETPOINT'), intervalPeriod: { start: iso(-60), duration: 'PT30M' } },
    { ...stamps(-90 * DAY), intervalPeriod: { start: '0001-01-01', duration: 'PT2H' } },
  ])('leaves no trace once it is over: %j', async (more) => {
    expect(await traceOf('3.1', more)).toEqual({ problem: undefined, logged: [] });
  });
});

it.skipIf(!hasMaterial)('a "now" event runs from its last change, or from its arrival if that is earlier', async () => {
  const changedAt = (minutes) => [
    eventOf('a', [10], {
      modificationDateTime: iso(minutes),
      intervalPeriod: { start: '0001-01-01', duration: 'PT1H' },
    }),
  ];
  const { vtn, pass, uppers } = await setUp('3.1', changedAt(-30));
  vtn.isStrict = false;
  await pass(0);
  expect(uppers(2)).toEqual([10, undefined]);
  vtn.events = changedAt(600);
  await pass(40);
  expect(uppers(4)).toEqual([10, 10, 10, undefined]);
});

describe.skipIf(!hasMaterial)('a report', () => {
  const EACH = { payloadType: 'DEMAND', frequency: 1, repeat: -1 };
  const asking = (...reportDescriptors) => [eventOf('a', [90, 90, 90], { reportDescriptors })];
  const measure = (client, ...steps) => steps.map((n) => client.recordDemand(at(30 * n), at(30 * n + 30), n - 1));

  it('has a name of its own for each client, request and span', async () => {
    const long = { clientName: 'x'.repeat(128) };
    const { vtn, client, clock, pass } = await setUp('3.1', asking(EACH, EACH, { payloadType: 'DEMAND' }), long);
    const other = clientOf(vtn, '3.1', { ...long, targets: ['b'] }, clock).client;
    for (const each of [client, other]) measure(each, 0, 1, 2);
    await pass();
    expect([vtn.reports.length, client.problem, other.problem]).toEqual([14, undefined, undefined]);
  });

  it.each([409, 400])(
    'that is refused with %i is an alarm for a day, past later ones and a restart',
    async (status) => {
      const { vtn, client, clock, pass } = await setUp('3.1', asking(EACH), { pollSeconds: 3600 });
      const refusals = [[status, {}]];
      vtn.intercept = (path) => (path === '/reports' ? refusals.pop() : undefined);
      measure(client, 0, 1);
      await pass();
      client.stop();
      expect(vtn.reports).toHaveLength(1);
      const next = clientOf(vtn, '3.1', { pollSeconds: 3600 }, clock).client;
      next.restore(JSON.parse(JSON.stringify(client.snapshot())));
      await pass(DAY - 60);
      expect(next.problem).toMatch(new RegExp(`up to 2026-01-15T17:30:00.000Z is lost: .* ${status}$`));
      await pass(130);
      expect(next.problem).toBeUndefined();
    },
  );

  it('counts as delivered on a conflict after a try whose answer was lost', async () => {
    const { vtn, client, clock, pass } = await setUp('3.1', asking(EACH));
    vtn.intercept = (path, _query, response) => void (path === '/reports' && response.destroy());
    measure(client, 0);
    await pass(0);
    client.stop();
    expect(client.problem).toMatch(/was not taken/);
    vtn.intercept = () => undefined;
    const next = clientOf(vtn, '3.1', {}, clock).client;
    next.restore(JSON.parse(JSON.stringify(client.snapshot())));
    await pass(3);
    expect([next.problem, vtn.reports.length]).toEqual([undefined, 1]);
    expect(vtn.calls.filter((path) => path === '/reports')).toHaveLength(2);
  });

  it('is left to the leader of a pair, and one that it sent since the last copy is no loss after a takeover', async () => {
    const { vtn, client, clock, pass } = await setUp('3.1', asking(EACH));
    const standby = Object.assign(clientOf(vtn, '3.1', {}, clock).client, { mayReport: () => false });
    measure(client, 0);
    await pass();
    measure(client, 1);
    standby.takeOverReports(client.savedReports);
    await pass();
    expect(vtn.calls.filter((path) => path === '/reports')).toHaveLength(2);
    client.stop();
    standby.mayReport = () => true;
    measure(standby, 2);
    await pass();
    expect([standby.problem, vtn.reports.length]).toEqual([undefined, 3]);
  });

  it.each([EACH, { payloadType: 'DEMAND', frequency: 0 }])(
    'goes on after one that was made with the clock a year ahead: %j',
    async (request) => {
      const endless = eventOf('a', [90], { duration: 'P9999Y', reportDescriptors: [request] });
      const { vtn, client, pass } = await setUp('3.1', [endless]);
      for (const step of [0, 365 * 48, 2, 3]) {
        measure(client, step);
        await pass();
      }
      const starts = vtn.reports.map(({ resources }) => resources[0].intervals[0].intervalPeriod.start);
      expect(starts).toEqual([0, 365 * DAY, 60, 90].map(iso));
    },
  );

  it('on a time that was not measured is an alarm', async () => {
    const { vtn, client, pass } = await setUp('3.1', asking(EACH));
    measure(client, 0, 2);
    await pass();
    expect([vtn.reports.length, client.problem]).toEqual([2, expect.stringMatching(/18:00.* nothing was measured/)]);
  });

  it('gives a reading in kW with its sign, and none in other units', async () => {
    const readings = ['VOLTS', 'KW', 'KVAR'].map((units) => ({
      payloadType: 'READING',
      readingType: 'DIRECT_READ',
      units,
    }));
    const { vtn, client, pass } = await setUp('3.1', asking(...readings));
    measure(client, 0, 1, 2);
    await pass();
    expect(vtn.reports.map(({ resources }) => resources[0].intervals.flatMap(({ payloads }) => payloads))).toEqual([
      [-1, 0, 1].map((kw) => payload('READING', kw)),
    ]);
  });
});
