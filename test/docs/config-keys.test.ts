import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ROOT } from '../support/material.ts';

const read = (file) => readFileSync(join(ROOT, file), 'utf8');

/** Each key that holds a value or a list, as `a.b` or `a.list[].b`, with its schema. */
function keysOf(schema, key = '') {
  const variants = (schema.anyOf ?? schema.oneOf)?.filter(({ type }) => type !== 'null');
  const { anyOf, oneOf, ...common } = schema;
  if (variants) return variants.flatMap((variant) => keysOf({ ...common, ...variant }, key));
  if (schema.properties) {
    return Object.entries(schema.properties).flatMap(([name, part]) => keysOf(part, key ? `${key}.${name}` : name));
  }
  const inEntries = schema.items ? keysOf(schema.items, `${key}[]`).filter((it) => it.key !== `${key}[]`) : [];
  return [{ key, schema }, ...inEntries];
}

/** The table rows whose first cell names keys. */
function rowsOf(text) {
  return [...text.matchAll(/^\| (`[^|]+)\|([^|]*)\|([^|]*)\|/gm)].map(([, names, byDefault, allowed]) => ({
    keys: names.match(/(?<=`)[\w.[\]]+(?=`)/g),
    byDefault: byDefault.trim().replaceAll('`', ''),
    allowed: allowed.replaceAll('−', '-'),
  }));
}

const [coordinator, aggregator] = read('docs/reference/coordinator-config.md').split('\n## Aggregator\n');
const SECTIONS = { gateway: read('docs/reference/gateway-config.md'), coordinator, aggregator };

describe.each(Object.keys(SECTIONS))("the page of the %s's config", (program) => {
  const keys = keysOf(JSON.parse(read(`schemas/${program}.schema.json`)));
  const rows = rowsOf(SECTIONS[program]);
  // A row of several keys refers to another row for their values.
  const described = keys.flatMap(({ key, schema }) => {
    const row = rows.find((it) => it.keys.length === 1 && it.keys[0] === key);
    return row ? { key, schema, row } : [];
  });

  it('names every key once, and no other', () => {
    expect(rows.flatMap((row) => row.keys).sort()).toEqual([...new Set(keys.map(({ key }) => key))].sort());
  });

  it('gives the defaults that the program uses', () => {
    const simple = described.filter(({ schema }) => ['number', 'string', 'boolean'].includes(typeof schema.default));
    expect(simple.length).toBeGreaterThan(3);
    for (const { key, schema, row } of simple) expect(row.byDefault, key).toBe(String(schema.default));
  });

  it('gives the ranges that the program accepts', () => {
    const ranged = described.filter(({ row }) => /^ *-?[\d.]+ to -?[\d.]+/.test(row.allowed));
    expect(ranged.length).toBeGreaterThan(2);
    for (const { key, schema, row } of ranged) {
      const { minimum, maximum } = schema.items ?? schema;
      expect(row.allowed.match(/-?[\d.]+ to -?[\d.]+/)[0], key).toBe(`${minimum} to ${maximum}`);
    }
  });
});
