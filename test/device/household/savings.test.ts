import { writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { Savings } from '../../../device/household/savings.ts';
import { savingsSampleOf } from '../../../device/status.ts';
import { TimeZone } from '../../../shared/time/time-zone.ts';
import { fileOf } from '../../support/files.ts';
import { gatewayRig } from '../../support/gateway.ts';

const TARIFF = { importPrice: 0.3, exportPrice: 0.05 };
const savingsOf = ({ storage, log }) => new Savings(17_500, TimeZone.named('Europe/Berlin'), storage, log);

/** A lossless battery, half full, under a load of 1 kW. */
async function rigWith(household = { tariff: TARIFF }, options = {}) {
  const partsFor = (rig) => {
    rig.savings = savingsOf(rig);
    return { onTick: () => rig.savings.add(savingsSampleOf(rig.gateway, rig.clock.uptimeMs())) };
  };
  const rig = await gatewayRig({ household, partsFor, tickSeconds: 15, ...options }).boot();
  return Object.assign(rig, { total: () => rig.savings.document(true).total });
}

const near = (figures) =>
  Object.fromEntries(Object.entries(figures).map(([key, value]) => [key, expect.closeTo(value, 2)]));

describe("a household's savings", () => {
  it('are nothing while the inverter runs itself, whatever its losses', async () => {
    const rig = await rigWith(undefined, { home: { retention: 0.9, floorPercent: 30 } });
    await rig.to(360);
    expect(rig.total()).toMatchObject({ saved: 0, extraImportKwh: 0, extraDischargeKwh: 0 });
    expect(rig.total().bill).toBeGreaterThan(0.3);
  });

  it('count energy that is sold cheaply as a cost, with its wear', async () => {
    const rig = await rigWith({ tariff: TARIFF, wearCostPerKwh: 0.1 });
    rig.commit([-3, -3]);
    await rig.to(60);
    const parts = { bill: -0.1, selfConsumptionBill: 0, extraWear: 0.2, extraChargeValue: -0.4 };
    expect(rig.total()).toMatchObject(near({ ...parts, saved: -0.5, extraDischargeKwh: 2 }));
  });

  it('count a cheap charge as a saving once it is used, and then stand still', async () => {
    const rig = await rigWith({
      tariff: { ...TARIFF, periods: [{ from: '12:00', until: '13:00', importPrice: 0.1 }] },
    });
    rig.commit([2, 2]);
    await rig.to(10 * 60);
    const { saved, bill, selfConsumptionBill } = rig.total();
    expect(saved).toBeCloseTo(3 * (0.3 - 0.1), 1.7);
    await rig.to(11 * 60);
    expect(rig.total()).toMatchObject(near({ bill: bill + 0.3, selfConsumptionBill: selfConsumptionBill + 0.3 }));
  });

  it('go by local months, and survive a restart', async () => {
    const rig = await rigWith(undefined, { startMs: Date.parse('2026-01-31T22:30Z') });
    rig.commit([0, 0]);
    await rig.to(45);
    rig.savings.save();
    await rig.boot();
    await rig.to(45);
    expect(rig.savings.document(true)).toMatchObject({
      total: { since: '2026-01', ...near({ bill: 0.225 }) },
      months: [
        { month: '2026-02', ...near({ bill: 0.075 }) },
        { month: '2026-01', ...near({ bill: 0.15 }) },
      ],
    });
  });

  it('go by the price file as it changes, though no coordinator asks for a plan', async () => {
    const tableOf = (price) => `time,price\n2026-02-01T11:00Z,${price}\n2026-02-01T20:00Z,${price}\n`;
    const file = fileOf(tableOf(0.2), 'prices.csv');
    const rig = await rigWith(
      { tariff: { file } },
      { startMs: Date.parse('2026-02-01T12:00Z'), home: { initialKwh: 0 } },
    );
    await rig.to(29);
    writeFileSync(file, tableOf(0.65));
    await rig.to(60);
    expect(rig.total()).toMatchObject(near({ bill: (31 / 60) * 0.2 + 0.5 * 0.65 }));
  });

  it('do not begin until a clock that started in 1970 has been set', async () => {
    const rig = await rigWith(undefined, { startMs: Date.parse('2026-02-01T12:00Z') });
    rig.skewMs = -rig.clock.nowMs();
    await rig.boot();
    await rig.to(1);
    rig.skewMs = 0;
    await rig.to(2);
    expect(rig.savings.document(true)).toMatchObject({ total: { since: '2026-02' }, months: [{ month: '2026-02' }] });
  });

  it('lose at most six hours in a power cut', async () => {
    const rig = await rigWith();
    await rig.to(7 * 60);
    await rig.boot();
    expect(rig.total().hours).toBeCloseTo(6, 1);
  });
});
