import fc from 'fast-check';
import { expect, it } from 'vitest';
import { guard } from '../../../device/control/guard.ts';
import { NO_LIMITS } from '../../../device/household/policy.ts';
import { BATTERY } from '../../support/home.ts';

/** A half-full battery of 10 kWh and 5 kW, at rest in a house that draws 1 kW. The lease is a tenth of an hour. */
function guarded(plannedKw, { battery, limits, presentKw, leaseSeconds = 360, ...observed } = {}) {
  return guard(plannedKw, {
    battery: { ...BATTERY, ...battery },
    limits: { ...NO_LIMITS, ...limits },
    observation: { atUptimeMs: 0, storedKwh: 5, floorKwh: 0, cellKw: 0, gridKw: 1, ...observed },
    leaseSeconds,
    stepHours: 0.5,
    presentKw,
  });
}

const LOSSY = { chargeEfficiency: 0.9, dischargeEfficiency: 0.8 };
const [RATING, CEILING, RESERVE, METER] = ['rating', 'ceiling', 'reserve', 'meter'].map((word) =>
  expect.stringContaining(word),
);

it.each([
  ['a charge within every limit', 2, {}, 2, undefined],
  ['a discharge within every limit', -2, {}, -2, undefined],
  ['a hold', 0, {}, 0, undefined],
  ['a plan that is not a number', Number.NaN, {}, 0, undefined],
  ['less reaches the cells than is taken in', 2, { battery: LOSSY }, 1.8, undefined],
  ['more leaves the cells than is given out', -2, { battery: LOSSY }, -2.5, undefined],

  ['a charge beyond the rating, which is on the AC side', 9, { battery: LOSSY }, 4.5, RATING],
  ['a discharge beyond the rating, which is at the cells', -9, { battery: LOSSY }, -5, RATING],
  ['an infinite plan', Infinity, {}, 5, RATING],
  ['a full battery', 2, { storedKwh: 10 }, 0, CEILING],
  ['an empty battery', -2, { storedKwh: 0 }, 0, RESERVE],
  ['a charge that would overfill it within the lease', 5, { storedKwh: 9.8 }, 2, CEILING],
  ['the same under a lease twice as long', 5, { storedKwh: 9.8, leaseSeconds: 720 }, 1, CEILING],
  ["the household's ceiling", 5, { limits: { ceilingPercent: 51 } }, 1, CEILING],
  ["the household's reserve", -5, { limits: { reservePercent: 47 } }, -3, RESERVE],
  ["the inverter's floor, where it is higher", -5, { floorKwh: 4.9, limits: { reservePercent: 20 } }, -1, RESERVE],
  ['a discharge under the reserve holds, and does not charge', -2, { limits: { reservePercent: 80 } }, 0, RESERVE],
  ['a charge above the ceiling holds, and does not discharge', 2, { limits: { ceilingPercent: 20 } }, 0, CEILING],
  ['a reserve above the ceiling wins', 2, { limits: { reservePercent: 80, ceilingPercent: 20 } }, 2, undefined],
  ['self-discharge counts against the reserve', -2, { floorKwh: 4.9, battery: { retention: 0.9 } }, 0, RESERVE],

  ['the import limit', 4, { limits: { importLimitKw: 3 } }, 2, METER],
  ["the battery's own draw is not load", 4, { cellKw: 2, gridKw: 3, limits: { importLimitKw: 3 } }, 2, METER],
  ['a load above the import limit', 0, { gridKw: 5, limits: { importLimitKw: 3 } }, -2, METER],
  ['the export limit', -4, { limits: { exportLimitKw: 1 } }, -2, METER],
  ['a surplus above the export limit', 0, { gridKw: -4, limits: { exportLimitKw: 1 } }, 3, METER],
  ['no grid charging, with no surplus', 3, { limits: { gridCharging: false } }, 0, METER],
  ['no grid charging, with a surplus', 3, { gridKw: -2, limits: { gridCharging: false } }, 2, METER],
  ['no export from the battery', -3, { limits: { batteryExport: false } }, -1, METER],
  [
    'the reserve comes before the import limit',
    0,
    { floorKwh: 5, gridKw: 5, limits: { importLimitKw: 3 } },
    0,
    RESERVE,
  ],
  ["the meter's noise is not chased", 4, { presentKw: 1.95, limits: { importLimitKw: 3 } }, 1.95, METER],
  ['a real change of load is', 4, { presentKw: 1.9, limits: { importLimitKw: 3 } }, 2, METER],
  ['a small change of plan is', 2, { presentKw: 1.95 }, 2, undefined],
])('%s', (_, plannedKw, facts, setpointKw, limit) => {
  expect(guarded(plannedKw, facts)).toEqual({ setpointKw: expect.closeTo(setpointKw, 9), limit });
});

it('no setpoint passes a rating, or takes the charge past a bound within its lease', () => {
  const within = (min, max) => fc.double({ min, max, noNaN: true });
  const facts = fc.record({
    storedKwh: within(0, 10),
    floorKwh: within(0, 10),
    gridKw: within(-20, 20),
    presentKw: within(-9, 9),
    leaseSeconds: within(5, 3600),
    limits: fc.record({ importLimitKw: within(0, 9), exportLimitKw: within(0, 9), gridCharging: fc.boolean() }),
  });
  const keepsBounds = (plannedKw, given) => {
    const { setpointKw } = guarded(plannedKw, given);
    const afterKwh = given.storedKwh + (setpointKw * given.leaseSeconds) / 3600;
    expect(Math.abs(setpointKw)).toBeLessThanOrEqual(5);
    expect(afterKwh).toBeGreaterThan(Math.min(given.floorKwh, given.storedKwh) - 1e-9);
    expect(afterKwh).toBeLessThan(10 + 1e-9);
  };
  fc.assert(fc.property(fc.double(), facts, keepsBounds), { seed: 1, numRuns: 1000 });
});
