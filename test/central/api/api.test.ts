import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, statSync } from 'node:fs';
import { get } from 'node:https';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import Ajv from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import { describe, expect, it } from 'vitest';
import { hashOf } from '../../../central/api/access.ts';
import { appOf, ROUTES } from '../../../central/api/server.ts';
import { loadCoordinatorConfig } from '../../../central/config.ts';
import { complaintOf, fileOf, scratch } from '../../support/files.ts';
import { hasProgram, runJson } from '../../support/processes.ts';
import { receiver } from '../../support/webhook.ts';
import { at, crowd, liveFleet } from './support.ts';

const CSV = `time,upperKw\n${at(120)},0.4\n${at(150)},0.3\n`;

it('every operation takes and answers what the OpenAPI document says, and every change is audited', async () => {
  const feeders = [{ name: 'north', gateways: ['sim-1'], upperKw: 5 }];
  const { call, steps, pass, service } = await liveFleet({ feeders, webhook: { url: (await receiver()).url } });
  service.certificateProblem = 'The first alarm.';
  service.alarms();
  await steps(2);
  await call('GET', 'frontier?waitSeconds=0');
  await pass(10);
  crowd(service, 1);
  const { paths } = (await call('GET', 'openapi.json', undefined, null)).body;
  const ajv = addFormats(new Ajv());
  const bodies = {
    setPreference: { maxViolation: 0.1 },
    setReleased: { released: true },
    holdGateway: { hold: 'released', note: 'service visit' },
    addEdit: { upperKw: 1, until: at(300) },
    replaceEdits: { edits: [{ from: at(60), until: null, lowerKw: 4, per: 'fleet' }] },
    uploadTube: CSV,
    setFeeder: { gateways: ['sim-2'], parent: null },
    setFeederList: { feeders: [{ name: 'south' }] },
    uploadFeederList: 'feeder,gateway\nwest,sim-3',
  };
  for (const [path, methods] of Object.entries(paths)) {
    for (const [method, { operationId, requestBody, responses }] of Object.entries(methods)) {
      const fits = (content, value) =>
        !content?.['application/json'] || ajv.validate(content['application/json'].schema, value) || ajv.errorsText();
      const url = path
        .replace('alarms/{id}', 'alarms/1')
        .replace('{id}', '2')
        .replace('{date}', '2026-04-13')
        .replace('{feeder}', 'north')
        .replace('{gateway}', operationId === 'forgetGateway' ? 'home-1' : 'sim-4')
        .replace('preview', 'preview?upperKw=1');
      const sent = bodies[operationId.replace(/Of(Feeder|FirmLimit)$/, '')];
      const { status, body } = await call(method.toUpperCase(), url, sent);
      const verdicts = [status, fits(requestBody?.content, sent), fits(responses[200].content, body)];
      expect(verdicts, operationId).toEqual([200, true, true]);
    }
  }
  const { entries } = (await call('GET', 'audit')).body;
  expect(entries).toHaveLength(ROUTES.filter(({ method }) => method !== 'GET').length);
  expect(entries.find(({ action }) => action === 'set-preference')).toMatchObject({
    actor: 'operator',
    address: '127.0.0.1',
    action: 'set-preference',
    detail: 'tube violation under 0.1 kW², was kappa 0.5',
  });
});

it('an upload and an edit move the fleet, and history and metrics show it', async () => {
  const { call, steps, meanGridKw } = await liveFleet({ kappa: 0, timezone: 'Europe/Berlin' });
  await call('PUT', 'tube/upload', `time,lowerKw,upperKw\n${at(0)},3,4\n${at(30)},3,4\n`);
  await call('POST', 'tube/edits', { from: at(30), until: at(60), lowerKw: 14, per: 'fleet' });
  await steps();
  expect(meanGridKw()).toBeCloseTo(3, 1);
  await steps();
  expect(meanGridKw()).toBeCloseTo(3.5, 1);

  const rows = (await call('GET', 'timeline?pastHours=0.5')).body.steps;
  expect(rows.slice(0, 3).map(({ lowerSource, upperSource }) => [lowerSource, upperSource])).toEqual([
    ['upload', 'upload'],
    ['edit', 'upload'],
    [null, null],
  ]);
  expect(rows[0].measuredKw).toBeCloseTo(3, 1);
  const [header, ...lines] = (await call('GET', `history.csv?until=${at(30)}`)).body.trim().split('\n');
  expect(lines).toHaveLength(1);
  const cells = Object.fromEntries(header.split(',').map((name, n) => [name, lines[0].split(',')[n]]));
  expect(cells).toMatchObject({ time: '2026-04-13T18:00+02:00', measuredKw: `${rows[0].measuredKw}`, upperKw: '4' });
  const metrics = (await call('GET', '/metrics')).body.split('\n');
  for (const line of ['lower_kw 3.5', 'gateways{state="following"} 4', 'plans_total 2']) {
    expect(metrics).toContain(`evenkeel_coordinator_${line}`);
  }
});

