import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { fileOf, scratch } from '../support/files.ts';
import { BATTERY } from '../support/home.ts';
import { freePort, launch } from '../support/processes.ts';
import { START } from '../support/scenarios.ts';

const SPEED = 6;

it('a gateway from outside takes part in a simulated fleet on the real clock, and is released at its end', async () => {
  const [port, folder] = [await freePort(), scratch()];
  // The first boundary is 30 real seconds away, and the one step of five minutes lasts 50.
  const clock = { shiftMs: 120_000 - (Date.now() % 300_000), env: { CLOCK_SPEED: SPEED, CLOCK_EPOCH_MS: Date.now() } };
  const scenario = {
    start: START,
    homes: 3,
    stepMinutes: 5,
    steps: 1,
    horizon: 6,
    batteries: [BATTERY],
    tube: [{ lowerKw: 4 }],
  };
  const admit = fileOf({ stepMinutes: 5, broker: { port } });
  const files = ['--out', join(folder, 'run.csv'), '--report', join(folder, 'run.html')];
  const fleet = launch(['simulate', fileOf(scenario), '--wire', '--admit', admit, ...files], clock);
  await fleet.logged('can join');
  const battery = { capacityKwh: 5, maxChargeKw: 2, maxDischargeKw: 2 };
  const config = {
    id: 'pi',
    stepMinutes: 5,
    broker: { url: `mqtt://127.0.0.1:${port}` },
    inverter: { link: 'simulated' },
    battery,
  };
  const gateway = launch(['gateway', '--config', fileOf(config)], clock);

  expect(await fleet.exited).toBe(0);
  expect((await gateway.logged("this step's plan")).setpointKw).toBeGreaterThan(0.2);
  await gateway.logged('released the fleet');
  const [, rmsWatts] = /<td>pi<\/td><td>outside<\/td><td>([\d.]+)/.exec(readFileSync(join(folder, 'run.html'), 'utf8'));
  expect(Number(rmsWatts)).toBeLessThan(100);
  const [names, values] = readFileSync(join(folder, 'run.csv'), 'utf8')
    .split('\n')
    .map((line) => line.split(','));
  expect(values[names.indexOf('demandKw')] - values[names.indexOf('plannedKw')]).toBeCloseTo(0, 0);
});
