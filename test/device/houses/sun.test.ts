import { describe, expect, it } from 'vitest';
import { highest, house, houseAlone, kwhOf, lowest, sunAt } from '../../support/house.ts';

/** What was curtailed while the battery had room. */
function wastedKwh(rig) {
  const storedKwh = rig.trace('storedKwh');
  return kwhOf(rig.trace('curtailedKw').filter((_, n) => storedKwh[n] < 9.85));
}

describe('on a zero-export site', () => {
  const site = { site: { exportCapKw: 0 }, socPercent: 40, at: (_, hour) => ({ pvKw: sunAt(hour, 6) }) };
  it.each([
    [{ exportLimitKw: 0, gridCharging: false }, []],
    [{ exportLimitKw: 0 }, []],
    [{}, ['isOnGrid']],
  ])('the battery fills and the home buys little more than alone, with %j and without %j', async (household, hides) => {
    const alone = await houseAlone(site, 2880);
    const usualKw = (hour) => alone.netKw.slice(48).at(Math.floor(2 * hour) % 48);
    const rig = await house({ ...site, household, hides, usualKw, tickSeconds: 20 });
    await rig.runTo(2880);
    expect(rig.plant.tallies.importKwh).toBeLessThan(alone.importKwh + 5);
    expect(highest(rig.trace('storedKwh', 1800))).toBeGreaterThan(9.9);
    expect(wastedKwh(rig)).toBeLessThan(0.3);
    expect(rig.states()).toEqual(['following']);
  });

  it.each([
    ['a Fronius', { make: 'fronius' }],
    ['a Sungrow', { make: 'sungrow' }],
    ['a Victron', { make: 'victron' }],
    ['an inverter that shows no PV', { hides: ['pvKw'] }],
    [
      'a noisy, late meter',
      { home: { noiseKw: 0.02 }, site: { exportCapKw: 0, meterDelaySeconds: 20, loadSwingKw: 0.15 } },
    ],
  ])('a hold takes the sun with %s, and what is curtailed is not learned', async (_, options) => {
    const rig = await house({ ...site, hour: 7, socPercent: 70, tickSeconds: 10, planKw: () => 0, ...options });
    await rig.runTo(241);
    expect(wastedKwh(rig)).toBeLessThan(0.3);
    expect(rig.states()).toEqual(['following']);
    expect(rig.learnedKw(210)).not.toBeGreaterThan(-1);
  });

  it("the household's ceiling and reserve still hold", async () => {
    const household = { ceilingPercent: 60, reservePercent: 50 };
    const rig = await house({
      ...site,
      hour: 14,
      household,
      socPercent: 55,
      tickSeconds: 10,
      planKw: (minute) => (minute < 120 ? 0 : -3),
    });
    await rig.runTo(480);
    expect(highest(rig.trace('storedKwh'))).toBeCloseTo(6, 0);
    expect(highest(rig.trace('storedKwh'))).toBeLessThan(6.05);
    expect(lowest(rig.trace('storedKwh'))).toBeGreaterThan(4.99);
  });
});

describe('7.5 kW of sun', () => {
  const sunny = { hour: 10, socPercent: 30, tickSeconds: 10, at: (_, hour) => ({ pvKw: sunAt(hour, 7.5) }) };

  it.each([
    ['a hold on a 5 kW hybrid', 0, { site: { acLimitKw: 5 } }, 4.6],
    ['a discharge on it', -2, { site: { acLimitKw: 5 } }, 4.6],
    [
      'a hold with a restless load and a late meter',
      0,
      { site: { acLimitKw: 5, loadSwingKw: 0.2, meterDelaySeconds: 30 } },
      4.6,
    ],
    ['a hold on a Huawei', 0, { make: 'huawei', site: { acLimitKw: 5 } }, 4.6],
    ['a hold on an inverter that stores the excess by itself', 0, { make: 'sunspec-704', site: { acLimitKw: 5 } }, 4.6],
    ['a hold at an export cap', 0, { site: { exportCapKw: 4.6 } }, 4.6],
    ['the same with a late meter', 0, { site: { exportCapKw: 4.6, meterDelaySeconds: 20 } }, 4.6],
  ])('is not clipped in %s, and the meter hardly changes', async (_, kw, options, exportKw) => {
    const rig = await house({ ...sunny, ...options, planKw: () => kw });
    await rig.runTo(180);
    expect(rig.plant.tallies.curtailedKwh).toBeLessThan(0.3);
    expect(kwhOf(rig.trace('gridKw')) / 3).toBeLessThan(0.15 - exportKw);
    expect(rig.states()).toEqual(['following']);
  });

  it.each([{ acLimitKw: 5 }, { exportCapKw: 4.6 }])('is taken between clouds and kettles at %j', async (site) => {
    const at = (minute) => ({ pvKw: minute % 11 < 7 ? 7.5 : 2, extraLoadKw: minute % 19 > 16 ? 2 : 0 });
    const rig = await house({ ...sunny, site, at, planKw: () => 0 });
    await rig.runTo(180);
    expect(rig.plant.tallies.curtailedKwh).toBeLessThan(1);
    expect(rig.plant.state.storedKwh).toBeLessThan(8.2);
    expect(rig.states()).toEqual(['following']);
  });

  it('is not clipped by a small inverter in a house that imports', async () => {
    const rig = await house({ ...sunny, site: { acLimitKw: 2 }, at: () => ({ pvKw: 4, loadKw: 3 }), planKw: () => 0 });
    await rig.runTo(60);
    expect(rig.plant.tallies.curtailedKwh).toBeLessThan(0.1);
  });

  it('goes to the grid, as planned, where nothing is curtailed', async () => {
    const rig = await house({ ...sunny, planKw: () => 0 });
    await rig.runTo(180);
    expect(rig.plant.state.storedKwh - rig.trace('storedKwh')[0]).toBeLessThan(0.02);
  });
});
