import { connectAsync } from 'mqtt';
import { expect, it } from 'vitest';
import { loadGatewayConfig } from '../../device/config.ts';
import { complaintOf, fileOf, scratch } from '../support/files.ts';
import { freePort, hasMosquitto, launch, shiftToBoundaryIn, startMosquitto } from '../support/processes.ts';

const HOME = {
  stepMinutes: 5,
  inverter: { link: 'simulated' },
  battery: { capacityKwh: 5, maxChargeKw: 2.5, maxDischargeKw: 2.5 },
};

it('a topic needs the home broker', () => {
  const file = fileOf({ ...HOME, id: 'a', forecast: { topic: 'forecast' } });
  expect(complaintOf(() => loadGatewayConfig(file))).toContain('homeBroker: is missing; forecast.topic needs');
});

it.skipIf(!hasMosquitto)('forecasts from a file and from a topic reach the coordinator', async () => {
  const homeBroker = { url: (await startMosquitto()).url };
  const port = await freePort();
  const shiftMs = shiftToBoundaryIn(20);
  const [start, later] = [0, 3_600_000].map((ms) => new Date(Date.now() + shiftMs + ms).toISOString());
  const publisher = await connectAsync(homeBroker.url);
  const message = JSON.stringify({ start, intervalMinutes: 60, netKw: [20] });
  await publisher.publishAsync('home/forecast', message, { retain: true, qos: 1 });
  await publisher.endAsync();
  const folder = scratch();
  fileOf(`time,netKw\n${start},10\n${later},10\n`, 'forecast.csv', folder);

  const fleet = { stepMinutes: 5, horizon: 12, broker: { port }, rounds: { leadSeconds: 5, deadlineSeconds: 0.5 } };
  const coordinator = launch(['coordinator', '--config', fileOf(fleet)], { shiftMs });
  await coordinator.logged('connected');
  const gateways = [
    { id: 'a', forecast: { file: 'forecast.csv' } },
    { id: 'b', forecast: { topic: 'home/forecast' }, homeBroker },
  ].map((own) => {
    const config = fileOf({ ...HOME, ...own, broker: { url: `mqtt://127.0.0.1:${port}` } }, `${own.id}.yaml`, folder);
    return launch(['gateway', '--config', config], { shiftMs });
  });

  for (const gateway of gateways) await gateway.logged('using the outside forecast');
  expect(await coordinator.logged('committed')).toMatchObject({ gateways: 2, netKw: 15 });
  expect(await Promise.all(gateways.map((gateway) => gateway.stop()))).toEqual([0, 0]);
});
