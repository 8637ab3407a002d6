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

const layerOf = (file) => relative(ROOT, file).split(sep)[0];

function importsOf(file, pattern) {
  return [...readFileSync(file, 'utf8').matchAll(pattern)].map(([, path]) => resolve(dirname(file), path));
}

it.each(Object.keys(MAY_IMPORT))('%s imports only from the layers below it', (layer) => {
  const files = readdirSync(join(ROOT, layer), { recursive: true }).filter((name) => name.endsWith('.ts'));
  const imports = files.flatMap((name) =>
    importsOf(join(ROOT, layer, name), /(?:from|import)[ (]+'(\.[^']+)'/g).map((target) => ({
      name,
      layer: layerOf(target),
    })),
  );
  expect(imports.length).toBeGreaterThan(0);
  expect(imports.filter((found) => found.layer !== layer && !MAY_IMPORT[layer].includes(found.layer))).toEqual([]);
});

it('a gateway process can load nothing of the coordinator, not even in its simulated mode', () => {
  const loaded = new Set([join(ROOT, 'dist/cli/main.js'), join(ROOT, 'dist/cli/home/gateway.js')]);
  for (const file of loaded) {
    // The files that declare commands load a command only when it runs.
    const pattern = /\/(commands|services?)\.js$/.test(file)
      ? /from ['"](\.[^'"]+)['"]/g
      : /(?:from |import\()['"](\.[^'"]+)['"]/g;
    for (const target of importsOf(file, pattern)) loaded.add(target);
  }
  expect([...loaded]).toContain(join(ROOT, 'dist/sim/home/plant.js'));
  expect([...loaded].filter((file) => file.startsWith(join(ROOT, 'dist/central')))).toEqual([]);
});
