import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';

const CASES = join(import.meta.dirname, 'house/cases');

/** What the runner prints. It has a process of its own, because the test runner's module wrappers slow hot code. */
const run = (...words) =>
  new Promise((resolve) => {
    const command = [join(import.meta.dirname, 'run.mjs'), 'house', ...words];
    execFile(process.execPath, command, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, text: stdout + stderr }),
    );
  });

it('every invariant holds for the first seeds', async () => {
  expect(await run('--seeds', '0-299', '--workers', '1')).toEqual({ code: 0, text: '300 of 300 seeds passed\n' });
});

it('and in the named cases', async () => {
  expect(await run(...readdirSync(CASES).map((file) => join(CASES, file)))).toEqual({ code: 0, text: '' });
});

it('a seed plays out alike every time', async () => {
  const [first, second] = [await run('--seed', '4', '--trace'), await run('--seed', '4', '--trace')];
  expect(first.text).toContain('following');
  expect(second).toEqual(first);
});
