import { appendFileSync, cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { ModbusTcpBus } from '../../device/inverter/modbus/tcp.ts';
import { callerOf } from '../central/api/support.ts';
import { mosquitto } from '../central/enroll/support.ts';
import { scratchMachine } from '../deploy/machine.ts';
import { scratch } from '../support/files.ts';
import { runHere } from '../support/in-process.ts';
import { eventually, freePort, hasMosquitto, launch, run, runJson, shiftToBoundaryIn } from '../support/processes.ts';

const LEAD_SECONDS = 15;
const FLEET_KEYS = `horizon: 6\nrounds: { deadlineSeconds: 1.5, leadSeconds: ${LEAD_SECONDS} }\nhttp: { port: 0 }\n`;

it.skipIf(!hasMosquitto)(
  'under mutual TLS, a fleet outlasts its leader and a gateway, with one home excluded',
  async () => {
    const [dir, port] = [scratch(), await freePort()];
    const bundleOf = (name) => join(dir, 'bundles', name);
    const enroll = (...words) => runHere('enroll', ...words, '--dir', dir);
    const bundle = bundleOf('broker.main');
    await enroll('init', '--host', '127.0.0.1', '--port', `${port}`, '--mosquitto', '--install-dir', bundle);
    await enroll('coordinator', 'spare');
    await enroll('gateway', 'home-1', 'home-2');
    await mosquitto({ port, bundle });

    const homes = [];
    for (const id of ['home-1', 'home-2']) {
      const inverter = await launch(['inverter-sim', '--port', '0']).logged('serving');
      const [machine, link] = [scratchMachine(), { host: '127.0.0.1', port: inverter.port }];
      expect(await machine.setup(bundleOf(`default.gateway.${id}`), link)).toMatchObject({ code: 0 });
      const bus = new ModbusTcpBus({ ...link, timeoutMs: 5000 });
      onTestFinished(() => bus.close());
      const isForced = async () => (await bus.read(1, 40_225, 1))[0] !== 0;
      homes.push({ machine, isForced, gateway: launch(['gateway', '--config', machine.configFile]) });
    }
    const [first, second] = homes;
    for (const { gateway } of homes) await gateway.logged('connected');

    async function startCoordinator(name, shiftMs) {
      const [folder, own] = [bundleOf(`default.coordinator.${name}`), scratch()];
      cpSync(folder, own, { recursive: true });
      const config = join(own, 'coordinator.yaml');
      appendFileSync(config, `${FLEET_KEYS}standby: { name: ${name} }\n`);
      const child = launch(['coordinator', '--config', config], { shiftMs });
      const { url } = await child.logged('serving the page');
      const token = readFileSync(join(own, 'state/coordinator.default/operator.token'), 'utf8').trim();
      const call = callerOf(url, token);
      const shows = (wanted) =>
        eventually(async () => expect((await call('GET', 'status')).body).toMatchObject(wanted));
      return { ...child, call, shows };
    }
    // Steps are 30 minutes long, so each coordinator gets a clock by which a boundary is near.
    const shiftFor = (seconds) => {
      const shiftMs = shiftToBoundaryIn(seconds);
      return shiftMs + 1_800_000 - (Math.round((Date.now() + shiftMs + 1000 * seconds) / 300_000) % 6) * 300_000;
    };
    const [shiftMs, planningMs] = [shiftFor(20 + LEAD_SECONDS), Date.now() + 20_000];
    const main = await startCoordinator('main', shiftMs);
    await main.logged('so this one does');
    const spare = await startCoordinator('spare', shiftMs);
    await spare.shows({ standingBy: true, standby: { partners: [{ name: 'main', leads: true }] } });

    const done = { status: 200, body: { saved: true, warnings: [] } };
    expect(await main.call('PUT', 'preference', { kappa: 0.1 })).toMatchObject(done);
    expect((await main.call('POST', 'tube/edits', { lowerKw: 4, per: 'home' })).status).toBe(200);
    expect(await main.call('PUT', 'gateways/home-2/hold', { hold: 'excluded', note: 'moved' })).toMatchObject(done);
    expect((await spare.call('PUT', 'preference', { kappa: 1 })).status).toBe(409);

    // The leader dies while it is collecting offers.
    await new Promise((resolve) => setTimeout(resolve, planningMs + 500 - Date.now()));
    await main.stop('SIGKILL');
    const committed = await spare.logged('committed');
    expect(committed).toMatchObject({ kappa: 0.1, gateways: 1, unconfirmed: 0 });
    const applied = await first.gateway.logged("this step's plan");
    expect(applied).toMatchObject({ step: committed.step, state: 'following' });
    expect(applied.setpointKw).toBeGreaterThan(1);
    expect([await first.isForced(), await second.isForced()]).toEqual([true, false]);
    expect((await runJson('status', '--config', second.machine.configFile)).reason).toContain(
      'excluded this home: moved',
    );

    // The first home's computer dies in a forced charge.
    const [file, replacement] = [join(scratch(), 'home-1.backup'), scratchMachine()];
    expect(await run('backup', file, '--config', first.machine.configFile)).toMatchObject({ code: 0 });
    await first.gateway.stop('SIGKILL');
    await spare.shows({ gateways: { byState: { gone: 1, excluded: 1 } } });
    expect(await replacement.setup(file)).toMatchObject({ code: 0 });
    const gateway = launch(['gateway', '--config', replacement.configFile]);
    await gateway.logged('connected');
    await eventually(async () => expect(await first.isForced()).toBe(false), 20_000);

    // A new server with an empty disk takes the dead one's place, and the lead is handed back to it.
    const rebuilt = await startCoordinator('main', shiftFor(6 + LEAD_SECONDS) + 3_600_000);
    await rebuilt.shows({
      standingBy: true,
      preference: { kappa: 0.1 },
      standby: { partners: [{ sameSettings: true }] },
    });
    expect(await spare.stop()).toBe(0);
    const next = await rebuilt.logged('committed');
    expect(next).toMatchObject({ kappa: 0.1, gateways: 1, unconfirmed: 0 });
    expect(await gateway.logged('agreed')).toMatchObject({ step: next.step });
    expect((await rebuilt.call('GET', 'tube')).body.edits).toMatchObject([{ lowerKw: 4 }]);
  },
  240_000,
);
