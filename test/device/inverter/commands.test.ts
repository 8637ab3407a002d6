import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { loadGatewayConfig } from '../../../device/config.ts';
import { detectProfile } from '../../../device/inverter/commissioning/detect.ts';
import { diagnose } from '../../../device/inverter/commissioning/diagnosis.ts';
import { inverterSchema } from '../../../device/inverter/config.ts';
import { openControlSocket } from '../../../device/state/control-socket.ts';
import { SIMULATED } from '../../../sim/inverter/catalogue.ts';
import { DumpDevice } from '../../../sim/inverter/dump-device.ts';
import { fileOf, scratch } from '../../support/files.ts';
import { hasMaterial, MATERIAL } from '../../support/material.ts';
import { COMMAND, eventually, freePort, launch, run, runJson } from '../../support/processes.ts';
import { bench, near } from './bench.ts';
import { closing, ECHO, hasSocat, rawServer, serialLine, serve } from './wire.ts';

const HOST = '127.0.0.1';
const QUICK = { gapMs: 0, connectDelayMs: 0 };

/** Serves a bench's device, and keeps its list of writes. */
function served(rig) {
  return serve({
    read: (...request) => rig.device.read(...request),
    write(unit, address, words) {
      rig.device.write(unit, address, words);
      rig.writes.push({ address, words });
    },
  });
}

describe('finding the make', () => {
  it.each([...SIMULATED].filter(([name]) => name !== 'eastron-1p'))('%s', async (name, [profile]) => {
    const { port } = await served(bench(name));
    expect(await detectProfile(inverterSchema.parse({ host: HOST, port, timeoutSeconds: 20, ...QUICK }))).toBe(profile);
  });

  it.each([
    ['Modbus is switched off', async () => ({ port: await freePort() }), {}, 'connection refused\n.*switched off'],
    ['the unit is wrong', () => served(bench('sunspec')), { unit: 7 }, 'the unit is wrong; it is usually 1 for most'],
    [
      'the port is taken',
      () => rawServer((socket) => socket.on('data', () => socket.end())),
      {},
      'one Modbus connection only',
    ],
    [
      'nothing answers',
      () => rawServer((socket) => socket.resume()),
      { unit: 1, timeoutSeconds: 0.1 },
      'open, but nothing answers',
    ],
    [
      'it is another kind of device',
      () => serve({ ...ECHO, read: (_, __, count) => Array(count).fill(0) }),
      {},
      'not one that Evenkeel knows',
    ],
  ])('says so when %s', async (_, start, keys, advice) => {
    const config = inverterSchema.parse({
      host: HOST,
      port: (await start()).port,
      timeoutSeconds: 20,
      ...QUICK,
      ...keys,
    });
    expect(await detectProfile(config).catch((error) => diagnose(error, config))).toMatch(new RegExp(advice));
  });
});

