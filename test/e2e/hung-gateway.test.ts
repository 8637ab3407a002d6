import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { startBroker } from '../../central/broker/embedded.ts';
import { ModbusResponder } from '../../sim/inverter/modbus-responder.ts';
import { serveSerial } from '../../sim/inverter/modbus-server.ts';
import { bench, near } from '../device/inverter/bench.ts';
import { closing, hasSocat, lineAt, rawServer, serialLine, serve } from '../device/inverter/wire.ts';
import { fileOf, scratch } from '../support/files.ts';
import { eventually, launch, run, runJson, shiftToBoundaryIn } from '../support/processes.ts';

const hanging = (HANG) => ({ env: { HANG, NODE_OPTIONS: `--import ${new URL('hang.mjs', import.meta.url)}` } });

const LINKS = {
  tcp: async (device) => ({ host: '127.0.0.1', port: (await serve(device)).port }),
  'one client': async (device) => {
    const responder = new ModbusResponder(device, {});
    const server = await rawServer((socket) => (server.sockets.size > 1 ? socket.destroy() : responder.serve(socket)));
    return { host: server.host, port: server.port };
  },
  serial: async (device) => {
    const { ends } = await serialLine();
    closing(await serveSerial(device, lineAt(ends[1])));
    return { link: 'serial', path: ends[0] };
  },
};

async function startHome(broker, id, profile, link, hang) {
  const rig = bench(profile);
  const stateDir = scratch();
  const config = fileOf({
    ...{ id, broker, stateDir, stepMinutes: 5, control: { tickSeconds: 1 } },
    inverter: { profile, allowNoWatchdog: true, ...(await LINKS[link](rig.device)) },
    battery: { capacityKwh: 10, maxChargeKw: 4, maxDischargeKw: 4 },
  });
  const owner = await rig.inverter.readSettings();
  const gateway = launch(['gateway', '--config', config], hanging(hang));
  await Promise.all([gateway.logged('connected'), gateway.logged('no plan')]);
  const expectFree = async () =>
    expect([rig.cellKw(), await rig.connect().readSettings()]).toEqual([near(rig.ownKw()), owner]);
  return { rig, config, gateway, hang, expectFree, hasBackup: () => existsSync(join(stateDir, 'owner-settings')) };
}

it('release frees the battery beside a gateway that is stopped, blocked or stuck, on any link', async () => {
  const { url, close } = await startBroker(0);
  onTestFinished(close);
  const broker = { url };
  const [survivor, ...homes] = await Promise.all([
    startHome(broker, 'unkillable', 'solaredge', 'tcp'),
    startHome(broker, 'stopped', 'goodwe', hasSocat ? 'serial' : 'tcp'),
    startHome(broker, 'blocked', 'solaredge', 'one client', 'event loop'),
    startHome(broker, 'stuck', 'goodwe', 'one client', 'control loop'),
  ]);
  const keys = { broker, stepMinutes: 5, horizon: 12, tube: [{ lowerKw: 3 }], rounds: { deadlineSeconds: 2 } };
  launch(['coordinator', '--config', fileOf(keys)], { shiftMs: shiftToBoundaryIn(20) });
  for (const { rig, gateway, hang } of [survivor, ...homes]) {
    await gateway.logged("this step's plan");
    await eventually(() => expect(rig.cellKw()).toBeGreaterThan(0.3));
    gateway.child.kill(hang ? 'SIGUSR2' : 'SIGSTOP');
  }

  // The stop hook never ends or pauses a gateway.
  const hook = await run('release', '--if-held', '--config', homes[0].config);
  expect(hook).toMatchObject({ code: 1, stderr: expect.stringContaining('does not answer') });
  expect([homes[0].gateway.child.signalCode, homes[0].rig.cellKw() > 0.3]).toEqual([null, true]);

  const beside = launch(['release', '--config', survivor.config], hanging('may not kill'));
  await Promise.all(
    homes.map(async ({ config, gateway, expectFree, hasBackup }) => {
      expect(await run('release', '--config', config)).toMatchObject({
        code: 0,
        stdout: expect.stringMatching(`paused[^]*${gateway.child.pid}, is ended[^]*settings are restored`),
      });
      await gateway.exited;
      await expectFree();
      expect(hasBackup()).toBe(false);
    }),
  );
  await launch(['gateway', '--config', homes[0].config]).logged('paused');

  expect([await beside.exited, survivor.hasBackup()]).toEqual([0, true]);
  await survivor.expectFree();
  survivor.gateway.child.kill('SIGCONT');
  await survivor.gateway.logged('restored');
  expect(await runJson('status', '--config', survivor.config)).toMatchObject({ state: 'paused', paused: true });
  await survivor.expectFree();
});
