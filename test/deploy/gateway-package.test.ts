import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startBroker } from '../../central/broker/embedded.ts';
import { bundleGateway } from '../../deploy/bundle.mjs';
import { CPU_OF, librariesOf } from '../../deploy/libraries.mjs';
import { fileOf, scratch } from '../support/files.ts';
import { ROOT } from '../support/material.ts';
import { COMMAND, eventually, freePort, hasProgram, launch, NODE_24, run } from '../support/processes.ts';
import { workbookOf } from '../support/workbook.ts';
import { canPackage, execute, HOST_ARCHITECTURE, unpacked } from './support.ts';

// deploy/check/arm.sh sets these two, to run the same tests under emulation.
const architecture = process.env.EVENKEEL_TEST_ARCH ?? HOST_ARCHITECTURE;
const usualNodeDir = process.env.EVENKEEL_TEST_NODE_DIR;

const LEAD_SECONDS = architecture === HOST_ARCHITECTURE ? 4 : 30;
const SKIP_TIME = join(ROOT, 'test/bench/skip-time.cjs');
const NO_INTL = join(import.meta.dirname, 'no-intl.cjs');
const BATTERY = { capacityKwh: 10, maxChargeKw: 5, maxDischargeKw: 5 };

/** The tests that run the package. `nodeDir` holds the Node to run it on, if not the one on the path. */
function testOnNode(at, nodeDir, version) {
  const env = { PATH: [nodeDir, process.env.PATH].filter(Boolean).join(':') };
  const command = async (...args) => (await execute(at('usr/bin/evenkeel-gateway'), args, { env })).stdout;

  function start(program, args, more = {}) {
    const stdio = ['ignore', 'ignore', 'pipe', ...(args.includes(SKIP_TIME) ? ['ipc'] : [])];
    const child = spawn(program, args, { env: { ...env, ...more }, stdio });
    const started = { child, log: '', exited: once(child, 'close') };
    child.stderr.on('data', (text) => {
      started.log += text;
    });
    onTestFinished(() => void child.kill('SIGKILL'));
    return started;
  }

  it('can load every part of itself, on a Node of its architecture', async () => {
    const folder = at('usr/lib/evenkeel-gateway/lib');
    const parts = readdirSync(folder).filter((name) => name !== 'main.mjs');
    const script =
      'for (const file of process.argv.slice(1)) await import(file); console.log(process.arch, process.version)';
    const { stdout } = await execute(
      'node',
      ['--input-type=module', '-e', script, ...parts.map((name) => join(folder, name))],
      { env },
    );
    expect(stdout).toContain(`${CPU_OF[architecture]} ${version}`);
  });

  it("takes the service's config where none is given", async () => {
    expect(await command('status', '--help')).toMatch(/default:\s+"\/etc\/evenkeel\/gateway\/gateway.yaml"/);
  });

  it('follows a plan that came over TLS, serves metrics, loads no locale, and releases after it is killed', async () => {
    const authority = join(scratch(), 'authority');
    await run('enroll', 'init', '--host', '127.0.0.1', '--dir', authority);
    await run('enroll', 'gateway', 'home-1', '--dir', authority);
    const { url, close } = await startBroker(0, { bundle: join(authority, 'bundles/broker.main') });
    onTestFinished(close);
    const brokerFor = (name) => ({ url, credentials: join(authority, `bundles/default.${name}/credentials.pem`) });
    const inverter = launch(['inverter-sim', '--port', '0']);
    const metricsPort = await freePort();
    const config = fileOf({
      id: 'home-1',
      stepMinutes: 5,
      broker: brokerFor('gateway.home-1'),
      inverter: { host: '127.0.0.1', port: (await inverter.logged('serving')).port, timeoutSeconds: 20 },
      battery: BATTERY,
      household: {
        tariff: { file: fileOf(`time,EUR/MWh\n${new Date().toISOString()},80`, 'prices.csv'), timezone: 'Europe/Oslo' },
      },
      control: { tickSeconds: 1, leaseSeconds: 600 },
      metrics: { port: metricsPort },
    });
    const gateway = start(at('usr/bin/evenkeel-gateway'), ['gateway', '--config', config], {
      TZ: 'Europe/Berlin',
      NODE_OPTIONS: `--require ${JSON.stringify(NO_INTL)}`,
    });
    await eventually(() => expect(gateway.log).toContain('connected to the broker'), 120_000);

    const rounds = { leadSeconds: LEAD_SECONDS, deadlineSeconds: LEAD_SECONDS / 10 };
    const objective = { stepMinutes: 5, horizon: 12, kappa: 0.1, tube: [{ lowerKw: 6 }] };
    const file = fileOf({ ...objective, rounds, broker: brokerFor('coordinator.main'), http: { port: 0 } });
    const stepMs = 300_000;
    let boundaryMs = Math.ceil(Date.now() / stepMs) * stepMs;
    const coordinator = start(process.execPath, ['-r', SKIP_TIME, COMMAND, 'coordinator', '--config', file], {
      SKIP_TIME_FROM_MS: boundaryMs,
    });
    await eventually(() => expect(coordinator.log).toContain('connected to the broker'));
    // The coordinator skips to its next plan, again if one fails. The gateway takes its time from the coordinator.
    for (let turn = 0; !gateway.log.includes('"following"'); turn++) {
      expect(gateway.child.exitCode, gateway.log).toBeNull();
      if (turn % (20 * LEAD_SECONDS) === 0) boundaryMs += stepMs;
      coordinator.child.send(boundaryMs - 1000 * LEAD_SECONDS);
      await Promise.all([once(coordinator.child, 'message'), sleep(100)]);
    }
    await inverter.logged(/forced to [1-5]/);
    expect(JSON.parse(await command('status', '--config', config, '--json'))).toMatchObject({ state: 'following' });
    expect(await (await fetch(`http://127.0.0.1:${metricsPort}/metrics`)).text()).toContain('evenkeel_');
    expect(gateway.log).not.toMatch(/^[^{]/m);

    gateway.child.kill('SIGKILL');
    await gateway.exited;
    expect(await command('release', '--config', config, '--if-held')).toContain("the owner's settings are restored");
    await eventually(() => expect(inverter.lines.at(-1).msg).toBe('self-consuming'));
  });

  it.skipIf(!hasProgram('socat', '-V'))('reaches an inverter on a serial port', async () => {
    const folder = scratch();
    const [near, far] = [join(folder, 'near'), join(folder, 'far')];
    start('socat', [`pty,raw,echo=0,link=${near}`, `pty,raw,echo=0,link=${far}`]);
    await eventually(() => expect(existsSync(near) && existsSync(far)).toBe(true));
    await launch(['inverter-sim', '--serial', far, '--soc-percent', '42']).logged('serving');
    const found = await command('probe', '--serial', near, '--profile', 'sunspec', '--timeout-seconds', '20', '--json');
    expect(JSON.parse(found).socPercent).toBeCloseTo(42, -0.5);
  });

  it("imports a meter's export in local time", async () => {
    const file = fileOf('time,import kWh\n2027-01-05 00:00,1\n2027-01-05 00:30,3\n2027-01-05 01:00,2\n', 'meter.csv');
    const imported = JSON.parse(await command('history', 'import', file, '--timezone', 'Europe/Berlin', '--json'));
    expect(imported).toMatchObject({ importKwh: 6, steps: 3 });
  });

  it('reads a workbook, and shows a price file', async () => {
    const workbook = workbookOf({
      a: [['time', 'import kWh'], ...[0, 1].map((n) => [{ days: 46_000 + n / 48 }, 2 - n])],
    });
    const imported = await command('history', 'import', fileOf(workbook, 'meter.xlsx'), '--timezone', 'UTC', '--json');
    expect(JSON.parse(imported)).toMatchObject({ importKwh: 3, steps: 2 });
    const prices = await command('prices', fileOf('time,EUR/MWh\n2027-01-05T00:00Z,80', 'prices.csv'), '--json');
    expect(JSON.parse(prices).periods[0].importPrice).toBe(0.08);
  });
}

describe.skipIf(!canPackage)(`the gateway's package for ${architecture}`, () => {
  const { at } = unpacked(['gateway'], architecture);

  it('holds nothing of the coordinator, and the licence of every library in it', async () => {
    const inputs = await bundleGateway(scratch());
    expect(inputs).toContain('device/gateway.ts');
    expect(inputs.filter((path) => /^central\/|^cli\/(fleet|access)\//.test(path))).toEqual([]);
    const folders = librariesOf(inputs);
    expect(folders.filter((path) => /aedes|fastify|libsql|uplot|peculiar|\/ws$|socks/.test(path))).toEqual([]);
    expect(inputs.filter((path) => path.includes('/locales/'))).toEqual(['node_modules/zod/v4/locales/en.js']);
    expect(readdirSync(at('usr/lib/evenkeel-gateway')).sort()).toEqual(['commands', 'lib', 'prebuilds']);
    expect(readdirSync(at('usr/lib/evenkeel-gateway/prebuilds'))).toEqual([`linux-${CPU_OF[architecture]}`]);

    const copyright = readFileSync(at('usr/share/doc/evenkeel-gateway/copyright'), 'utf8');
    expect(folders).toContain('node_modules/mqtt');
    for (const folder of folders) expect(copyright).toContain(`\n${folder.split('node_modules/').at(-1)} `);
    expect(copyright).toContain(readFileSync(join(ROOT, 'node_modules/zod/LICENSE'), 'utf8').trim());
  });

  it("has a changelog in Debian's form", () => {
    expect(String(gunzipSync(readFileSync(at('usr/share/doc/evenkeel-gateway/changelog.gz'))))).toMatch(
      /^evenkeel-gateway \([\d.]+\) stable; urgency=medium\n\n {2}\* .+\n\n -- .+ {2}\w{3}, \d\d \w{3} \d{4} [\d:]{8} \+0000\n$/,
    );
  });

  testOnNode(at, usualNodeDir, 'v');
  describe.skipIf(!NODE_24 || usualNodeDir)('on Node 24', () => testOnNode(at, NODE_24 && dirname(NODE_24), 'v24.'));
});