it('bad input is refused with its cause, and changes nothing', async () => {
  const { call, steps } = await liveFleet();
  await steps();
  await call('PUT', 'tube/upload', CSV);
  const before = await call('GET', 'timeline');
  for (const [method, path, body, status, cause] of [
    ['PUT', 'preference', { kappa: 2 }, 400, 'kappa: '],
    ['PUT', 'preference', { kappa: 1, maxViolation: 1 }, 400, 'either kappa or maxViolation'],
    ['PUT', 'release', '{released', 400, 'must be JSON'],
    ['PUT', 'release', undefined, 400, 'must be JSON'],
    ['PUT', 'release', ' '.repeat(1e6 + 1), 413, 'limit of 1 MB'],
    ['PUT', 'preference', `{"kappa":${'['.repeat(5000)}${']'.repeat(5000)}}`, 400, 'the limit is 32 levels'],
    ['PUT', 'tube/edits', { edits: Array(300_000).fill({}) }, 400, 'too many values; the limit is 20000'],
    ['GET', 'tube/preview?upperKw=', undefined, 400, 'upperKw: '],
    ['GET', 'tube/preview?upperKw=high', undefined, 400, 'upperKw: '],
    ['POST', 'tube/edits', { upperKW: 1 }, 400, 'unknown key "upperKW"'],
    ['POST', 'tube/edits', { lowerKw: 2, upperKw: 1 }, 400, 'must not be above'],
    ['POST', 'tube/edits', { upperKw: 1, from: '2026-04-14 17:00' }, 400, 'with its UTC offset'],
    ['POST', 'tube/edits', { upperKw: 1, from: at(-40), until: at(-20) }, 400, 'must be after now'],
    ['PUT', 'tube/edits', { edits: [{ upperKw: 1 }, { upperKw: 1, from: at(9), until: at(8) }] }, 400, 'edits.1.until'],
    ['DELETE', 'tube/edits/7', undefined, 404, 'no edit 7'],
    ['PUT', 'tube/upload', `${CSV}${at(180)},high`, 400, 'the upload:4: column "upperKw": "high" is not a number'],
    ['PUT', 'tube/upload', CSV.replaceAll('2026', '2025'), 400, 'in the past'],
    ['GET', 'timeline?pastHours=1e9', undefined, 400, 'pastHours'],
    ['GET', 'nothing', undefined, 404, 'openapi.json'],
  ]) {
    expect(await call(method, path, body)).toMatchObject({ status, body: { error: expect.stringContaining(cause) } });
  }
  expect((await call('GET', 'timeline')).body).toEqual(before.body);
  expect((await call('GET', 'audit')).body.entries).toHaveLength(1);
});

it('gateways are surveyed only on demand, and once a step', async () => {
  const { call, service, steps, pass } = await liveFleet({ fleetTube: [{ upperKw: 0 }] });
  await steps(3);
  expect(service.frontierCache.count).toBe(0);
  const ask = async () => (await call('GET', 'frontier?waitSeconds=0')).body;
  expect(await ask()).toMatchObject({ surveying: true, survey: null });
  await ask();
  await pass(10);
  const { survey } = await ask();
  expect(survey.points[0].h).toBeLessThan(survey.points.at(-1).h);
  expect(survey.room.highestKw - survey.room.lowestKw).toBeCloseTo(10, 1);
  await call('POST', 'tube/edits', { upperKw: 1 });
  expect(await ask()).toMatchObject({ surveying: false, survey: { outdated: true } });
  await steps(2);
  expect(service.frontierCache.count).toBe(1);
  expect(await ask()).toMatchObject({ surveying: true });
});

it('silence raises an alarm and leaves the total as it was; with no plan the health check fails', async () => {
  const { call, homes, steps } = await liveFleet({ fleetTube: [{ upperKw: 20 }] });
  await steps(2);
  expect((await call('GET', '/health')).body.status).toBe('ok');
  await homes[1].gateway().stop();
  await steps();
  const { alarms } = (await call('GET', 'status')).body;
  expect(alarms).toContainEqual(expect.objectContaining({ name: 'silent', message: 'No offer from sim-2.' }));
  expect((await call('GET', 'gateways')).body.gateways[0]).toMatchObject({ id: 'sim-2', state: 'silent' });
  expect((await call('GET', 'timeline?pastHours=0')).body.steps[0].upperKw).toBe(5);
  await Promise.all(homes.map((home) => home.gateway().stop()));
  await steps();
  expect(await call('GET', '/health')).toMatchObject({
    status: 503,
    body: { alarms: expect.arrayContaining(['no-plan']) },
  });
});

