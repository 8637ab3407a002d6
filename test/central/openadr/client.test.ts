import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import * as z from 'zod';
import { loadCoordinatorConfig } from '../../../central/config.ts';
import { OpenAdrClient } from '../../../central/openadr/client.ts';
import { openAdrSettings } from '../../../central/openadr/config.ts';
import { loadYamlFile } from '../../../shared/config/yaml-file.ts';
import { NO_LOG } from '../../../shared/process/log.ts';
import { VirtualClock } from '../../../sim/virtual/virtual-clock.ts';
import { complaintOf, fileOf, scratch } from '../../support/files.ts';
import { hasMaterial } from '../../support/material.ts';
import { eventually, hasProgram } from '../../support/processes.ts';
import { SECRET, startServer } from './server.ts';
import { at, clientOf, eventOf, importing, payload, START, stamps } from './support.ts';

describe.skipIf(!hasMaterial).each(['3.0', '3.1'])('OpenADR %s', (version) => {
  async function setUp(events, more) {
    const vtn = await startServer(version);
    vtn.events = events;
    return { vtn, ...clientOf(vtn, version, more) };
  }

  it('turns limits into bounds, one-sided where the event is', async () => {
    const intervals = [
      { id: 0, payloads: [importing(120), payload('EXPORT_CAPACITY_LIMIT', 40), payload('PRICE', 0.3)] },
      { id: 1, intervalPeriod: { start: '2026-01-15T18:30:00+01:00', duration: 'PT1H' }, payloads: [importing(0)] },
    ];
    const { client, pass, uppers } = await setUp([
      eventOf('a', [], { intervals }),
      eventOf('b', [1], { programID: 'p2' }),
    ]);
    await pass();
    expect(client.limitsAt(at(0), at(30))).toEqual({ lowerKw: -40, upperKw: 120, per: 'fleet', source: 'OpenADR a' });
    expect(client.limitsAt(at(30), at(60))).toStrictEqual({ upperKw: 0, per: 'fleet', source: 'OpenADR a' });
    expect(uppers(4)).toEqual([120, 0, 0, undefined]);
    expect(client.problem).toBeUndefined();
  });

  it('forgets no limit while its clock is years ahead', async () => {
    const vtn = await startServer(version);
    vtn.events = [eventOf('a', [50, 60])];
    const clock = new VirtualClock(at(0));
    const { pass, uppers } = clientOf(vtn, version, {}, clock);
    await pass();
    clock.nowMs = () => at(1e6);
    await clock.runUntil(at(5));
    expect(uppers(2)).toEqual([50, 60]);
  });

  it('follows edits and deletions', async () => {
    const { vtn, pass, uppers } = await setUp([eventOf('a', [50, 60]), eventOf('b', [10], { priority: 0 })]);
    await pass();
    expect(uppers(2)).toEqual([10, 60]);
    vtn.events = [eventOf('a', [55, 65])];
    await pass();
    expect(uppers(2)).toEqual([55, 65]);
  });

  it('reads every page, and takes neither a failed page nor a shifted one for a cancellation', async () => {
    const events = Array.from({ length: 120 }, (_, n) => eventOf(`e${n}`, [n === 50 ? 5 : 100]));
    const { vtn, pass, uppers } = await setUp(events);
    await pass(0);
    expect(uppers(1)).toEqual([5]);
    vtn.intercept = (_, query) => (query.get('skip') === '50' ? [500, {}] : undefined);
    await pass();
    expect(uppers(1)).toEqual([5]);
    vtn.intercept = (_, query) => void (query.get('skip') === '50' && events.length === 120 && events.shift());
    while (events.length === 120) await pass(0.1);
    expect(uppers(1)).toEqual([5]);
  });

  it('takes the events for its targets and for everyone, and no others', async () => {
    const targeted = (name) => ({ targets: [version === '3.0' ? payload('GROUP', name) : name] });
    const events = [
      eventOf('ours', [20], targeted('a')),
      eventOf('theirs', [1], targeted('b')),
      eventOf('all', [30, 30]),
    ];
    const { pass, uppers } = await setUp(events, { targets: ['a', 'c'] });
    await pass();
    expect(uppers(2)).toEqual([20, 30]);
  });

  it('keeps a token, renews it early, and replaces one that is refused', async () => {
    const { vtn, client, pass } = await setUp([], { pollSeconds: 600 });
    await pass(58);
    expect(vtn.tokens).toHaveLength(1);
    await pass(12);
    expect(vtn.tokens).toHaveLength(2);
    vtn.tokens = [];
    await pass(10);
    expect(vtn.tokens).toHaveLength(1);
    expect(client.problem).toBeUndefined();
  });

  it('holds the schedule through an outage, then the subscribed capacity, and backs off', async () => {
    const subscription = eventOf('base', [], {
      intervalPeriod: { start: START, duration: 'P9999Y' },
      intervals: [{ id: 0, payloads: [payload('IMPORT_CAPACITY_SUBSCRIPTION', 40)] }],
    });
    const { vtn, client, pass, uppers } = await setUp([eventOf('a', [90]), subscription]);
    await pass();
    expect(uppers(2)).toEqual([90, undefined]);
    vtn.intercept = () => [503, { title: 'Down' }];
    vtn.calls = [];
    await pass(20);
    expect(client.problem).toMatch(/cannot fetch events: .*programs: the server answered 503 "Down"/);
    expect(uppers(2)).toEqual([90, 40]);
    expect(vtn.calls.length).toBeLessThan(11);
    vtn.intercept = () => undefined;
    await pass(5);
    expect([client.problem, ...uppers(2)]).toEqual([undefined, 90, undefined]);
  });

  it('reports demand once, across a restart and a failed attempt', async () => {
    const event = eventOf('a', [90, 90, 90, 90], { reportDescriptors: [{ payloadType: 'DEMAND', units: 'KW' }] });
    const { vtn, client, clock, pass } = await setUp([event], { pollSeconds: 3600 });
    await pass();
    for (const [from, kw] of [
      [0, 100],
      [15, 50],
      [30, 20],
    ])
      client.recordDemand(at(from), at(from + 15), kw);
    await pass(120);
    client.stop();
    expect(vtn.reports).toEqual([]);

    // Version 3.1 leaves out what is over.
    if (version === '3.1') vtn.events = [];
    vtn.intercept = (path) => (path === '/reports' ? [500, {}] : undefined);
    const second = clientOf(vtn, version, {}, clock);
    second.client.restore(JSON.parse(JSON.stringify(client.snapshot())));
    expect(second.uppers(1)).toEqual([90]);
    second.client.recordDemand(at(90), at(120), -7);
    await pass();
    expect(second.client.problem).toMatch(/a report on event "a" was not taken/);
    vtn.intercept = () => undefined;
    await pass();
    expect(second.client.problem).toBeUndefined();
    second.client.stop();
    clientOf(vtn, version, {}, clock).client.restore(second.client.snapshot());
    await pass(2);

    expect(vtn.reports).toHaveLength(1);
    expect(vtn.reports[0].resources[0].intervals.map(({ id, payloads }) => [id, ...payloads])).toEqual([
      [0, payload('DEMAND', 75)],
      [1, payload('DEMAND', 20), payload('DATA_QUALITY', 'ESTIMATED')],
      [2, payload('DATA_QUALITY', 'MISSING')],
      [3, payload('DEMAND', 0)],
    ]);
  });
});

