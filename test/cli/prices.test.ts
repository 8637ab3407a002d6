import { expect, it } from 'vitest';
import { fileOf, scratch } from '../support/files.ts';
import { run } from '../support/processes.ts';

it("shows a gateway's prices, with a flag before the config, and warns that they have run out", async () => {
  const folder = scratch();
  fileOf('Prices in EUR/MWh\ntime,SE1,SE3\n2020-02-03 01:00,50,120\n2020-02-03 02:00,60,80', 'prices.csv', folder);
  const config = {
    id: 'home',
    timezone: 'Europe/Stockholm',
    inverter: { host: '127.0.0.1' },
    battery: { capacityKwh: 10, maxChargeKw: 5, maxDischargeKw: 5 },
    household: { tariff: { file: 'prices.csv', zone: 'SE1', importSurcharge: 0.1 } },
  };
  const { stdout } = await run('prices', '--config', fileOf(config, 'gateway.yaml', folder), '--zone', 'SE3', '--json');
  expect(JSON.parse(stdout)).toMatchObject({
    import: { column: 'SE3', unit: 'per MWh', lowest: 0.18, highest: 0.22 },
    export: null,
    periods: [{ from: '2020-02-03T01:00+01:00', until: '2020-02-03T02:00+01:00', importPrice: 0.22 }, {}],
    unused: [{ name: 'SE1' }],
    warnings: [expect.stringContaining('it has no price')],
  });
});

it('shows a file in words', async () => {
  const { stdout } = await run('prices', fileOf('time,price (ct/kWh)\n2026-02-03T01:00Z,31.5', 'prices.csv'));
  expect(stdout).toMatch(/hundredths per kWh.*0\.31500/);
});
