import fc from 'fast-check';
import { expect, it } from 'vitest';
import { checkFlexibility } from '../../../central/fleet/flexibility.ts';
import { householdSchema } from '../../../device/household/config.ts';
import { HouseholdPolicy } from '../../../device/household/policy.ts';
import { Planner } from '../../../device/planning/planner.ts';
import { TimeSteps } from '../../../shared/time/steps.ts';
import { TimeZone } from '../../../shared/time/time-zone.ts';
import { BATTERY, NOON } from '../../support/home.ts';

function plannerOf({ household = {}, battery = {}, fill = 0.5, stepMinutes = 30, forecastKw = Array(16).fill(1) }) {
  const timeSteps = new TimeSteps(stepMinutes);
  const input = {
    battery: { ...BATTERY, ...battery },
    stepHours: timeSteps.hours,
    firstStep: timeSteps.stepAt(NOON),
    storedKwh: fill * BATTERY.capacityKwh,
    floorKwh: 0,
    forecastKw,
    householdPolicy: new HouseholdPolicy(householdSchema.parse(household), timeSteps, TimeZone.named('UTC')),
    householdWeight: 0,
    firstStepIsApplied: true,
  };
  return new Planner(input, []);
}

it.each([
  ['a plain battery', { fill: 0.8 }, { giveKw: [5, 4, 2], takeKw: [2, 1, 0.5], giveKwh: 8, takeKwh: 2 }],
  [
    'losses and a reserve',
    { household: { reservePercent: 10 }, battery: { chargeEfficiency: 0.8, dischargeEfficiency: 0.9 } },
    { giveKw: [3.6, 1.8, 0.9], takeKw: [5, 3.12, 1.56], giveKwh: 3.6, takeKwh: 6.25 },
  ],
  ['no export', { household: { batteryExport: false } }, { giveKw: [1, 1, 1], giveKwh: 5 }],
  ['a pause', { household: { schedule: [{ from: '13:00', until: '14:00', paused: true }] } }, { giveKw: [5, 0, 0] }],
  [
    'a later reserve that it may not charge for',
    { household: { gridCharging: false, schedule: [{ from: '18:00', until: '19:00', reservePercent: 40 }] } },
    { giveKw: [1, 0.5, 0.25], takeKw: [0, 0, 0] },
  ],
  ['a charge under the reserve', { household: { reservePercent: 60 } }, { giveKw: [-2, -2, -2], giveKwh: 0 }],
  ['steps of 45 minutes, and few', { stepMinutes: 45, forecastKw: [1, 1, 1] }, { giveKw: [3.33, 2.22] }],
])('with %s', (_, keys, expected) => {
  expect(plannerOf(keys).flexibility()).toMatchObject(expected);
});

it.each([
  [{}, true],
  [{ reportFlexibility: false, showCharge: true }, false],
  [{ liveReports: false }, false],
  [{ showCharge: false }, false],
  [{ liveReports: false, reportFlexibility: true }, true],
])('a household with %o tells it: %s', (household, isTold) => {
  expect(plannerOf({ household }).flexibility() !== undefined).toBe(isTold);
});

it("the home's solver reaches each power and gives no more, and no coordinator refuses the figures", () => {
  const hundredths = (min, max) => fc.integer({ min: 100 * min, max: 100 * max }).map((n) => n / 100);
  const limits = {
    reservePercent: fc.integer({ min: 0, max: 60 }),
    ceilingPercent: fc.integer({ min: 60, max: 100 }),
    importLimitKw: hundredths(1, 5),
    exportLimitKw: hundredths(0, 5),
    gridCharging: fc.boolean(),
    batteryExport: fc.boolean(),
  };
  const window = fc
    .tuple(fc.integer({ min: 12, max: 19 }), fc.record({ ...limits, paused: fc.boolean() }, { requiredKeys: [] }))
    .map(([hour, keys]) => ({ from: `${hour}:00`, until: `${hour + 1}:00`, ...keys }));
  const homes = fc.record({
    household: fc.record({ ...limits, schedule: fc.array(window, { maxLength: 2 }) }, { requiredKeys: [] }),
    battery: fc.record({
      maxChargeKw: hundredths(1, 8),
      maxDischargeKw: hundredths(1, 8),
      retention: fc.constantFrom(1, 0.99),
      chargeEfficiency: fc.constantFrom(1, 0.9),
      dischargeEfficiency: fc.constantFrom(1, 0.9),
    }),
    fill: hundredths(0, 1),
    forecastKw: fc.array(hundredths(-3, 3), { minLength: 16, maxLength: 16 }),
  });
  const check = (keys) => {
    const planner = plannerOf(keys);
    const flexibility = planner.flexibility();
    const offer = { homes: 1, sizeKw: planner.sizeKw, flexibility };
    expect(checkFlexibility(offer, { stepMinutes: 30, horizon: 16 })).toBeUndefined();
    // Only a shortfall in the first steps costs anything, so the solver meets the power if any plan does.
    const leastKw = (sign, kw, steps) => {
      let target = Array(16).fill(0);
      let { powerKw } = planner.details(target);
      for (let pass = 0; pass < 300; pass++) {
        target = Array.from(powerKw, (each, n) => (n < steps ? sign * Math.max(sign * each, kw) : each));
        if (target.every((each, n) => Math.abs(each - powerKw[n]) < 1e-4)) break;
        ({ powerKw } = planner.details(target));
      }
      return Math.min(...powerKw.slice(0, steps).map((each) => sign * each));
    };
    for (const [n, steps] of [2, 4, 8].entries()) {
      const [giveKw, takeKw] = [flexibility.giveKw[n], flexibility.takeKw[n]];
      expect(leastKw(-1, giveKw, steps)).toBeGreaterThan(giveKw - 0.005);
      expect(leastKw(1, takeKw, steps)).toBeGreaterThan(takeKw - 0.005);
      expect(leastKw(-1, giveKw + 0.05, steps)).toBeLessThan(giveKw + 0.02);
    }
  };
  fc.assert(fc.property(homes, check), { seed: 1, numRuns: Number(process.env.PROPERTY_RUNS ?? 60) });
});
