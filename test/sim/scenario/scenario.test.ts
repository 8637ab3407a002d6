import { describe, expect, it } from 'vitest';
import { TimeSteps } from '../../../shared/time/steps.ts';
import { generatedHome } from '../../../sim/home/generated-home.ts';
import { NetTable } from '../../../sim/scenario/net-table.ts';
import { trueObjectiveOf, wholeRunOf } from '../../../sim/scenario/scenario.ts';
import { loadScenarioFile } from '../../../sim/scenario/scenario-file.ts';
import { complaintOf, fileOf, scratch } from '../../support/files.ts';
import { TIME_STEPS } from '../../support/home.ts';

function load(table, keys = {}) {
  const folder = scratch();
  fileOf(table, 'net.csv', folder);
  const scenario = {
    data: 'net.csv',
    start: '2026-01-01T00:00Z',
    steps: 2,
    horizon: 1,
    batteries: [{ capacityKwh: 0 }],
  };
  return wholeRunOf(loadScenarioFile(fileOf({ ...scenario, ...keys }, 'scenario.yaml', folder)));
}
const netOf = ({ homes, firstStep }, steps = 2) =>
  Array.from({ length: steps }, (_, n) => homes[0].household.netKw(firstStep + n));
const [T0, T1] = ['2026-01-01T00:00Z', '2026-01-01T00:30Z'];

describe('tables', () => {
  it.each([
    ['plain', `time,a\n${T0},1.5\n${T1},-2\n`],
    ['with semicolons and decimal commas', `time;a\n${T0};1,5\n${T1};−2\n`],
    ['quoted', `"time","a"\n"${T0}","1,5"\n"${T1}"," -2 "`],
    ['with a title and empty rows', `Export of 2026\n\ntime\ta\n\t\n${T0}\t1.5\n\n${T1}\t-2\n`],
    ['unordered and repeated', `time,a\n${T1},-2\n${T0},1.5\n${T1},-2.0\n`],
    ['in quarter hours', `time,a\n${T0},1\n2026-01-01T00:15Z,2\n${T1},-1\n2026-01-01T00:45Z,-3\n`],
    ['with the time last', `a,time\n1.5,${T0}\n-2,${T1}`],
    ['with row numbers, weekdays and a row of units', `#,day,time,a\n,-,,kW\n1,Thu,${T0},1.5\n2,Thu,${T1},-2`],
    ['in another zone', 'time,a\n2025-12-31 19:00:00-05:00,1.5\n2025-12-31 19:30:00-05:00,-2\n'],
  ])('reads one %s', (_, table) => expect(netOf(load(table))).toEqual([1.5, -2]));

  it.each([
    [`time,a\n${T0},1\n${T1},x`, 'net.csv:3: column "a": "x" is not a number'],
    [`time,a\n${T0},1\n${T1},`, `net.csv:3: column "a" has no value for ${T1}`],
    [`time,a\n${T0},1\n${T1},1500`, 'is the table in watts?'],
    [`time,a\n${T0},1,5\n${T1},2`, 'net.csv:2: 3 columns, but the header has 2; a decimal comma'],
    [`time,a\n${T0},1\n${T0},2\n${T1},2`, 'net.csv:3: this time is also on line 2, with other values'],
    [`time,a,a\n${T0},1,1`, 'net.csv:1: two columns are named "a"'],
    [`time,a (kWh)\n${T0},1`, 'column "a (kWh)" is not in kW'],
    ['time,a\n2026-01-01T00:00,1', 'net.csv:2: "2026-01-01T00:00"'],
    [`time,a\n${T0},1`, `${T1} is needed, but net.csv runs from ${T0} to ${T0}`],
    [`${T0},1\n${T1},1`, 'expected a header'],
  ])('refuses %j', (table, cause) => expect(complaintOf(() => load(table))).toContain(cause));

  it('reads local times in the zone that it is given', () => {
    const table = new NetTable(fileOf('Datum;Zeit;a\n01.01.2026;01:00;1,5\n01.01.2026;01:30;-2'), {
      timezone: 'Europe/Berlin',
    });
    expect([...table.resample(TIME_STEPS, TIME_STEPS.stepAt(Date.parse(T0)), 2, 1)[0]]).toEqual([1.5, -2]);
  });

  it('refuses more homes than columns', () => {
    expect(complaintOf(() => load(`time,a\n${T0},1`, { homes: 2 }))).toBe(
      'scenario.yaml: homes: is 2, but net.csv has only 1',
    );
  });

  it('runs to the last row, and says what the last plans look ahead to', () => {
    const scenario = load(`time,a\n${T0},1\n${T1},2`, { horizon: 2 });
    expect(netOf(scenario, 3)).toEqual([1, 2, 2]);
    expect(scenario.warnings).toEqual([expect.stringContaining('no value for 2026-01-01T01:00Z')]);
  });
});

it('the reference takes in history, and a tube entry holds until the next', () => {
  const tube = [
    { from: T1, upperKw: 1 },
    { from: '2026-01-01T01:00Z', lowerKw: 0 },
  ].reverse();
  const table = `time,a\n2025-12-31T23:30Z,6\n${T0},0\n${T1},3\n2026-01-01T01:00Z,3`;
  const { referenceKw, lowerKw, upperKw } = trueObjectiveOf(load(table, { steps: 3, horizon: 3, tube }));
  expect(referenceKw).toEqual([3, 3, 2]);
  expect([[...lowerKw], [...upperKw]]).toEqual([
    [-Infinity, -Infinity, 0],
    [Infinity, 1, Infinity],
  ]);
});

describe('generated homes', () => {
  const place = { seed: 1, latitudeDegrees: 45, utcOffsetMinutes: 600 };
  const meanKw = (where, month, hours, powerOf) => {
    const values = Array.from({ length: 40 }, (_, index) => generatedHome(where, index, TIME_STEPS)).flatMap((home) =>
      Array.from({ length: 28 }, (_, day) =>
        hours.map((hour) => powerOf(home, TIME_STEPS.stepAt(Date.UTC(2026, month, day + 1, hour - 10)))),
      ).flat(),
    );
    return values.reduce((sum, kw) => sum + kw) / values.length;
  };
  const pv = (home, step) => home.pvKw(step);
  const load = (home, step) => home.netKw(step) + home.pvKw(step);

  it("use what a household does, most of it in the evening by the place's own clock", () => {
    const dailyKwh = 24 * meanKw(place, 3, [...Array(24).keys()], load);
    expect(dailyKwh).toBeGreaterThan(10);
    expect(dailyKwh).toBeLessThan(25);
    expect(meanKw(place, 3, [19], load)).toBeGreaterThan(3 * meanKw(place, 3, [3], load));
  });

  it('have sun by day and by season', () => {
    expect(meanKw(place, 5, [0, 23], pv)).toBe(0);
    expect(meanKw(place, 5, [12], pv)).toBeGreaterThan(2 * meanKw(place, 11, [12], pv));
    const south = { ...place, latitudeDegrees: -45 };
    expect(meanKw(south, 11, [12], pv)).toBeGreaterThan(2 * meanKw(south, 5, [12], pv));
  });

  it('differ by seed, and are the same home at any length of step', () => {
    const [hourly, halves] = [new TimeSteps(60), TIME_STEPS].map((timeSteps) => generatedHome(place, 0, timeSteps));
    expect(hourly.netKw(490_000)).toBeCloseTo((halves.netKw(980_000) + halves.netKw(980_001)) / 2, 9);
    expect(generatedHome({ ...place, seed: 2 }, 0, TIME_STEPS).netKw(980_000)).not.toBe(halves.netKw(980_000));
  });
});
