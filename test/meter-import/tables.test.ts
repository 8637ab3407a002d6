import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { complaintOf } from '../support/files.ts';
import { imported, tableOf, timeAt } from '../support/meter.ts';

const NONE = Number.NaN;

describe('a home that draws 2 kW and then exports 1 kW', () => {
  it.each([
    ['net_kw', ['2', '-1']],
    ['Grid Power (W)', ['2000', '-1000']],
    ['powerKw', ['2', '-1']],
    ['Grid', ['2 kW', '-1000 W']],
    ['Import (kWh),Export (kWh),Cost ($)', ['1,,0.3', ',0.5,n/a']],
    ['Bezug [Wh],Einspeisung [Wh]', ['1000,0', '0,-500']],
    ['Consumption (kWh),Solar feed-in (kWh)', ['1,0', '0,0.5']],
    ['Load (kW),PV1 (kW),PV2 (kW),Voltage (V)', ['2,,,230', '1,1.5,0.5,231']],
    ['general kWh consumption,controlled load kWh,generation kWh', ['0.6,0.4,0', '0.5,0,1']],
    ['Power L1 (W),Power L2 (W),Power L3 (W)', ['500,500,1000', '-2000,500,500']],
    ['Power L1 (W),Power L2 (W),Total power (W)', ['1500,500,2000', '-2000,1000,-1000']],
    ['Home (kW),Solar (kW),Powerwall (kW),Grid (kW),Energy Remaining (%)', ['2,0,1.5,0.5,50', '1,2,-0.7,-0.3,40']],
    ['Load (kW),PV (kW),Battery (kW),Grid (kW)', ['2,0,-1.5,-0.5', '1,2,0.7,0.3']],
    [
      'Imported from Grid (Wh),Exported to Grid (Wh),Stored in batteries (Wh),Discharged from batteries (Wh)',
      ['200,0,0,800', '0,100,400,0'],
    ],
    [
      'Import T1 kWh,Import T2 kWh,Export T1 kWh,Export T2 kWh,L1 max W',
      ['8354,4651,3095,7482,900', '8355,4651,3095,7482,2000', '8355,4651,3095.5,7482,10'],
    ],
    ['1.8.0 [kWh],2.8.0 [kWh]', ['10,5', '11,5', '11,5.5']],
    ['Net (K Wh)', ['1', '-0.5']],
    ['NET MWH', ['0.001', '-0.0005']],
    ['usage,units', ['1,kWh', '-0.5,kWh']],
  ])('is read from %s', (header, rows) => expect(imported(tableOf(header, rows)).kw).toEqual([2, -1]));

  it.each([
    ['a,b', ['2,0', '0,1'], { import: ['a'], export: ['B'], unit: 'kW' }],
    ['Grid (kW)', ['-2', '1'], { export: ['grid (kw)'] }],
    ['Grid (kW),Battery (kW)', ['0.5,1.5', '0,-1'], { discharge: ['Battery (kW)'] }],
    ['value', ['5', '6', '5.5', '5.5'], { unit: 'kWh', counter: false, import: ['value'] }, [10, 12, 11, 11]],
    ['net kW', ['"2.000"', '"-1.000"'], { unit: 'W', decimal: ',' }],
  ])('is read from %s with flags', (header, rows, flags, kw = [2, -1]) => {
    expect(imported(tableOf(header, rows), flags).kw).toEqual(kw);
  });

  it('is read from rows that name their quantity and end their interval, newest first', () => {
    const text = `MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time
10000000001,77,0,Active Import Interval (kW),14-06-2025 02:00
10000000001,77,1,Active Export Interval (kW),14-06-2025 02:00
10000000001,77,2,Active Import Interval (kW),14-06-2025 01:30
10000000001,77,0,Active Export Interval (kW),14-06-2025 01:30`;
    expect(imported(text, { timezone: 'Europe/Dublin' })).toMatchObject({ kw: [2, -1], from: '2025-06-14T00:00Z' });
  });

  it('is read from a table with a preamble, and a start and an end in each row', () => {
    const text = `Name,A customer\nAccount Number,1234567890\n\nTYPE,DATE,START TIME,END TIME,IMPORT (kWh),EXPORT (kWh),COST,NOTES
Electric usage,6/14/2025,00:00,00:29,1,0,$0.30\nElectric usage,6/14/2025,00:30,00:59,0,0.5,$0.00`;
    expect(imported(text, { timezone: 'America/Los_Angeles' })).toMatchObject({
      kw: [2, -1],
      from: '2025-06-14T07:00Z',
    });
  });

  it('is read beside another home, by rows or by columns', () => {
    const rows = [`7,${timeAt(0)},2`, `8,${timeAt(0)},3`, `7,${timeAt(30)},-1`, `8,${timeAt(30)},3`];
    const long = imported(`household,time,net kW\n${rows.join('\n')}`);
    const wide = imported(tableOf('7,8', ['2,3', '-1,3']), { wide: true, unit: 'kW' });
    for (const meter of [long, wide]) {
      expect(meter).toMatchObject({ kw: [2, -1], importKwh: 4, exportKwh: 0.5, homes: [{ id: '7' }, { id: '8' }] });
    }
  });
});