describe.skipIf(!hasMaterial)('OpenADR', () => {
  async function setUp(events, more) {
    const vtn = await startServer('3.1');
    vtn.events = events;
    const ven = clientOf(vtn, '3.1', more);
    await ven.pass(0);
    return { vtn, ...ven };
  }

  it('starts a "now" event once, and takes the minimal period as a cancellation', async () => {
    const { vtn, client, pass } = await setUp([]);
    vtn.isStrict = false;
    const now = (duration) => [eventOf('a', [10], { ...stamps(0), intervalPeriod: { start: '0001-01-01', duration } })];
    vtn.events = now('PT10M');
    await pass(5);
    expect(client.limitsAt(at(9), at(10))?.upperKw).toBe(10);
    expect(client.limitsAt(at(11), at(30))).toBeUndefined();
    vtn.events = now('PT0S');
    await pass();
    expect([client.limitsAt(at(0), at(30)), client.problem]).toEqual([undefined, undefined]);
  });

  it('keeps the earlier version of an event that an edit spoils, and says so', async () => {
    const { vtn, client, pass, uppers } = await setUp([eventOf('a', [10])]);
    vtn.isStrict = false;
    vtn.events = [eventOf('a', [20], { intervalPeriod: { start: 'teatime' } }), eventOf('b', [30, 30])];
    await pass();
    expect(uppers(2)).toEqual([10, 30]);
    expect(client.problem).toMatch(/event "a": the start "teatime" .* its earlier version holds/);
  });

  it("refuses other units, also when they are the program's", async () => {
    const { vtn, client, pass, uppers } = await setUp([eventOf('a', [10])]);
    const descriptor = { objectType: 'EVENT_PAYLOAD_DESCRIPTOR', payloadType: 'IMPORT_CAPACITY_LIMIT', units: 'AMPS' };
    vtn.programs[0].payloadDescriptors = [descriptor];
    await pass();
    expect(uppers(1)).toEqual([undefined]);
    expect(client.problem).toMatch(/IMPORT_CAPACITY_LIMIT of interval 0 is in "AMPS", not KW/);
  });

  it('refuses an event that repeats too finely to expand', async () => {
    const fine = { intervalPeriod: { start: START, duration: 'PT0.001S' }, duration: 'P9999Y' };
    const { client, uppers } = await setUp([eventOf('a', [10], fine)]);
    expect(uppers(1)).toEqual([undefined]);
    expect(client.problem).toMatch(/more than 50000 values/);
  });

  it.each([
    ['too large', () => [200, ['x'.repeat(4e6)]], /over the limit of 4 MB/],
    ['endless', () => [200, Array(50).fill({ id: 'a' })], /does not end within 100 pages/],
    ['not a list', () => [200, { events: [] }], /not a list of events/],
    ['too deep', () => [200, JSON.parse('['.repeat(33) + ']'.repeat(33))], /nested too deeply/],
    ['a redirect', () => [302, {}], /a redirect/],
    ['cut short', (response) => response.writeHead(200).write('[', () => response.destroy()), /reset/],
  ])('keeps its events when the list is %s', async (_, reply, problem) => {
    const { vtn, client, pass, uppers } = await setUp([eventOf('a', [10])]);
    vtn.intercept = (path, _query, response) => (path === '/events' ? reply(response) : undefined);
    await pass(1.2);
    expect(client.problem).toMatch(problem);
    expect(uppers(1)).toEqual([10]);
  });

  it('gives up on a server that never answers', async () => {
    const vtn = await startServer('3.1');
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => vi.useRealTimers());
    vtn.intercept = () => Boolean(vi.advanceTimersByTime(20_000));
    const { client, pass } = clientOf(vtn, '3.1');
    await pass(0);
    expect(client.problem).toMatch(/no full answer within 20 s/);
  });

  it('stops in the middle of a call, without an alarm', async () => {
    const vtn = await startServer('3.1');
    vtn.intercept = () => true;
    const { client, pass } = clientOf(vtn, '3.1');
    const passing = pass(10);
    await eventually(() => expect(vtn.calls).toHaveLength(1));
    client.stop();
    await passing;
    expect([client.problem, vtn.calls.length]).toEqual([undefined, 1]);
  });

  it('names the programs when ours is not among them', async () => {
    const { client } = await setUp([], { program: 'fedeer' });
    expect(client.problem).toMatch(/no program "fedeer"; it shows "feeder"/);
  });

  it('shows the secret nowhere, even if the server echoes it', async () => {
    const vtn = await startServer('3.0');
    vtn.intercept = (_path, _query, _response, body) => [401, { detail: `${SECRET} ${body.split('=').at(-1)}` }];
    const { client, lines, pass } = clientOf(vtn, '3.0');
    await pass();
    expect(client.problem).toMatch(/no token: .* 401 "\*\*\* \*\*\*"/);
    expect(JSON.stringify([lines, client.snapshot()])).not.toContain('word');
  });

  it('picks up a changed secret file, and can log in with HTTP Basic', async () => {
    const vtn = await startServer('3.1', { basic: true });
    const clientSecretFile = fileOf('old\n', 'secret');
    const { client, pass } = clientOf(vtn, '3.1', { clientSecret: undefined, clientSecretFile, tokenAuth: 'basic' });
    await pass(0);
    expect(client.problem).toMatch(/invalid_client/);
    writeFileSync(clientSecretFile, `\ufeff${SECRET}\r\n`);
    await pass();
    expect(client.problem).toBeUndefined();
  });

  it('calls without a token when it has no credentials', async () => {
    const vtn = await startServer('3.1');
    vtn.secret = undefined;
    await clientOf(vtn, '3.1', { clientId: undefined, clientSecret: undefined }).pass(0);
    expect(vtn.calls).toEqual(['/programs', '/events']);
  });

  it.skipIf(!hasProgram('openssl', 'version'))('checks the certificate, and is not led off TLS', async () => {
    const [key, caFile] = ['key.pem', 'cert.pem'].map((name) => join(scratch(), name));
    const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=vtn -addext';
    execFileSync('openssl', [...request.split(' '), 'subjectAltName=IP:127.0.0.1', '-keyout', key, '-out', caFile], {
      stdio: 'ignore',
    });
    const vtn = await startServer('3.1', { tls: { key: readFileSync(key), cert: readFileSync(caFile) } });
    const problemWith = async (more) => {
      const { client, pass } = clientOf(vtn, '3.1', more);
      await pass(0);
      return client.problem;
    };
    expect(await problemWith({})).toMatch(/self.signed/);
    expect(await problemWith({ caFile })).toBeUndefined();
    vtn.intercept = () => [200, { tokenURL: vtn.url.replace('https', 'http') }];
    expect(await problemWith({ caFile })).toMatch(/token address that is not https/);
  });

  it('restores nothing from another program, a later version or rubbish', async () => {
    const { vtn, client } = await setUp([eventOf('a', [10])]);
    const saved = client.snapshot();
    for (const [snapshot, more] of [[saved, { program: 'other' }], [{ ...saved, version: 2 }], ['{']]) {
      const next = clientOf(vtn, '3.1', more);
      next.client.restore(snapshot);
      expect(next.uppers(1)).toEqual([undefined]);
      expect(next.lines.join()).toMatch(/not used/);
    }
  });
});