describe('probe', () => {
  it('only reads, and saves a dump that reads the same and a config that loads', async () => {
    const rig = bench('fronius', { loadKw: 9 });
    const [dump, config] = ['dump.json', 'gateway.yaml'].map((name) => join(scratch(), name));
    const at = ({ port }) => ['probe', '--host', HOST, '--port', `${port}`];
    const server = await served(rig);
    const found = await runJson(...at(server), '--dump', dump, '--save-config', config);
    expect(found).toMatchObject({
      maker: 'Fronius',
      profile: 'fronius',
      socPercent: 60,
      batteryKw: -5,
      gridKw: 4,
      pvKw: 1,
      controllable: true,
    });
    expect(rig.writes).toEqual([]);
    expect(await runJson(...at(await serve(new DumpDevice(dump))))).toEqual(found);
    expect(loadGatewayConfig(config)).toMatchObject({
      inverter: { host: HOST, port: server.port, profile: 'fronius' },
      battery: { capacityKwh: 10, maxDischargeKw: 5 },
      control: { dryRun: true },
    });
    const saved = readFileSync(config, 'utf8');
    expect(await run('probe', '--config', config, '--save-config', config)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('exists already'),
    });
    expect(readFileSync(config, 'utf8')).toBe(saved);
  });

  it.skipIf(!hasMaterial)("does not take a real SolarEdge's production meter for the grid", async () => {
    const { port } = await serve(new DumpDevice(join(MATERIAL, 'inverters/dumps/solaredge/issue565_u1.json'), 0));
    const probe = (...flags) =>
      runJson('probe', '--host', HOST, '--port', `${port}`, '--profile', 'solaredge', ...flags);
    expect(await probe()).toMatchObject({
      gridKw: null,
      warnings: expect.arrayContaining([expect.stringContaining('--meter-position')]),
    });
    expect(await probe('--meter-position', '2')).toMatchObject({ gridKw: 12.246 });
  });

  it('shows an inverter with no battery as such', async () => {
    const { port } = await served(bench('goodwe', { battery: { capacityKwh: 0 }, initialKwh: 0 }));
    const { stdout } = await run('probe', '--host', HOST, '--port', `${port}`, '--profile', 'goodwe');
    expect(stdout).toMatch(/^battery +none\ngrid +0.70 kW \(importing\)/m);
    expect(stdout).not.toContain('%');
  });

  it.skipIf(!hasSocat)("reads inverter-sim over a serial line, replaying a home's data", async () => {
    const { ends, unplug } = await serialLine();
    const data = fileOf('time,a,b\n2012-07-01T00:00Z,0,7\n2012-07-01T00:30Z,0,7\n', 'net.csv');
    const flags = [
      '--profile',
      'sungrow',
      '--data',
      data,
      '--home',
      'b',
      '--efficiency',
      '1',
      '--fault',
      'split-frames',
    ];
    const simulator = launch(['inverter-sim', '--serial', ends[1], ...flags]);
    await simulator.logged('serving Modbus RTU');
    expect(await runJson('probe', '--serial', ends[0], '--profile', 'sungrow')).toMatchObject({
      batteryKw: -5,
      gridKw: 2,
    });
    await unplug();
    expect(await simulator.exited).toBe(1);
  });
});

describe('commission', () => {
  async function site(name = 'sunspec') {
    const rig = bench(name);
    const { port } = await served(rig);
    const config = fileOf({
      id: 'home',
      inverter: { host: HOST, port, profile: name },
      battery: { capacityKwh: 10, maxChargeKw: 5, maxDischargeKw: 5, chargeEfficiency: 0.9, dischargeEfficiency: 0.8 },
      stateDir: 'state',
    });
    const start = (answer) => {
      const child = spawn(process.execPath, [COMMAND, 'commission', '--config', config]);
      closing({ close: () => child.kill('SIGKILL') });
      let text = '';
      for (const stream of [child.stdout, child.stderr])
        stream.on('data', (chunk) => {
          text += chunk;
        });
      child.stdin.end(answer);
      return { child, ended: once(child, 'close').then(([code]) => ({ code, text })) };
    };
    return { rig, start, stateDir: join(dirname(config), 'state') };
  }

  it('writes nothing without a yes, beside a running gateway, or without consent', async () => {
    const [unasked, taken, unconsented] = await Promise.all([site(), site(), site('goodwe')]);
    closing({ close: (await openControlSocket(taken.stateDir)).release });
    const outcomes = await Promise.all([
      unasked.start('').ended,
      taken.start('y\n').ended,
      unconsented.start('y\n').ended,
    ]);
    const causes = ['Go on? [y/N] \nnothing was written', 'a gateway is running', 'inverter.allowNoWatchdog'];
    expect(outcomes).toEqual(causes.map((cause) => ({ code: 1, text: expect.stringContaining(cause) })));
    expect([unasked, taken, unconsented].flatMap(({ rig }) => rig.writes)).toEqual([]);
  });

  it("gives the owner's settings back on Ctrl-C, even those that a killed run had left", async () => {
    const { rig, start, stateDir } = await site();
    rig.device.write(1, 40_235, [3600]);
    const asFound = rig.device.read(1, 40_232, 6);
    const killed = start('y\n');
    await eventually(() => expect(rig.cellKw()).toEqual(near(0)));
    killed.child.kill('SIGKILL');
    await killed.ended;

    const { child, ended } = start('yes\n');
    await eventually(() => expect(rig.cellKw()).toEqual(near(1)));
    child.kill('SIGINT');
    expect(await ended).toEqual({ code: 1, text: expect.stringMatching(/interrupted\nrestore +passed/) });
    expect([rig.cellKw(), rig.device.read(1, 40_232, 6)]).toEqual([near(rig.ownKw()), asFound]);
    expect(existsSync(join(stateDir, 'owner-settings'))).toBe(false);
  });
});
