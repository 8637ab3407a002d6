import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { loadCoordinatorConfig } from '../../../central/config.ts';
import { resolveTube } from '../../../central/tube/resolve.ts';
import { readUpload } from '../../../central/tube/upload.ts';
import { TimeSteps } from '../../../shared/time/steps.ts';
import { TimeZone } from '../../../shared/time/time-zone.ts';
import { DAYS } from '../../../shared/time/weekly-window.ts';
import { complaintOf, fileOf } from '../../support/files.ts';

const timeSteps = new TimeSteps(30);
const T0 = Date.parse('2027-01-15T16:00Z');
const minutes = (count) => T0 + count * 60_000;
const window = (from, until, limit) => ({
  fromMs: minutes(from),
  untilMs: until && minutes(until),
  per: 'home',
  ...limit,
});

function resolved(keys, more = {}, { fromMs = T0, steps = 4, homes = 10 } = {}) {
  const config = loadCoordinatorConfig(fileOf({ timezone: 'Europe/Berlin', ...keys }));
  const sources = { ...config, zone: TimeZone.named(config.timezone), upload: [], edits: [], gridLimitAt: () => {} };
  return resolveTube({ ...sources, ...more }, timeSteps, timeSteps.stepAt(fromMs), steps, homes);
}

const uppers = (steps) => steps.map(({ upperKw, upperSource }) => `${upperKw} ${upperSource}`);