it('searches, sorts and pages ten thousand gateways', async () => {
  const { call, service, steps } = await liveFleet();
  await steps(2);
  crowd(service, 10_000);
  const ids = async (query) => (await call('GET', `gateways?${query}`)).body.gateways.map(({ id }) => id);
  expect(await ids('sort=id&offset=8&limit=3')).toEqual(['home-9', 'home-10', 'home-11']);
  expect(await ids('search=FOLLOWING+home-9999')).toEqual(['home-9999']);
  expect(await ids('search=.*')).toEqual([]);
  expect((await call('GET', 'gateways?search=home&sort=trackingError')).body).toMatchObject({
    matches: 10_000,
    gateways: { 0: { trackingErrorKw: 0.1 }, length: 50 },
  });
});

describe('access', () => {
  // These requests are handed to the server in memory, so the addresses are only words.
  const AFAR = { remoteAddress: '192.0.2.7' };
  const tokens = [
    { name: 'desk', sha256: hashOf('full'), readOnly: false },
    { name: 'wall', sha256: hashOf('look'), readOnly: true },
  ];
  const bearer = (token, more) => ({ headers: { authorization: `Bearer ${token}`, ...more } });

  it('lets this machine read, and asks a token for all else', async () => {
    const { service } = await liveFleet({ http: { tokens } });
    const app = appOf(service, service.config.http);
    const strict = appOf(service, { ...service.config.http, readNeedsToken: true });
    for (const { method, path, need } of ROUTES) {
      const isReading = method === 'GET' && !need;
      const outcome = async (request, server = app) => {
        const { statusCode } = await server.inject({ method, url: path.replace('{id}', '1'), ...request });
        return statusCode === 401 || statusCode === 403 ? statusCode : 'in';
      };
      for (const [request, expected] of [
        [{}, isReading ? 'in' : 401],
        [AFAR, 401],
        [{ headers: { host: 'rebound.example' } }, 401],
        [{ headers: { 'x-forwarded-for': '192.0.2.7' } }, 401],
        [bearer('wrong'), 401],
        [bearer(hashOf('full')), 401],
        [{ ...AFAR, ...bearer('look') }, isReading ? 'in' : 403],
        [{ ...AFAR, ...bearer('full') }, 'in'],
        [bearer('full', { origin: 'https://other.example' }), 403],
        [bearer('full', { origin: 'null' }), 403],
        [bearer('full', { 'sec-fetch-site': 'same-site' }), 403],
      ]) {
        expect(await outcome(request), `${method} ${path} ${JSON.stringify(request)}`).toBe(expected);
      }
      expect(await outcome({}, strict)).toBe(401);
    }
  });

  it("keeps its own token private, and takes one from `evenkeel token` in that one's place", async () => {
    const first = await liveFleet();
    const file = join(first.service.config.stateDir, 'operator.token');
    expect([readFileSync(file, 'utf8').trim(), statSync(file).mode & 0o777]).toEqual([first.site.token, 0o600]);
    const { token, ...entry } = await runJson('token', 'day-shift');
    const { call, site } = await liveFleet({ http: { tokens: [entry] } });
    expect(site.token).toBeUndefined();
    expect((await call('GET', 'status', undefined, token)).body.caller).toEqual({ name: 'day-shift', readOnly: false });
  });

  it.each([
    [{ listen: '0.0.0.0' }, 'http.listen: opens the page to other machines without TLS'],
    [{ tokens: [{ name: 'a', sha256: 'ek_secret' }] }, 'and not the token itself'],
    [{ tokens: [tokens[0], tokens[0]] }, 'repeats the name or the hash'],
  ])('refuses the config %j', (http, cause) => {
    const complaint = complaintOf(() => loadCoordinatorConfig(fileOf({ http })));
    expect(complaint).toContain(cause);
    expect(complaint).not.toContain('ek_secret');
  });

  it.skipIf(!hasProgram('openssl', 'version'))('serves TLS, and warns before the certificate expires', async () => {
    const folder = scratch();
    const [certificate, key] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
    const flags = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 3 -subj /CN=page'.split(' ');
    execFileSync('openssl', [...flags, '-addext', 'subjectAltName=IP:127.0.0.1', '-out', certificate, '-keyout', key], {
      stdio: 'ignore',
    });
    const { site } = await liveFleet({ http: { tls: { certificate, key } } });
    const [response] = await once(get(`${site.url}health`, { ca: readFileSync(certificate) }), 'response');
    expect((await json(response)).alarms).toContain('certificate');
    await expect(liveFleet({ http: { tls: { certificate, key: certificate } } })).rejects.toThrow('and its key');
  });
});
