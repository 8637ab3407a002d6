import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { BUILT_IN } from '../../device/inverter/catalogue.ts';
import { jsonSchemaOf, ZOD_SCHEMAS } from '../../scripts/schemas.mjs';
import { loadYamlFile } from '../../shared/config/yaml-file.ts';
import { fileOf, scratch } from '../support/files.ts';
import { ROOT } from '../support/material.ts';

const KINDS = Object.keys(ZOD_SCHEMAS);
const EXAMPLES = readdirSync(join(ROOT, 'examples')).filter((name) => name.endsWith('.yaml'));

const committed = (kind) => JSON.parse(readFileSync(join(ROOT, `schemas/${kind}.schema.json`), 'utf8'));
const exampleText = (name) => readFileSync(join(ROOT, 'examples', name), 'utf8');

const ajv = new Ajv({ allowUnionTypes: true });
for (const kind of KINDS) ajv.addSchema(committed(kind), kind);

/** What an editor would mark. */
const marksOf = (kind, keys) => (ajv.validate(kind, keys) ? [] : ajv.errors);

it.each(KINDS)('the %s schema is up to date; `npm run schemas` writes it again', (kind) => {
  expect(committed(kind)).toEqual(jsonSchemaOf(kind));
});

it.each(EXAMPLES)('%s names a schema that accepts it', (name) => {
  const text = exampleText(name);
  const [, kind] = /^# yaml-language-server: \$schema=\.\.\/schemas\/(\w+)\.schema\.json\n/.exec(text);
  expect(marksOf(kind, parse(text))).toEqual([]);
});

it.each([...BUILT_IN])('the profile schema accepts %s', (_, profile) => {
  expect(marksOf('profile', profile)).toEqual([]);
});

describe.each([
  ['gateway', 'gateway.yaml', 'household', 'reservePercent', 101],
  ['gateway', 'gateway.yaml', 'inverter', 'port', 65_536],
  ['coordinator', 'coordinator.yaml', 'rounds', 'deadlineSeconds', 0],
  ['aggregator', 'aggregator.yaml', 'shard', 'deadlineSeconds', 61],
  ['scenario', 'street.yaml', 'batteries.0', 'chargeEfficiency', 95],
  ['profile', 'profile.yaml', 'points.soc', 'address', -1],
])('the %s schema, given %s, in %s', (kind, name, path, key, outOfRange) => {
  const marksWith = (change) => {
    const keys = parse(exampleText(name));
    Object.assign(
      path.split('.').reduce((section, part) => section[part], keys),
      change,
    );
    return marksOf(kind, keys);
  };
  const instancePath = `/${path.replace('.', '/')}`;

  it('marks an unknown key, and one at the top', () => {
    const mark = { params: { additionalProperty: 'nonesuch' } };
    expect(marksWith({ nonesuch: 1 })).toContainEqual(expect.objectContaining({ ...mark, instancePath }));
    expect(marksOf(kind, { ...parse(exampleText(name)), nonesuch: 1 })).toMatchObject([mark]);
  });

  it(`marks ${key}: ${outOfRange}`, () => {
    const mark = { instancePath: `${instancePath}/${key}`, keyword: expect.stringMatching(/^(min|max)imum$/) };
    expect(marksWith({ [key]: outOfRange })).toContainEqual(expect.objectContaining(mark));
  });
});

it('an empty file is a sound config only for a coordinator', () => {
  expect(KINDS.filter((kind) => marksOf(kind, parse('# nothing')).length === 0)).toEqual(['coordinator']);
});

const battery = { capacityKwh: 5, maxChargeKw: 2, maxDischargeKw: 2 };
const household = { schedule: [{ days: ['mon'] }], tariff: { importPrice: 1, periods: [{}] } };
const gateway = { id: 'a', battery, inverter: { link: 'simulated' } };

/** Small files that between them open every section. */
const FILES = [
  ['gateway', { ...gateway, household, broker: {}, control: {}, forecast: { file: 'a' } }],
  ['gateway', { ...gateway, homeBroker: { url: 'mqtt://127.0.0.1' }, homeAssistant: {}, metrics: {} }],
  ['gateway', { ...gateway, inverter: { host: 'a', meter: { profile: 'eastron' } } }],
  ['gateway', { ...gateway, inverter: { link: 'serial', path: 'a' } }],
  ['coordinator', { tube: [{}], fleetTube: [{}], timezone: 'UTC', dailyTube: [{ upperKw: 1, days: ['mon'] }] }],
  ['coordinator', { broker: {}, rounds: {}, history: {}, http: { tokens: [{ name: 'a', sha256: 'a'.repeat(64) }] } }],
  ['coordinator', { openadr: { url: 'http://127.0.0.1', per: 'home', targets: ['a'] } }],
  ['aggregator', { id: 'a', broker: {}, shard: { fleet: 'b', broker: {}, aggregators: ['c'] } }],
  ['scenario', { start: '2026-04-13T00:00Z', batteries: [battery], faults: [{ kind: 'offline' }] }],
  ['profile', { ...parse(exampleText('profile.yaml')), noValue: {} }],
];

/** Nothing, numbers where text is meant, and text in another case or spelling. */
const VALUES = [null, 0, 3, 3.1, true, 'a', 'MON', '3.0.1', 'A'.repeat(64), ' 7:00 '];

/** Each place in `value` where the schema allows a key, or where there is one, as [section, key]. */
function placesIn(value, node) {
  if (typeof value !== 'object') return [];
  const forms = node.oneOf ?? node.anyOf ?? [node];
  const properties = Object.assign({}, ...forms.map((form) => form.properties));
  return Object.keys({ ...properties, ...value }).flatMap((key) => [
    [value, key],
    ...placesIn(value[key], properties[key] ?? node.items ?? node.additionalProperties),
  ]);
}

it.each(FILES)('the %s schema marks no change that the loader accepts, in file %$', (kind, file) => {
  const keys = structuredClone(file);
  const folder = scratch();
  const load = () => loadYamlFile(fileOf(JSON.stringify(keys), 'file.yaml', folder), ZOD_SCHEMAS[kind]);
  load();
  const places = placesIn(keys, committed(kind));
  expect(places.length).toBeGreaterThan(15);
  for (const [section, key] of places) {
    const original = section[key];
    for (const value of VALUES) {
      section[key] = value;
      if (marksOf(kind, JSON.parse(JSON.stringify(keys))).length > 0) expect(load, `${key}: ${value}`).toThrow();
    }
    section[key] = original;
  }
});
