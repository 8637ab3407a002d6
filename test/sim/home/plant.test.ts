import { expect, it } from 'vitest';
import { VirtualClock } from '../../../sim/virtual/virtual-clock.ts';
import { MINUTE, NOON, plantOn } from '../../support/home.ts';

const lossy = { chargeEfficiency: 0.8, dischargeEfficiency: 0.5 };

it.each([
  // what happens, the home, forced kW, revert seconds, then after one hour: stored kWh, kWh through the meter
  ['covers the load', { netKw: 1, ...lossy }, null, 0, 3, 0],
  ['stores the surplus', { netKw: -2, ...lossy }, null, 0, 6.6, 0],
  ['stops at empty', { netKw: 2, initialKwh: 0.5 }, null, 0, 0, 1.5],
  ["stops at the inverter's reserve", { netKw: 2, reserveKwh: 4.5 }, null, 0, 4.5, 1.5],
  ['keeps to its rating', { netKw: 4, maxDischargeKw: 1, ...lossy }, null, 0, 4, 3.5],
  ['charges when forced', { netKw: 1, ...lossy }, 2, 0, 7, 3.5],
  ['stops at full', { netKw: 0, initialKwh: 9 }, 4, 0, 10, 1],
  ['self-consumes again when the revert timer ends', { netKw: 1 }, 2, 900, 4.75, 0.75],
  ['loses charge by itself', { netKw: 0, retention: 0.9 }, 0, 0, 4.05, 0],
  ['takes only its losses when full', { netKw: 0, initialKwh: 10, retention: 0.9 }, 5, 0, 10, -20 * Math.log(0.9)],
  ['has no battery', { netKw: 1, capacityKwh: 0, initialKwh: 0 }, 2, 0, 0, 1],
])('%s', async (_, home, forcedKw, revertSeconds, storedKwh, meterKwh) => {
  const clock = new VirtualClock(NOON);
  const plant = plantOn(clock, home);
  if (forcedKw !== null) plant.setWindow(forcedKw, forcedKw, revertSeconds);
  await clock.runUntil(NOON + 60 * MINUTE);
  expect(plant.state).toMatchObject({ storedKwh: expect.closeTo(storedKwh, 9), meterKwh: expect.closeTo(meterKwh, 9) });
});

it('ends the same however often it is looked at', async () => {
  const clock = new VirtualClock(NOON);
  const [watched, alone] = [1, 2].map(() => plantOn(clock, { netKw: -3, initialKwh: 9, retention: 0.95, ...lossy }));
  let seen = watched.state;
  for (let minute = 1; minute <= 90; minute++) {
    await clock.runUntil(NOON + minute * MINUTE);
    seen = watched.state;
  }
  expect(alone.state).toMatchObject({ storedKwh: 10, meterKwh: expect.closeTo(seen.meterKwh, 9) });
});