describe('what a file leaves open is asked', () => {
  it.each([
    [tableOf('consumption', [1, 0.5]), '--unit kW, W, kWh or Wh'],
    [tableOf('power', [50, 70, 60]), '--unit kW or --unit W'],
    [tableOf('a,b', ['1,2', '1,2']), '--wide'],
    [tableOf('PV (kW)', [1, 2]), 'but no consumption'],
    [tableOf('Import A kW,Import meter kW,Import main kW', ['1,1,1', '1,1,1']), 'name the right one with --import'],
    [tableOf('Grid (kW),Battery (kW)', ['1,1', '2,0']), '--charge "Battery (kW)"'],
    [tableOf('import kWh', [5, 5.5, 6, 6.2]), '--counter or --no-counter'],
    [tableOf('net kW', [1500, 300]), 'give --unit if it is in W'],
    [tableOf('import kWh', [9, 8, 9], 1440), 'too coarse'],
    [tableOf('import kWh', [9, 8, 9], 180), 'is 3 h, which is too coarse'],
    [tableOf('import kWh', [1]), 'only one reading'],
    [tableOf('import kWh', [1, 'x']), 'meter.csv:3: column "import kWh": "x" is not a number'],
    [tableOf('import kWh', ['', '']), 'no readings'],
    [tableOf('import kWh', [1, 2], 0), 'meter.csv:3: "import kWh" has another value for this time on line 2'],
    ['time,net kW\n2025-06-14 00:00,1\n2025-06-14 00:30,1', '--timezone'],
    ['time,net kW\n01/02/2025 00:00Z,1\n01/02/2025 00:30Z,1', '--date-order'],
    [`time;net W\n${timeAt(0)};1.234\n${timeAt(30)};950`, '--decimal'],
    [`${tableOf('net kW', [1, 1, 1, 1, 1])}\n2099-01-01T00:00Z,1`, 'limit of 30 years'],
    ['{"a": 1}', 'export it as CSV'],
    ['PK\x03\x04', 'save it as CSV'],
  ])('%j', (text, cause) => expect(complaintOf(() => imported(text))).toContain(cause));

  it('an import that is negative throughout keeps its sign', () => {
    expect(imported(tableOf('Grid import (kW)', [-2, -1])).kw).toEqual([-2, -1]);
  });

  it('a unit that only the size shows is taken, and told', () => {
    expect(imported(tableOf('grid power', [2000, -1000]))).toMatchObject({
      kw: [2, -1],
      said: expect.stringMatching(/only W suits/),
    });
  });
});

describe('intervals', () => {
  it('energy is kept at any interval and in any order, with rows repeated', () => {
    const readings = fc.array(fc.integer({ min: -900, max: 900 }), { minLength: 60, maxLength: 60 });
    fc.assert(
      fc.property(fc.constantFrom(1, 5, 10, 15, 20, 30, 60), readings, fc.nat(59), (minutes, watts, cut) => {
        const [header, ...rows] = tableOf('net W', watts, minutes).split('\n');
        const meter = imported([header, ...rows.slice(cut).reverse(), ...rows].join('\n'));
        const kwh = (watts.reduce((a, b) => a + b) * minutes) / 60_000;
        expect(meter.importKwh - meter.exportKwh).toBeCloseTo(kwh, 3);
        expect(meter.homes[0].netKw.reduce((a, b) => a + b) / 2).toBeCloseTo(kwh, 9);
      }),
      { seed: 1, numRuns: 40 },
    );
  });

  it('the pace may change within a file', () => {
    const minutes = [0, 10, 20, 30, 40, 50, ...Array.from({ length: 30 }, (_, n) => 60 + n)];
    const text = `time,import Wh\n${minutes.map((at) => `${timeAt(at)},${at < 60 ? 100 : 10}`).join('\n')}`;
    expect(imported(text, { counter: false }).kw).toEqual([0.6, 0.6, 0.6]);
  });

  it('missing rows are a gap, which is filled only on request', () => {
    const text = tableOf('net kW', [1, 1, 1, 'x', 'x', 4, 4]).replace(/.*x\n/g, '');
    expect(imported(text)).toMatchObject({
      kw: [1, 1, 1, NONE, NONE, 4, 4],
      importKwh: 5.5,
      said: expect.stringMatching(/1 gap of 2 steps/),
    });
    expect(imported(text, { maxGapMinutes: 60 })).toMatchObject({ kw: [1, 1, 1, 2, 3, 4, 4], importKwh: 5.5 });
  });

  it('a phase with no value makes a gap, and not a smaller sum', () => {
    const rows = Array.from({ length: 12 }, (_, n) => (n === 1 ? '1,' : '1,1'));
    expect(imported(tableOf('import L1 kW,import L2 kW', rows)).kw.slice(0, 3)).toEqual([2, NONE, 2]);
  });

  it.each([
    ['last', [2, 1]],
    ['sum', [3, 1]],
  ])('two values for one time are settled by %s', (repeats, kw) => {
    expect(imported(`${tableOf('net kW', [1, 1])}\n${timeAt(0)},2`, { repeats }).kw).toEqual(kw);
  });

  it('an interval may end at the moment that clocks skip', () => {
    const text = 'time,net kW\n2025-03-30 01:30,1\n2025-03-30 02:00,2\n2025-03-30 03:30,3';
    const meter = imported(text, { timezone: 'Europe/Berlin', stamps: 'end' });
    expect(meter).toMatchObject({ kw: [1, 2, 3], from: '2025-03-30T00:00Z' });
  });
});

