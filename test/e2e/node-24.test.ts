import { spawn } from 'node:child_process';
import { expect, it, onTestFinished } from 'vitest';
import { COMMAND, eventually, NODE_24 } from '../support/processes.ts';

it.skipIf(!NODE_24)('on Node 24 the demo lowers the peak, and serves its page and its history', async () => {
  const child = spawn(NODE_24, [COMMAND, 'demo', '--port', '0']);
  onTestFinished(() => void child.kill());
  let output = '';
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (part) => {
      output += part;
    });
  await eventually(() => expect(output).toContain('Ctrl-C'), 150_000);
  const peakKwOf = (name) => Number(new RegExp(`^${name} +([\\d.]+)`, 'm').exec(output)[1]);
  expect(peakKwOf('Evenkeel')).toBeLessThan(peakKwOf('self-consumption'));
  expect(output).not.toMatch(/Warning|"level":"error"/);

  const [url] = /http[^#\s]+/.exec(output);
  expect(await (await fetch(url)).text()).toContain('<title>');
  const history = await (await fetch(new URL('api/v1/history.csv', url))).text();
  expect(history.split('\n').length).toBeGreaterThan(48);
});
