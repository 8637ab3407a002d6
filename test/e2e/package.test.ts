import { execFile } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { fileOf, scratch } from '../support/files.ts';
import { ROOT } from '../support/material.ts';

const exec = promisify(execFile);

const CALLS = `
  // @ts-expect-error
  plan({ kappa: 'x' }),
  // @ts-expect-error
  frontier({ start: 5 }),
  // @ts-expect-error
  simulate({ kappa: 0.5, batteries: { capacityKwh: 1 } }),
  // @ts-expect-error
  (wrong: { horizon: string }) => plan(wrong),
  // @ts-expect-error
  plan(5),
  plan({ kappa: 0.5, data: undefined, forecast: 'perfect' as string, batteries: [{ capacityKwh: 0 }] as const }),
  (keys: Record<string, unknown>) => [plan(keys), plan({ ...keys, kappa: 1 }), plan({ kappa: keys.kappa })],
  (kappa: string | number, tube: object, start?: string) => simulate({ kappa, tube, start }),
  (all: ScenarioInput[]) => [frontier(all[0]), all.map((one) => plan(one))],
  (keys: Record<string, string | number>) => plan(keys),
  <Given extends ScenarioInput>(scenario: Given) => plan(scenario),
  <Given extends Record<string, unknown>>(keys: Given) => plan({ ...keys, kappa: 1 }),
  (kappa: unknown): Parameters<typeof plan>[0] => ({ kappa }),
  plan satisfies (scenario: ScenarioInput) => Promise<PlanResult>,
`;

it('holds back what needs a later Node by a dependency, since overrides do not reach those who install it', () => {
  expect(manifest).not.toHaveProperty('overrides');
  expect(manifest.dependencies['light-my-request']).toBe('~6.6.0');
});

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
    "import { frontier, type PlanResult, plan, type ScenarioInput, simulate } from 'evenkeel';",
    "const result: PlanResult = await plan('node_modules/evenkeel/examples/street.yaml');",
    '// @ts-expect-error',
    'result.nonesuch;',
    `export const neverRun = () => [\n${CALLS}];`,
    'console.log(result.demandKw.length);',
  ];
  const flags = ['--strict', '--module', 'nodenext', '--target', 'es2023', '--ignoreConfig'];
  await exec(join(ROOT, 'node_modules/.bin/tsc'), [...flags, fileOf(program.join('\n'), 'use.mts', folder)], {
    cwd: folder,
  });
  expect((await exec(process.execPath, ['use.mjs'], { cwd: folder })).stdout.trim()).toBe('48');
});
