import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ROOT } from '../support/material.ts';
import { missingFrom, typesOf, valuesOf } from './facts.mjs';
import { takeTour } from './tours.mjs';

const releases = readdirSync(import.meta.dirname).filter((name) => name.startsWith('release-'));

describe.each(releases)("today's build keeps all that was recorded of %s", (release) => {
  const folder = join(import.meta.dirname, release);
  const tours = readdirSync(join(folder, 'facts')).map((name) => name.replace('.txt', ''));

  // Tours share the cores, and each of their waits has a limit of its own.
  it.concurrent.for(tours)('%s', { timeout: 600_000 }, async (tour, { expect }) => {
    const recorded = readFileSync(join(folder, 'facts', `${tour}.txt`), 'utf8');
    const facts = await takeTour(tour, join(ROOT, 'dist'), join(folder, 'files'));
    expect(missingFrom(facts, recorded.trim().split('\n'))).toEqual([]);
  });
});

it.each([
  ['a new field', { kw: 1, plan: [{ at: 'x', more: 1 }], note: null, more: 1 }, []],
  ['a null that is filled', { kw: 1, plan: [{ at: 'x' }], note: { text: 'x' } }, []],
  ['another value', { kw: 2, plan: [{ at: 'x' }], note: null }, ['it.kw = 1']],
  ['another type', { kw: '1', plan: [{ at: 'x' }], note: null }, ['it.kw: number', 'it.kw = 1']],
  ['a renamed null', { kw: 1, plan: [{ at: 'x' }], notes: null }, ['it.note: any', 'it.note: any']],
  ['an emptied list', { kw: 1, plan: [], note: null }, ['it.plan[].at: string', 'it.plan[0].at = "x"']],
])('the comparison judges %s', (_, later, missing) => {
  const factsOf = (document) => [...typesOf('it', document), ...valuesOf('it', document)];
  expect(missingFrom(factsOf(later), factsOf({ kw: 1, plan: [{ at: 'x' }], note: null }))).toEqual(missing);
});