describe('the sources of a tube', () => {
  it('all of the config holds at once, and a total is shared among the homes', () => {
    const keys = {
      tube: [{ upperKw: 2 }],
      fleetTube: [{ from: '2027-01-15T17:30Z', upperKw: 15 }],
      dailyTube: [{ from: '17:30', until: '18:15', upperKw: 5, per: 'fleet' }],
    };
    expect(uppers(resolved(keys))).toEqual(['2 config', '0.5 daily', '0.5 daily', '1.5 config']);
    expect(uppers(resolved(keys, {}, { homes: 5 }))).toEqual(['2 config', '1 daily', '1 daily', '2 config']);
    expect(resolved(keys)[0]).toMatchObject({ lowerKw: -Infinity, lowerSource: null });
  });

  it('an upload replaces the config and an edit replaces both, but only on the side that they give', () => {
    const upload = [window(0, 90, { upperKw: 3 })];
    const edits = [window(30, 90, { upperKw: 1 }), window(60, 90, { upperKw: 4 })];
    const steps = resolved({ tube: [{ lowerKw: 0.1, upperKw: 2 }] }, { upload, edits });
    expect(uppers(steps)).toEqual(['3 upload', '1 edit', '4 edit', '2 config']);
    expect(steps.map(({ lowerKw }) => lowerKw)).toEqual([0.1, 0.1, 0.1, 0.1]);
  });

  it('a step takes the tightest bound of any of its minutes', () => {
    const upload = [window(0, 15, { upperKw: 3 }), window(15, 30, { upperKw: 1 }), window(30, 45, { upperKw: 9 })];
    expect(uppers(resolved({ tube: [{ upperKw: 2 }] }, { upload }, { steps: 2 }))).toEqual(['1 upload', '2 config']);
  });

  it("no edit widens the grid's limit, or crosses it", () => {
    const gridLimitAt = () => ({ upperKw: 10, per: 'fleet', source: 'OpenADR a' });
    const edits = [window(0, 30, { upperKw: 5 }), window(30, 60, { upperKw: 0 }), window(60, null, { lowerKw: 3 })];
    const steps = resolved({}, { edits, gridLimitAt }, { steps: 3 });
    expect(uppers(steps)).toEqual(['1 OpenADR a', '0 edit', '1 OpenADR a']);
    expect(steps[2]).toMatchObject({ lowerKw: 1, hasConflict: true });
  });

  it.each([
    [{ upperKw: 0.8 }, { lowerKw: 2 }, { upperKw: 1 }, 1],
    [{ lowerKw: 0 }, { upperKw: -3 }, { lowerKw: -1 }, -1],
  ])('with the config %j and the edit %j, the grid’s %j still holds', (config, edit, grid, kw) => {
    const gridLimitAt = () => ({ ...grid, per: 'home', source: 'OpenADR a' });
    expect(resolved({ tube: [config] }, { edits: [window(0, null, edit)], gridLimitAt })[0]).toEqual({
      ...{ lowerKw: kw, upperKw: kw, hasConflict: true },
      ...{ lowerSource: 'OpenADR a', upperSource: 'OpenADR a' },
    });
  });

  it("whatever is set, the tube is the operator's own, moved inside the grid's limit", () => {
    const kw = fc.option(fc.integer({ min: -12, max: 12 }), { nil: undefined, freq: 3 });
    const limit = fc
      .tuple(kw, kw, fc.constantFrom('home', 'fleet'))
      .map(([a, b, per]) => (a > b ? { lowerKw: b, upperKw: a, per } : { lowerKw: a, upperKw: b, per }));
    const minute = fc.integer({ min: -10, max: 100 });
    const windows = fc.array(
      fc.tuple(minute, fc.option(fc.integer({ min: 1, max: 60 })), limit).map(([from, length, bounds]) => ({
        ...bounds,
        fromMs: minutes(from),
        untilMs: length && minutes(from + length),
      })),
      { maxLength: 3 },
    );
    const inOrder = windows.map((all) => all.toSorted((a, b) => a.fromMs - b.fromMs));
    const listed = inOrder.map((all) =>
      all.map(({ fromMs, lowerKw = -Infinity, upperKw = Infinity }) => ({ fromMs, lowerKw, upperKw })),
    );
    const daily = fc
      .tuple(minute, limit)
      .map(([from, bounds]) => ({ ...bounds, from: 960 + from, until: 1000 + from, days: DAYS }));
    const own = fc.record({
      tube: listed,
      fleetTube: listed,
      dailyTube: fc.array(daily, { maxLength: 2 }),
      upload: inOrder,
      edits: windows,
    });
    const grid = fc.array(fc.option(limit, { nil: undefined }), { minLength: 3, maxLength: 3 });
    const count = fc.constantFrom(undefined, 1, 2.5, 4);
    const first = timeSteps.stepAt(T0);
    let moved = 0;
    const holds = (sources, limits, homes) => {
      const tubeWith = (gridLimitAt) =>
        resolveTube({ ...sources, zone: TimeZone.named('UTC'), gridLimitAt }, timeSteps, first, 3, homes);
      const free = tubeWith(() => undefined);
      const tube = tubeWith((fromMs) => ({ ...limits[timeSteps.stepAt(fromMs) - first], source: 'OpenADR' }));
      tube.forEach(({ lowerKw, upperKw }, n) => {
        const among = limits[n]?.per === 'fleet' ? homes : 1;
        const { lowerKw: least = -Infinity, upperKw: most = Infinity } = (among && limits[n]) || {};
        const inside = (bound) => Math.min(Math.max(bound, least / (among ?? 1)), most / (among ?? 1));
        expect([lowerKw, upperKw]).toEqual([inside(free[n].lowerKw), inside(free[n].upperKw)]);
        expect(lowerKw).toBeLessThanOrEqual(upperKw);
        if (free[n].hasConflict && lowerKw !== free[n].lowerKw) moved++;
      });
    };
    fc.assert(fc.property(own, grid, count, holds), { seed: 1, numRuns: 2000 });
    // The hard case was met: the operator's own bounds crossed, and the winner lay outside the grid's limit.
    expect(moved).toBeGreaterThan(100);
  });

  it.each([
    ['2027-03-27', '16:00'],
    ['2027-03-28', '15:00'],
    ['2027-10-31', '16:00'],
  ])('a daily 17:00 in Berlin is on %s at %s UTC', (day, time) => {
    const fromMs = Date.parse(`${day}T00:00Z`);
    const steps = resolved({ dailyTube: [{ from: '17:00', until: '18:00', upperKw: 1 }] }, {}, { fromMs, steps: 48 });
    const first = (Date.parse(`${day}T${time}Z`) - fromMs) / timeSteps.lengthMs;
    expect(steps.flatMap(({ upperSource }, n) => (upperSource ? n : []))).toEqual([first, first + 1]);
  });

  it('a night belongs to the day on which it begins', () => {
    const dailyTube = [{ from: '23:30', until: '00:30', days: ['Fri'], upperKw: 1 }];
    const steps = resolved({ dailyTube }, {}, { fromMs: Date.parse('2027-01-14T00:00+01:00'), steps: 192 });
    expect(steps.flatMap(({ upperSource }, n) => (upperSource ? n : []))).toEqual([95, 96]);
  });

  it.each([
    [{ dailyTube: [{ upperKw: 1 }] }, 'dailyTube: is in local time, so it needs a timezone'],
    [{ timezone: 'UTC', dailyTube: [{ from: '5pm', upperKw: 1 }] }, 'from: must be a time of day such as 17:00'],
    [{ timezone: 'UTC', dailyTube: [{ from: '17:00' }] }, 'give lowerKw, upperKw or both'],
    [{ timezone: 'UTC', dailyTube: [{ upperKw: 5000 }] }, 'set per to fleet'],
    [{ timezone: 'UTC', dailyTube: [3] }, 'dailyTube[0]: must be a set of keys'],
    [{ dailyTube: 3 }, 'dailyTube: must be a list'],
    [{ fleetTube: [{ upperKw: 1 }, { upperKw: 2 }] }, 'repeats that of fleetTube[0]'],
  ])('refuses %j', (keys, cause) => {
    expect(complaintOf(() => loadCoordinatorConfig(fileOf(keys)))).toContain(cause);
  });
});

