import { describe, expect, it } from 'vitest';
import { ModbusRefusal } from '../../../device/inverter/modbus/register-bus.ts';
import { AT, gatewayRig } from '../../support/gateway.ts';
import { during, highest, house, lowest } from '../../support/house.ts';

const plannedKw = (rig) => rig.gateway.plan.powerKw[0];

describe('a battery that gives less', () => {
  it.each([2.7, 0.7, 0.4, 0])('takes the %d kW that the cold allows, and keeps its reserve', async (chargeLimitKw) => {
    const at = () => ({ loadKw: 1.5, chargeLimitKw });
    const rig = await house({
      socPercent: 20,
      tickSeconds: 10,
      household: { reservePercent: 20 },
      at,
      planKw: () => 4,
    });
    expect((await rig.runTo(5)).reason).toContain(`gives only ${chargeLimitKw.toFixed(2)} kW`);
    await rig.runTo(45);
    expect(0.95 * plannedKw(rig)).toBeCloseTo(chargeLimitKw, 1);
    await rig.runTo(240);
    const storedKwh = rig.trace('storedKwh');
    expect(lowest(storedKwh)).toBeGreaterThanOrEqual(storedKwh[0] - 0.001);
    expect(storedKwh.at(-1)).toBeCloseTo(Math.min(10, 2 + 4 * chargeLimitKw), 0.9);
    expect(rig.states()).toEqual(['following']);
  });

  it.each([
    ['charge', 2, { chargeLimitKw: 0.4 }, 5],
    ['charge, from none at all', 2, { chargeLimitKw: 0 }, 5],
    ['discharge', -2, { dischargeLimitKw: 0.8 }, 95],
    ['discharge, from none at all', -2, { dischargeLimitKw: 0 }, 95],
  ])('is planned in full again once it has recovered its %s', async (_, kw, cold, socPercent) => {
    const rig = await house({
      socPercent,
      tickSeconds: 10,
      at: (minute) => (minute < 60 ? cold : {}),
      planKw: () => kw,
    });
    await rig.runTo(45);
    expect(Math.abs(plannedKw(rig))).toBeLessThan(0.9);
    await rig.runTo(185);
    expect(plannedKw(rig)).toBeCloseTo(kw, 2);
  });

  it.each(['victron', undefined])('rests on a floor above the one that is set (make: %s)', async (make) => {
    const options = {
      socPercent: 55,
      home: { reserveKwh: 1 },
      site: { floorPercent: 45 },
      at: () => ({ loadKw: 1.6 }),
    };
    const rig = await house({ ...options, make, tickSeconds: 10, planKw: () => -1.5 });
    expect((await rig.runTo(235)).reserveKwh).toBeCloseTo(4.5, 1);
    expect(rig.states()).toEqual(['following']);
    for (const { planKw, forecastKw } of rig.offers.slice(2)) expect(forecastKw[0] - planKw[0]).toBeLessThan(0.5);
  });
});

describe('a charge that reads wrong', () => {
  it.each([
    [0, 27.5, 29.5],
    [0, 22, 31],
    [100, 27.5, 29.5],
  ])('as %d percent from minute %d to %d buys nothing from the grid', async (shownSocPercent, from, until) => {
    const at = (minute) => (during(minute, from, until) ? { shownSocPercent } : {});
    const rig = await house({ hour: 18, socPercent: 80, household: { reservePercent: 30 }, at });
    expect((await rig.runTo(61)).state).toBe('following');
    expect(highest(rig.trace('gridKw'))).toBeLessThan(1.7);
  });

  it('for a quarter of an hour is believed, but the plan made from it is dropped when the true value returns', async () => {
    const at = (minute) => (during(minute, 15, 29.5) ? { shownSocPercent: 0 } : {});
    const rig = await house({ hour: 18, socPercent: 80, household: { reservePercent: 30 }, at });
    expect((await rig.runTo(59)).reason).toContain('proved false');
    expect(highest(rig.trace('gridKw'))).toBeLessThan(1.7);
  });

  it('for good is believed after ten minutes, and the plan that began from the old value is dropped', async () => {
    const rig = await house({
      at: (minute) => (minute > 5 ? { shownSocPercent: 20 - minute / 100 } : {}),
      planKw: () => 0,
    });
    expect(await rig.runTo(14.9)).toMatchObject({ state: 'fault', reason: expect.stringContaining('jumped') });
    expect(await rig.runTo(15.2)).toMatchObject({ state: 'waiting', reason: expect.stringContaining('proved false') });
    expect(rig.sent.at(-1)).toMatchObject({ type: 'status', state: 'waiting' });
    expect((await rig.runTo(31)).state).toBe('following');
  });
});

describe('a battery is offered only while it is known to obey', () => {
  const refuse = async () => {
    throw new ModbusRefusal(0x80);
  };
  const FAULTS = [
    ['refuses commands', (rig) => [rig.inverter, 'command', refuse]],
    ['does the opposite', (rig, set) => [rig.plant, 'setWindow', (low, high, s) => set(-high, -low, s)]],
    ['takes far more', (rig, set) => [rig.plant, 'setWindow', (low, high, s) => set(3 * low, 3 * high, s)]],
    ['ignores commands', (rig) => [rig.plant, 'setWindow', () => {}]],
    ['will not stop discharging', (rig, set) => [rig.plant, 'setWindow', (_, high, s) => set(-Infinity, high, s)]],
  ];

  it.each(FAULTS)('not while it %s, and again once a test command has worked', async (_, faultOf) => {
    const rig = await house({
      hides: ['isOnGrid', 'forced', 'setpointKw'],
      socPercent: 40,
      tickSeconds: 10,
      planKw: () => 1,
    });
    const [target, name, broken] = faultOf(rig, rig.plant.setWindow.bind(rig.plant));
    target[name] = broken;
    await rig.runTo(130);
    delete target[name];
    await rig.runTo(181);
    expect(rig.offers.map(({ sizeKw }) => sizeKw > 0)).toEqual([true, false, false, false, false, true, true]);
    expect(rig.states().slice(-3)).toEqual(['fault', 'waiting', 'following']);
  });
});

it("an owner's forced charge while the gateway steers is left alone until it ends", async () => {
  const rig = await gatewayRig().boot();
  rig.commit([-2, -2, -2, -2]);
  await rig.to(5.05);
  for (const [address, word] of [
    [AT.revert, 3600],
    [AT.in, 6000],
    [AT.out, 0x10000 - 6000],
  ])
    rig.device.write(1, address, [word]);
  const writes = rig.writes.length;
  await rig.to(59);
  expect([rig.gateway.status.state, rig.forcedKw(), rig.writes.length]).toEqual(['conflict', 3, writes]);
  await rig.to(66);
  expect([rig.gateway.status.state, rig.forcedKw()]).toEqual(['coasting', -2]);
});

it('one false reading of a forced charge does not make the gateway abandon its own setpoint', async () => {
  const rig = await gatewayRig().boot();
  rig.commit([-2, -2, -2, -2]);
  await rig.to(5.05);
  const forged = { [AT.in]: 6000, [AT.out]: 0x10000 - 6000 };
  rig.onRead = (address, words) => words.map((word, n) => forged[address + n] ?? word);
  await rig.to(5.2);
  expect(rig.gateway.status.state).toBe('conflict');
  rig.onRead = (_, words) => words;
  await rig.to(5.3);
  expect([rig.gateway.status.state, rig.forcedKw()]).toEqual(['following', -2]);
});
