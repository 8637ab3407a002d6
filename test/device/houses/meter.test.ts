import { describe, expect, it } from 'vitest';
import { during, highest, house, kwhOf, lowest, secondsOver, sunAt } from '../../support/house.ts';

const METERS = [
  ['prompt', {}],
  ['6 s late', { meterDelaySeconds: 6 }],
  ['30 s late', { meterDelaySeconds: 30 }],
  ['new every 10 s', { meterRefreshSeconds: 10 }],
  ['new every 30 s', { meterRefreshSeconds: 30 }],
  ['15 s late and new every 15 s', { meterDelaySeconds: 15, meterRefreshSeconds: 15 }],
  ['5 s late, like the battery', { meterDelaySeconds: 5, sensorDelaySeconds: 5 }],
  ['prompt beside a battery that reads 20 s late', { sensorDelaySeconds: 20 }],
];

describe.each(METERS)('with a meter that is %s', (_, site) => {
  const at = (minute) => ({ loadKw: minute < 5.05 ? 1 : 4.5 });

  it.each([
    ['the import limit', { household: { importLimitKw: 6 } }, 4, 6],
    ['it on a tick of 1 s', { household: { importLimitKw: 6 }, tickSeconds: 1 }, 4, 6],
    ['it on a tick of 20 s', { household: { importLimitKw: 6 }, tickSeconds: 20 }, 4, 6],
    [
      'it with a sluggish battery',
      { household: { importLimitKw: 6 }, home: { response: { delaySeconds: 3, rampKwPerSecond: 0.5 } } },
      4,
      6,
    ],
    [
      'no export from the battery',
      { household: { batteryExport: false }, at: (minute) => ({ loadKw: minute < 5.05 ? 4.5 : 1 }) },
      -4,
      0,
    ],
    ['a Victron', { make: 'victron' }, 1, 5.5],
    ['a Victron at the import limit', { make: 'victron', household: { importLimitKw: 6 } }, 4, 6],
  ])('%s settles within 75 W', async (_, options, kw, meterKw) => {
    const rig = await house({ at, ...options, site, planKw: () => kw });
    await rig.runTo(12);
    const settledKw = rig.trace('gridKw', 7);
    expect(Math.max(highest(settledKw) - meterKw, meterKw - lowest(settledKw))).toBeLessThanOrEqual(0.075);
    expect(rig.states()).toEqual(['following']);
  });

  it.each(site.meterDelaySeconds === 30 || site.meterRefreshSeconds === 30 ? [undefined, 'victron'] : [undefined])(
    'kettles and clouds raise no alarm (make: %s)',
    async (make) => {
      const at = (minute) => ({ extraLoadKw: minute % 3.7 < 0.9 ? 2 : 0, pvKw: 2.5 + 2 * Math.sin(minute / 1.3) });
      const household = { gridCharging: false, batteryExport: false };
      const planKw = (minute) => (minute < 30 ? 4 : -2);
      const rig = await house({ make, site: { ...site, loadSwingKw: 0.15 }, household, at, planKw });
      await rig.runTo(59);
      expect(rig.states()).toEqual(['following']);
    },
  );
});

it('with a prompt meter, each change of load is answered at the next tick', async () => {
  const at = (minute) => ({ loadKw: 1 + (minute > 5 ? 2 : 0) + (minute > 5.25 ? 1.2 : 0) + (minute > 5.5 ? 1.5 : 0) });
  const rig = await house({ household: { importLimitKw: 6 }, at, planKw: () => 4 });
  await rig.runTo(10);
  expect(secondsOver(rig.trace('gridKw'), 6.075)).toBeLessThanOrEqual(15);
});

describe('a frozen meter', () => {
  it.each([
    ['just over the import limit', 4.5, {}],
    ['barely over it', 4.1, {}],
    ['far over it', 7, {}],
    ['on a slow tick', 4.5, { tickSeconds: 20 }],
    ['on a Victron', 4.5, { make: 'victron' }],
    ['on a Huawei', 4.5, { make: 'huawei' }],
  ])('%s is a fault before the battery runs away, until it thaws', async (_, kettleKw, options) => {
    const household = { importLimitKw: 4, batteryExport: false, exportLimitKw: 2, reservePercent: 20 };
    const at = (minute) => ({ loadKw: during(minute, 5, 8) ? kettleKw : 0.5, meterFrozen: during(minute, 5.02, 100) });
    const rig = await house({ ...options, socPercent: 90, household, at, planKw: () => 0 });
    expect(await rig.runTo(12)).toMatchObject({
      state: 'fault',
      reason: expect.stringMatching(/frozen.*second battery/),
    });
    await rig.runTo(121);
    expect(rig.plant.tallies.exportKwh).toBeLessThan(0.1);
    expect(rig.states()).toEqual(['following', 'fault', 'waiting', 'following']);
    expect(rig.offers.map(({ sizeKw }) => sizeKw > 0)).toEqual([true, false, false, false, true]);
    expect(rig.learnedKw(30)).toBeNaN();
  });

  it('is found by the next move of the plan where no limit binds', async () => {
    const rig = await house({
      at: (minute) => ({ meterFrozen: minute > 5 }),
      planKw: (minute) => (minute < 30 ? 0 : 1),
    });
    expect((await rig.runTo(32)).state).toBe('fault');
  });
});

describe('a second battery on the meter', () => {
  const secondBattery = { capacityKwh: 10, maxKw: 5 };

  it('is reported, and hardly charged from the first, in two days with a real coordinator', async () => {
    const at = (_, hour) => ({ pvKw: sunAt(hour, 2.5) });
    const rig = await house({ site: { secondBattery }, tickSeconds: 20, at });
    await rig.runTo(2880);
    expect(rig.log.lines).toContainEqual(
      expect.objectContaining({ level: 'warn', msg: expect.stringContaining('second battery') }),
    );
    expect(rig.plant.tallies.crossChargedKwh).toBeLessThan(0.5);
    expect(rig.states().length).toBeLessThan(15);
  });

  it.each([
    [0.1, []],
    [2, ['isOnGrid']],
    [10, []],
  ])('that reacts in %d s is a fault within minutes, and stays one', async (reactionSeconds, hides) => {
    const site = { secondBattery: { ...secondBattery, reactionSeconds, socPercent: 80 }, loadSwingKw: 0.1 };
    const rig = await house({ site, hides, planKw: () => 2 });
    expect((await rig.runTo(5)).reason).toContain('second battery');
    await rig.runTo(180);
    expect(rig.states()).toEqual(['following', 'fault']);
    expect(kwhOf(rig.trace('cellKw').filter((kw) => kw > 0))).toBeLessThan(0.5);
  });
});