describe('counters', () => {
  const counter = (values, flags) => imported(tableOf('import counter kWh', values), { counter: true, ...flags });

  it.each([
    ['a false zero', [100, 101, 0, 103, 104], [2, 2, 2, 2]],
    ['a run of false zeros', [100, 101, 0, 0, 104], [2, 2, 2, 2]],
    ['a dip', [5000, 5001, 4860, 5003, 5004], [2, 2, 2, 2]],
    ['a spike', [100, 101, 65535, 103, 104], [2, 2, 2, 2]],
    ['a new start', [100, 101, 1, 2, 3], [2, 2, 2, 2]],
    ['a new start each day', [1, 2, 3, 1, 2, 3, 4], [2, 2, 2, 2, 2, 2]],
    ['a new meter', [5000, 5001, 700, 701, 702], [2, NONE, 2, 2]],
    ['a meter that runs both ways', [50, 51, 50, 51, 50, 49, 48], [2, -2, 2, -2, -2, -2]],
  ])('are followed through %s', (_, values, kw) => expect(counter(values).kw).toEqual(kw));

  it('that start again each day are recognised', () => {
    const values = Array.from({ length: 96 }, (_, n) => ((n % 48) + 1) / 2);
    expect(new Set(imported(tableOf('Import (kWh)', values)).kw)).toEqual(new Set([1]));
  });

  it('keep the energy of a long silence in the totals, and invent no shape for it', () => {
    const values = [100, 101, ...Array(9).fill(''), 111, 112];
    expect(counter(values)).toMatchObject({
      kw: [2, ...Array(10).fill(NONE), 2],
      importKwh: 12,
      said: expect.stringMatching(/10 kWh passed/),
    });
    expect(counter(values, { maxGapMinutes: 300 }).kw).toEqual(Array(12).fill(2));
  });
});

describe("Home Assistant's history", () => {
  const history = (sensors) =>
    [
      'entity_id,state,last_changed',
      ...Object.entries(sensors).flatMap(([id, states]) =>
        Object.entries(states).map(([minutes, state]) => `${id},${state},${timeAt(minutes)}`),
      ),
    ].join('\n');

  it('holds a power until it changes, or becomes unavailable', () => {
    const meter = imported(
      history({ 'sensor.grid_power': { 0: 1000, 15: 3000, 60: 'unavailable', 90: -500, 120: 0 } }),
    );
    expect(meter).toMatchObject({ kw: [2, 3, NONE, -0.5], importKwh: 2.5, exportKwh: 0.25 });
  });

  it('nets counters that move at different times, and leaves other sensors alone', () => {
    const meter = imported(
      history({
        'sensor.grid_import_energy': { 0: 800, 30: 801 },
        'sensor.grid_export_energy': { 0: 20, 30: 20, 45: 'unknown', 60: 20.5 },
        'sensor.gas_consumption': { 0: 5, 30: 9 },
        'switch.power': { 0: 'on', 30: 'off' },
      }),
    );
    expect(meter).toMatchObject({ kw: [2, -1], ignored: ['sensor.gas_consumption', 'switch.power'] });
  });

  it('takes "feed in" for import only if it cannot be the sun', () => {
    const rising = (isOn) => {
      let kwh = 100;
      return Object.fromEntries(Array.from({ length: 49 }, (_, hour) => [hour * 60, isOn(hour % 24) ? ++kwh : kwh]));
    };
    expect(imported(history({ 'sensor.feed_in': rising(() => true) }))).toMatchObject({
      importKwh: 48,
      said: expect.stringMatching(/as import/),
    });
    const solar = history({ 'sensor.feed_in': rising((hour) => hour > 8 && hour < 17) });
    expect(complaintOf(() => imported(solar))).toContain('--import "sensor.feed_in"');
  });
});
