import { describe, expect, it } from 'vitest';
import { loadCoordinatorConfig } from '../../../central/config.ts';
import { resolveTube } from '../../../central/tube/resolve.ts';
import { readUpload } from '../../../central/tube/upload.ts';
import { TimeSteps } from '../../../shared/time/steps.ts';
import { TimeZone } from '../../../shared/time/time-zone.ts';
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
