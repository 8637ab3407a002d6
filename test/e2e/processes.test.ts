import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { startBroker } from '../../central/broker/embedded.ts';
import { ModbusTcpBus } from '../../device/inverter/modbus/tcp.ts';
import { fileOf } from '../support/files.ts';
import { ROOT } from '../support/material.ts';
import { eventually, freePort, launch, run, runJson, shiftToBoundaryIn } from '../support/processes.ts';

const example = (name) => parse(readFileSync(join(ROOT, 'examples', name), 'utf8'));

/** The README's processes on free ports, with a tube so high that every battery must charge. */
async function startFleet(control = {}) {
  const { url, close } = await startBroker(0);
  onTestFinished(close);
  const broker = { url };
  const { port } = await launch(['inverter-sim', '--port', '0']).logged('serving');
  const gatewayConfig = example('gateway.yaml');
  gatewayConfig.inverter.port = port;
  const config = fileOf({ ...gatewayConfig, broker, control: { ...gatewayConfig.control, ...control } });
  const bus = new ModbusTcpBus({ host: '127.0.0.1', port, timeoutMs: 5000 });
  onTestFinished(() => bus.close());
  const storage = async () => {
    const words = await bus.read(1, 40_220, 26);
    return { mode: words[5], socPercent: words[8] / 100, limits: words.slice(12, 14), revertSeconds: words[15] };
  };
  const startGateway = async (file) => {
    const gateway = launch(['gateway', '--config', file]);
    await Promise.all([gateway.logged('connected'), gateway.logged('no plan')]);
    return gateway;
  };
  /** Last, and with a clock that has a boundary near. The gateways go by that clock once they have a commit. */
  const startCoordinator = () => {
    const keys = {
      horizon: 12,
      kappa: 0.1,
      tube: [{ lowerKw: 6 }],
      broker,
      rounds: { deadlineSeconds: 1 },
      http: undefined,
    };
    const shiftMs = shiftToBoundaryIn(20) + 3_600_000;
    return launch(['coordinator', '--config', fileOf({ ...example('coordinator.yaml'), ...keys })], { shiftMs });
  };
  return { broker, config, storage, startGateway, startCoordinator };
}

const AS_FOUND = { mode: 0, limits: [10_000, 10_000], revertSeconds: 0 };

it('separate processes agree on a plan, move the batteries at the boundary, and let go on exit', async () => {
  const { broker, config, storage, startGateway, startCoordinator } = await startFleet();
  const [first, second] = await Promise.all(
    [config, fileOf({ ...example('gateway-simulated.yaml'), broker })].map(startGateway),
  );
  const coordinator = startCoordinator();

  const committed = await coordinator.logged('committed');
  expect(committed).toMatchObject({ gateways: 2, unconfirmed: 0 });
  const agreed = await Promise.all([first.logged('agreed'), second.logged('agreed')]);
  expect((agreed[0].powerKw + agreed[1].powerKw) / 2).toBeCloseTo(committed.demandKw - committed.netKw, 2);

  for (const gateway of [first, second]) {
    const applied = await gateway.logged("this step's plan");
    expect(applied).toMatchObject({ state: 'following', step: committed.step });
    expect(applied.setpointKw).toBeGreaterThan(1);
    const waitedMs = Date.parse(applied.time) - Date.parse(agreed[0].time);
    expect(waitedMs).toBeGreaterThan(committed.step * 300_000 - Date.parse(committed.time) - 1000);
  }
  const forced = await storage();
  expect(forced).toMatchObject({ mode: 3, revertSeconds: 60 });
  await eventually(async () => expect((await storage()).socPercent).toBeGreaterThan(forced.socPercent));

  const status = await runJson('status', '--config', config);
  expect(status).toMatchObject({
    state: 'following',
    paused: false,
    brokerProblem: null,
    setpointKw: expect.closeTo(0.95 * agreed[0].powerKw, 2),
  });
  expect(await run('gateway', '--config', config)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('is running'),
  });
  expect(await run('release', '--config', config)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('paused'),
  });
  expect(await storage()).toMatchObject(AS_FOUND);
  await run('resume', '--config', config);
  expect(await storage()).toMatchObject({ mode: 3 });

  expect(await Promise.all([first.stop(), second.stop('SIGINT'), coordinator.stop()])).toEqual([0, 0, 0]);
  expect(await storage()).toMatchObject(AS_FOUND);
});

it('status says why the broker cannot be reached', async () => {
  const broker = { url: `mqtt://127.0.0.1:${await freePort()}` };
  const config = fileOf({ ...example('gateway-simulated.yaml'), broker });
  await launch(['gateway', '--config', config]).logged('no broker');
  const { stdout } = await run('status', '--config', config);
  expect(stdout).toContain('broker    not connected: connection refused');
});

it('after SIGKILL in a forced charge the inverter frees itself, and release restores its settings', async () => {
  const { config, storage, startGateway, startCoordinator } = await startFleet({ tickSeconds: 1, leaseSeconds: 5 });
  const gateway = await startGateway(config);
  const coordinator = startCoordinator();
  await gateway.logged("this step's plan");
  expect(await storage()).toMatchObject({ mode: 3 });
  await Promise.all([gateway.stop('SIGKILL'), coordinator.stop('SIGKILL')]);
  await eventually(async () => expect(await storage()).toMatchObject({ mode: 0, revertSeconds: 5 }));

  appendFileSync(config, 'aSlipOfThePen: 1\n');
  expect(await run('release', '--config', config, '--if-held')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('restored'),
  });
  expect(await storage()).toMatchObject(AS_FOUND);
});
