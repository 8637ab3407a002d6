import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT } from './support/material.ts';

const MAY_IMPORT = {
  shared: [],
  device: ['shared'],
  central: ['shared'],
  'meter-import': ['shared'],
  sim: ['shared', 'device', 'central'],
  cli: ['shared', 'device', 'central', 'meter-import', 'sim'],
};

const partsOf = (file) => relative(ROOT, file).split(sep);

function importsOf(file, pattern) {
  return [...readFileSync(file, 'utf8').matchAll(pattern)].map(([, path]) => resolve(dirname(file), path));
}

/** Every import in a layer, of types and lazy ones too, as the paths of importer and imported. */
function importsIn(layer) {
  return readdirSync(join(ROOT, layer), { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => join(ROOT, layer, name))
    .flatMap((file) => importsOf(file, /(?:from|import)[ (]+'(\.[^']+)'/g).map((to) => [partsOf(file), partsOf(to)]));
}

/** Circles among the entries of any one folder, where a subfolder counts as one entry. */
function circlesIn(imports) {
  const edges = new Map();
  for (const [from, to] of imports) {
    const depth = from.findIndex((part, n) => part !== to[n]) + 1;
    const [importer, imported] = [from, to].map((parts) => parts.slice(0, depth).join('/'));
    edges.set(importer, (edges.get(importer) ?? new Set()).add(imported));
  }
  const [circles, visited] = [[], new Set()];
  const visit = (entry, path) => {
    if (path.includes(entry)) circles.push([...path.slice(path.indexOf(entry)), entry].join(' → '));
    if (visited.has(entry)) return;
    visited.add(entry);
    for (const next of edges.get(entry) ?? []) visit(next, [...path, entry]);
  };
  for (const entry of edges.keys()) visit(entry, []);
  return circles;
}

it.each(Object.keys(MAY_IMPORT))('%s imports only from the layers below it', (layer) => {
  const imports = importsIn(layer);
  expect(imports.length).toBeGreaterThan(0);
  expect(imports.filter(([, [target]]) => target !== layer && !MAY_IMPORT[layer].includes(target))).toEqual([]);
});

it.each(Object.keys(MAY_IMPORT))('%s has no import circle, between files or between folders', (layer) => {
  expect(circlesIn(importsIn(layer))).toEqual([]);
});

it('finds a circle between two folders whose files form none', () => {
  const imports = ['a/b/one a/c/two', 'a/c/three a/b/four'].map((pair) => pair.split(' ').map((f) => f.split('/')));
  expect(circlesIn(imports)).toEqual(['a/b → a/c → a/b']);
});

it('a gateway process can load nothing of the coordinator, not even in its simulated mode', () => {
  const loaded = new Set([join(ROOT, 'dist/cli/main.js'), join(ROOT, 'dist/cli/home/gateway.js')]);
  for (const file of loaded) {
    // The files that declare commands and services load their code only when it runs.
    const isLazy = /(commands|services)\.js$/.test(file);
    const pattern = isLazy ? /from ['"](\.[^'"]+)['"]/g : /(?:from |import\()['"](\.[^'"]+)['"]/g;
    for (const target of importsOf(file, pattern)) loaded.add(target);
  }
  expect([...loaded]).toContain(join(ROOT, 'dist/sim/home/plant.js'));
  expect([...loaded].filter((file) => file.startsWith(join(ROOT, 'dist/central')))).toEqual([]);
});