describe('an upload', () => {
  const read = (text, options = {}) => readUpload(Buffer.from(text), options);
  const RIGHT = [window(0, 30, { lowerKw: -0.5, upperKw: 1.5 }), window(30, 60, { upperKw: 0.25 })];

  it.each([
    'time,lowerKw,upperKw\n2027-01-15T16:00Z,-0.5,1.5\n2027-01-15T16:30Z,,0.25',
    'time,lowerKw,upperKw\n2027-01-15T17:00Z,,\n2027-01-15T16:30Z,,0.25\n2027-01-15T16:00Z,-0.5,1.5',
    '\ufeffLimits for the street\r\nZeit;Max (W);Min (W)\r\n15.01.2027 17:00;1500;-500\r\n15.01.2027 17:30;250;\r\n',
    'from,until,Max export kW,Max import kW\n2027-01-15 17:00,2027-01-15 17:30,0.5,1.5\n2027-01-15 17:30,2027-01-15 18:00,,0.25',
    'Date;Start;End;LOWER_KW;UPPER_KW\n2027-01-15;17:00;17:30;-0,5;1,5\n2027-01-15;17:30;18:00;;0,25',
  ])('reads %j', (text) => {
    expect(read(text, { timezone: 'Europe/Berlin' }).windows).toEqual(RIGHT);
  });

  it('says when rows lack a bound', () => {
    const { warnings } = read('time,min,max\n2027-01-15T16:00Z,n/a,1\n2027-01-15T17:00Z,0,1');
    expect(warnings).toEqual(['1 of 2 rows have no lowerKw, and leave that side as it is']);
  });

  it("takes the fleet's total from the header, and names the columns that it leaves out", () => {
    expect(read('time,fleet upper MW,note\n2027-01-15T16:00Z,2,x\n2027-01-15T17:00Z,,')).toEqual({
      per: 'fleet',
      windows: [window(0, 60, { upperKw: 2000, per: 'fleet' })],
      warnings: ['the column "note" is ignored'],
    });
  });

  it.each([
    ['time,kW\n2027-01-15T16:00Z,1', ':1: no column is named lowerKw or upperKw'],
    ['time,upper kWh\n2027-01-15T16:00Z,1', 'must be a power'],
    ['time,lowerKw,uperKw\n2027-01-15T16:00Z,0,1\n2027-01-15T17:00Z,0,1', 'no bound; name it upperKw'],
    ['time,lowr (kW),max\n2027-01-15T16:00Z,0,1\n2027-01-15T17:00Z,0,1', 'no bound; name it lowerKw'],
    ['time,upper,max\n2027-01-15T16:00Z,1,1', 'both give the upper bound'],
    ['time,upperKw\n2027-01-15T16:00Z,1', ':2: this row has no end'],
    ['end,upperKw\n2027-01-15T16:00Z,1\n2027-01-15T16:30Z,1', 'at which rows end'],
    ['time,upperKw\n2027-01-15 16:00,1', 'has no UTC offset; give a timezone'],
    ['time,lowerKw,upperKw\n2027-01-15T16:00Z,2,1', ':2: lowerKw must not be above upperKw'],
    ['time,upperKw\n2027-01-15T16:00Z,1\n2027-01-15T16:00Z,2', ':3: this time is also on line 2'],
    ['time,export\n2027-01-15T16:00Z,-1', 'with no sign'],
    ['from,until,max\n2027-01-15T16:00Z,2027-01-15T18:00Z,1\n2027-01-15T17:00Z,2027-01-15T19:00Z,1', 'overlaps'],
    ['PK\x03\x04', 'save it as CSV'],
  ])('refuses %j', (text, cause) => {
    expect(complaintOf(() => read(text))).toContain(cause);
  });
});
