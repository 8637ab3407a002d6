import { execFile } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { fileOf, scratch } from '../support/files.ts';
import { ROOT } from '../support/material.ts';

const exec = promisify(execFile);

it('the packed package runs its demo and serves its typed library, with only its declared dependencies', async () => {
  const folder = scratch();
  const home = join(folder, 'node_modules/evenkeel');
  mkdirSync(home, { recursive: true });
  // Packing from a copy with no scripts keeps npm from building while other tests run the build.
  const { scripts, ...plain } = manifest;
  const source = scratch();
  fileOf(JSON.stringify(plain), 'package.json', source);
  await exec('cp', ['-r', ...manifest.files.map((name) => join(ROOT, name)), source]);
  const { stdout } = await exec('npm', ['pack', '--silent', '--pack-destination', folder], { cwd: source });
  await exec('tar', ['-xf', join(folder, stdout.trim()), '-C', home, '--strip-components=1']);
  for (const name of Object.keys(manifest.dependencies)) {
    mkdirSync(join(folder, 'node_modules', name, '..'), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name));
  }

  const demo = await exec(process.execPath, [join(home, manifest.bin.evenkeel), 'demo', '--json'], { cwd: folder });
  const { cost, peakKw, selfConsumption, withoutBatteries } = JSON.parse(demo.stdout);
  expect(demo.stderr).toContain('144 of 144 steps');
  expect(cost).toBeLessThan(selfConsumption.cost);
  expect(selfConsumption.cost).toBeLessThan(withoutBatteries.cost);
  expect(peakKw).toBeLessThan(selfConsumption.peakKw);

  const program = [
    "import { type PlanResult, plan } from 'evenkeel';",
    "const result: PlanResult = await plan('node_modules/evenkeel/examples/street.yaml');",
    '// @ts-expect-error',
    'result.nonesuch;',
    'console.log(result.demandKw.length);',
  ];
  const flags = ['--strict', '--module', 'nodenext', '--target', 'es2023', '--ignoreConfig'];
  await exec(join(ROOT, 'node_modules/.bin/tsc'), [...flags, fileOf(program.join('\n'), 'use.mts', folder)], {
    cwd: folder,
  });
  expect((await exec(process.execPath, ['use.mjs'], { cwd: folder })).stdout.trim()).toBe('48');
});
