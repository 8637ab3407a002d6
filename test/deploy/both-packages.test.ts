import { spawn } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { fileOf, scratch } from '../support/files.ts';
import { ROOT } from '../support/material.ts';
import { eventually, freePort, hasProgram } from '../support/processes.ts';
import { canPackage, execute, unpacked } from './support.ts';

const UNITS = readdirSync(join(ROOT, 'deploy/systemd')).filter((name) => name.endsWith('.service'));
/** On systemd's scale, from 0 for a sealed service to 100. */
const MOST_EXPOSURE = 20;

describe.skipIf(!canPackage)('both packages on one machine', () => {
  const { at, debs } = unpacked(['gateway', 'coordinator']);
  const command = async (...args) => (await execute(at('usr/bin/evenkeel-coordinator'), args)).stdout;
  const unitText = (unit) => readFileSync(at('usr/lib/systemd/system', unit), 'utf8');

  it('share no file', async () => {
    const filesOf = async (deb) =>
      (await execute('dpkg-deb', ['--info', deb, 'md5sums'], { maxBuffer: 1e8 })).stdout.match(/usr\/.*/g);
    const [gateway, coordinator] = await Promise.all([filesOf(debs.gateway), filesOf(debs.coordinator)]);
    expect(gateway).toContain('usr/bin/evenkeel-gateway');
    expect(coordinator.filter((file) => gateway.includes(file))).toEqual([]);
  });

  it("run the coordinator's commands with its own libraries, and leave the gateway's to the gateway", async () => {
    expect(await command('enroll', 'init', '--host', '127.0.0.1', '--dir', join(scratch(), 'a'))).toContain('valid');
    const plan = await command('plan', at('usr/lib/evenkeel-coordinator/examples/street.yaml'), '--json');
    expect(JSON.parse(plan).rounds).toBeGreaterThan(0);
    expect(await command('status', '--help')).toContain('/etc/evenkeel/gateway/gateway.yaml');
  });

  it.each(['share/doc/evenkeel-gateway', 'share/doc/evenkeel-coordinator', 'lib/evenkeel-coordinator'])(
    'hold the JSON Schemas in /usr/%s',
    (folder) => expect(readdirSync(at('usr', folder, 'schemas'))).toEqual(readdirSync(join(ROOT, 'schemas'))),
  );

  it("serve the operator's page", async () => {
    const config = fileOf({ broker: { port: await freePort() }, http: { port: 0 } });
    const child = spawn(at('usr/bin/evenkeel-coordinator'), ['coordinator', '--config', config]);
    onTestFinished(() => void child.kill('SIGKILL'));
    let log = '';
    child.stderr.on('data', (text) => {
      log += text;
    });
    await eventually(() => expect(log).toContain('serving the page'));
    expect(await (await fetch(/"url":"(.*?)"/.exec(log)[1])).text()).toContain('<html');
  });

  it.each(UNITS)('%s expects exactly the notifications that its command sends', (unit) => {
    const text = unitText(unit);
    const command = /^ExecStart=\S+ (\w+)/m.exec(text)[1];
    const source = join(ROOT, 'cli', command === 'gateway' ? 'home' : 'fleet', `${command}.ts`);
    const code = readFileSync(source, 'utf8');
    expect(text.includes('Type=notify')).toBe(code.includes('.ready()'));
    expect(text.includes('WatchdogSec')).toBe(code.includes('.alive()'));
  });

  it.skipIf(!hasProgram('systemd-analyze', '--version')).each(UNITS)('%s is sound and hardened', async (unit) => {
    const file = join(scratch(), unit);
    writeFileSync(file, unitText(unit).replaceAll('=/usr/bin/', `=${at('usr/bin')}/`));
    const { stderr } = await execute('systemd-analyze', ['verify', '--man=no', '--recursive-errors=no', file]);
    expect(stderr).not.toContain(unit);
    const { stdout } = await execute('systemd-analyze', ['security', '--offline=yes', file]);
    expect(10 * Number(/exposure level for \S+ ([\d.]+)/.exec(stdout)[1])).toBeLessThanOrEqual(MOST_EXPOSURE);
  });
});
