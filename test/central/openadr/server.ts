import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import Ajv from 'ajv';
import addFormats from 'ajv-formats';
import { expect, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { MATERIAL } from '../../support/material.ts';

export const SECRET = 'p@ss word/+ü';
const STAMPS = { createdDateTime: '2026-01-01T00:00:00Z', modificationDateTime: '2026-01-01T00:00:00Z' };

const official = (path) => parse(readFileSync(join(MATERIAL, 'operator/openadr', path), 'utf8'));
const standards = {};

/** OpenAPI 3.0 allows `nullable` without a type, and has flags where JSON Schema has exclusive bounds. */
function asJsonSchema(node) {
  if (node?.nullable && !node.type) delete node.nullable;
  if (node?.exclusiveMaximum === true) node.exclusiveMaximum = node.maximum;
  if (node?.exclusiveMinimum === true) node.exclusiveMinimum = node.minimum;
  return node;
}

function standardOf(version) {
  if (standards[version]) return standards[version];
  const api = official(`${version === '3.0' ? '3.0.1' : '3.1.0'}/openadr3.yaml`);
  const ajv = addFormats(new Ajv({ strict: false, logger: false }));
  const components = JSON.parse(JSON.stringify(api.components), (_, value) => asJsonSchema(value));
  ajv.addSchema({ components }, 'api');
  const payloads = official('3.1.0/enumerations/report-payloads.schema.yaml').definitions;
  const faultsOf = (name, value) => (ajv.validate(`api#/components/schemas/${name}`, value) ? [] : [ajv.errorsText()]);
  const payloadFaultsOf = ({ type, values }) =>
    ajv.validate({ ...payloads[type], $id: undefined }, values) ? [] : [`${type}: ${ajv.errorsText()}`];
  standards[version] = { api, faultsOf, payloadFaultsOf };
  return standards[version];
}

const createdOf = (item) => item.createdDateTime ?? STAMPS.createdDateTime;
/** By priority, and then the newest first. */
const byPriorityAndAge = (a, b) =>
  (a.priority ?? 1e9) - (b.priority ?? 1e9) ||
  Number(createdOf(a) < createdOf(b)) - Number(createdOf(a) > createdOf(b));

/**
 * An operator's server on loopback. The test fails if a message in either direction breaks the official schemas. Where
 * the standard leaves room it behaves as openleadr-rs does: it ignores `active`, sorts its events, shows a 3.1 client
 * those for the targets granted to it, and takes a report's name only once from all its clients.
 */
export async function startServer(version, { tls, basic = false } = {}) {
  const { api, faultsOf, payloadFaultsOf } = standardOf(version);
  const faults = [];
  const checked = (name, value) => {
    if (vtn.isStrict) faults.push(...faultsOf(name, value));
    return value;
  };
  const vtn = {
    programs: [{ id: 'p1', programName: 'feeder' }],
    events: [],
    reports: [],
    granted: [],
    order: byPriorityAndAge,
    /** How many programs and events it has sent. */
    served: 0,
    calls: [],
    tokens: [],
    secret: SECRET,
    isStrict: true,
    /** May answer in the server's place, with a status and a body, or take over the response. */
    intercept: () => undefined,
  };

  const isShown = ({ targets }, query) => {
    const wanted = query.get(version === '3.0' ? 'targetValues' : 'targets');
    if (!wanted) return version === '3.0' || !targets?.length || targets.some((name) => vtn.granted.includes(name));
    return targets?.some((target) => (target.values ?? [target]).includes(wanted));
  };
  const pageOf = (name, items, query) => {
    const skip = Number(query.get('skip'));
    if (Number(query.get('limit')) > 50) faults.push('limit');
    const page = items
      .filter((item) => isShown(item, query))
      .sort(vtn.order)
      .slice(skip, skip + Number(query.get('limit')));
    vtn.served += page.length;
    return page.map((item) => checked(name, { ...STAMPS, objectType: name.toUpperCase(), ...item }));
  };
  const grant = (form, authorization) => {
    const login = basic
      ? atob(authorization.slice('Basic '.length))
          .split(':')
          .map((part) => new URLSearchParams(`x=${part}`).get('x'))
      : [checked('clientCredentialRequest', form).client_id, form.client_secret];
    if (login.join() !== `ven,${vtn.secret}`) return [400, checked('authError', { error: 'invalid_client' })];
    vtn.tokens.push(`token-${vtn.calls.length}`);
    const granted = { access_token: vtn.tokens.at(-1), token_type: 'Bearer', expires_in: 3600 };
    return [200, checked('clientCredentialResponse', granted)];
  };
  const answer = (path, query, { authorization }, body) => {
    if (path === '/auth/server') return [200, checked('authServerInfo', { tokenURL: `${vtn.url}/elsewhere` })];
    if (path === (version === '3.0' ? '/auth/token' : '/elsewhere')) {
      return grant(Object.fromEntries(new URLSearchParams(body)), authorization);
    }
    if (vtn.secret && !vtn.tokens.some((token) => authorization === `Bearer ${token}`)) {
      return [version === '3.0' ? 403 : 401, checked('problem', { title: 'Unauthorized' })];
    }
    if (path === '/reports') {
      const report = checked(version === '3.0' ? 'report' : 'reportRequest', JSON.parse(body));
      const payloads = report.resources.flatMap(({ intervals }) => intervals.flatMap((interval) => interval.payloads));
      if (vtn.isStrict) faults.push(...payloads.flatMap(payloadFaultsOf));
      if (report.reportName.length > 128) return [400, { title: 'Bad Request' }];
      if (vtn.reports.some(({ reportName }) => reportName === report.reportName)) return [409, { title: 'Conflict' }];
      vtn.reports.push(report);
      return [201, checked('report', { ...report, ...STAMPS, id: 'r1', objectType: 'REPORT', clientID: 'ven' })];
    }
    const allowed = api.paths[path].get.parameters.map(({ name }) => name);
    faults.push(...[...query.keys()].filter((key) => !allowed.includes(key)));
    if (path === '/programs') return [200, pageOf('program', vtn.programs, query)];
    const events = vtn.events.filter(({ programID }) => programID === (query.get('programID') ?? programID));
    return [200, pageOf('event', events, query)];
  };

  const serve = async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://127.0.0.1');
    const path = pathname.replace('/base', '');
    const body = await text(request);
    vtn.calls.push(path);
    const reply =
      vtn.intercept(path, searchParams, response, body) ?? answer(path, searchParams, request.headers, body);
    if (!Array.isArray(reply)) return;
    response.writeHead(reply[0], { 'content-type': 'application/json' }).end(JSON.stringify(reply[1]));
  };
  const server = (tls ? createSecureServer(tls, serve) : createServer(serve)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  vtn.url = `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}/base`;
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
    expect(faults).toEqual([]);
  });
  return vtn;
}