describe('the openadr section', () => {
  const load = (text) => loadYamlFile(fileOf(`openadr: {${text}}`), z.object({ openadr: openAdrSettings })).openadr;
  const valid = 'url: "https://vtn.example", per: home';

  it('reads versions and names that YAML takes for numbers', () => {
    expect(load(`${valid}, version: 3.0, program: 44`)).toMatchObject({ version: '3.0', program: '44' });
    expect([load(`${valid}, version: 3.1`).version, load(valid).version]).toEqual(['3.1', '3.1']);
  });

  it.each([
    ['url: "http://vtn.example", per: home', /url: must start with https/],
    [`${valid}, tokenUrl: "http://vtn.example"`, /tokenUrl: must start with https/],
    ['url: "https://a:12345@vtn.example", per: home', /url: must hold no login/],
    ['url: "https://vtn.example"', /per: must be fleet or home/],
    [`${valid}, clientId: a`, /clientSecret: is missing/],
    [`${valid}, clientId: a, clientSecret: 12345`, /clientSecret: must be text/],
    [`${valid}, targets: [871234567890123456]`, /targets\[0\]: must be text; put so long a number in quotes$/],
    [`${valid}, version: 2.0b`, /version: must be 3.0 or 3.1/],
  ])('refuses %s', (text, complaint) => {
    expect(complaintOf(() => load(text))).toMatch(complaint);
    expect(complaintOf(() => load(text))).not.toContain('12345');
  });

  it('looks for the secret beside the config', () => {
    const settings = loadCoordinatorConfig(
      fileOf(`openadr: {${valid}, clientId: a, clientSecretFile: secret}`),
    ).openadr;
    expect(complaintOf(() => new OpenAdrClient(settings, new VirtualClock(0), NO_LOG))).toBe(
      'secret: cannot read it: no such file or folder',
    );
  });
});
