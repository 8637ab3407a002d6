import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { readMeterFile } from '../../meter-import/meter-file.ts';
import { complaintOf } from '../support/files.ts';
import { TIME_STEPS } from '../support/home.ts';
import { hasMaterial, MATERIAL } from '../support/material.ts';
import { imported, summaryOf } from '../support/meter.ts';

const slots = (valueAt) => Array.from({ length: 48 }, (_, n) => valueAt(n)).join(',');
const clock = (n) => `${Math.floor(n / 2) % 24}:${n % 2 ? '30' : '00'}`;

describe("Ausgrid's layout", () => {
  const header = `Customer,Generator Capacity,Postcode,Consumption Category,date,${slots((n) => clock(n + 1))}`;
  const file = (...rows) => ['A title', header, ...rows].join('\n');
  const row = (category, date, valueAt, customer = 1) => `${customer},1.5,2000,${category},${date},${slots(valueAt)}`;

  it('nets the categories in any order, with each value in the half hour that ends at its time', () => {
    const rows = [
      row('GG', '1-Jul-10', () => 1),
      row('CL', '1-Jul-10', (n) => +(n === 0)),
      row('GC', '1-Jul-10', (n) => n),
    ];
    const meter = imported(
      file(
        ...rows,
        row('GC', '1-Jul-10', () => 1, 2),
      ),
    );
    expect([meter.from, meter.kw[0], meter.kw[1], meter.kw[47]]).toEqual(['2010-06-30T14:00Z', 0, 0, 92]);
    expect(meter).toMatchObject({
      importKwh: 1128 + 1 + 48,
      exportKwh: 48,
      homes: [{ id: 'home-1' }, { id: 'home-2' }],
    });
  });

  it('drops the filler hour in spring, and splits the summed hour in autumn', () => {
    const [spring, autumn] = ['2/10/2011', '1/04/2012'].map((date) => imported(file(row('GC', date, (n) => n))).kw);
    expect([spring.length, ...spring.slice(3, 5)]).toEqual([46, 6, 12]);
    expect([autumn.length, ...autumn.slice(3, 9)]).toEqual([50, 6, 4, 5, 4, 5, 12]);
  });

  it('takes a day with no controlled load as one in which it drew nothing', () => {
    const days = ['13/07/2011', '14/07/2011', '15/07/2011'];
    const { kw } = imported(
      file(...[0, 2].map((n) => row('CL', days[n], () => 1)), ...days.map((day) => row('GC', day, () => 1))),
    );
    expect([kw[0], kw[48], kw[96]]).toEqual([4, 2, 4]);
  });

  it('reads dates that a spreadsheet has turned to month first', () => {
    expect(
      imported(
        file(
          row('GC', '7/1/2011', () => 1),
          row('GC', '7/2/2011', () => 1),
        ),
      ).from,
    ).toBe('2011-06-30T14:00Z');
  });

  it.each([
    [[row('XX', '1/07/2011', () => 1)], 'meter.csv:3: column "Consumption Category": "XX" is not GC, CL or GG'],
    [[row('GC', '1/07/2011', () => 1), row('GC', '1/07/2011', () => 2)], 'meter.csv:4: "GC" has another value'],
    [[row('GC', '1/07/2011', (n) => (n === 1 ? 'x' : 1))], 'meter.csv:3: column "1:00": "x" is not a number'],
  ])('refuses bad row %#', (rows, cause) => expect(complaintOf(() => imported(file(...rows)))).toContain(cause));

  it('is one of many with a row a day; the others need their unit and zone', () => {
    const text = `Day,${slots((n) => `${clock(n)}-${clock(n + 1)}`)}\n13/09/2024,${slots((n) => n / 10)}`;
    expect(complaintOf(() => imported(text, { timezone: 'UTC' }))).toContain('--unit');
    expect(imported(text, { timezone: 'UTC', unit: 'kWh' }).kw.slice(0, 2)).toEqual([0, 0.2]);
  });
});

describe('NEM12', () => {
  const channel = (suffix, unit = 'kWh') => `200,NMI1,E1B1,,${suffix},,M1,${unit},30,`;
  const day = (value, tail = 'A,,,20250102000000,') => `300,20250101,${slots(() => value)},${tail}`;
  const file = (...records) => ['100,NEM12,202501020000,A,B', ...records, '900'].join('\n');

  it('keeps market time in summer, whatever the zone', () => {
    const text = file(channel('B1', 'WH'), day(500), channel('E1'), day(1), channel('Q1', 'kVArh'), day(9));
    const meter = imported(text, { timezone: 'Australia/Sydney' });
    expect(meter).toMatchObject({ from: '2024-12-31T14:00Z', kw: Array(48).fill(1), importKwh: 48, exportKwh: 24 });
  });

  it('takes the latest revision of a day, and no value of quality N', () => {
    const meter = imported(file(channel('E1'), day(2, 'V,,,20250105000000,'), '400,1,1,A,,', '400,2,2,N,,', day(1)));
    expect(meter.kw.slice(0, 3)).toEqual([4, Number.NaN, 4]);
  });

  it('is read after a spreadsheet has saved it', () => {
    const text = file(channel('E1'), day(1.234)).replaceAll(',', ';').replaceAll('.', ',').replaceAll('\n', ';;;\r\n');
    expect(imported(text).kw[0]).toBe(2.468);
  });

  it.each([
    [
      file(channel('E1'), day(1).replace(',1,', ',')),
      'meter.csv:3: 47 values, but a day of 30-minute intervals has 48',
    ],
    [file(day(1)), 'meter.csv:2: a 300 record comes before'],
    [file(channel('E1', ''), day(1)), '--unit'],
    [file(channel('E1'), day(1), '400,1,49,A,,'), 'meter.csv:4: this 400 record'],
    [file(channel('E1'), day(1).replace('300', '')), 'meter.csv:3: "" is not a kind of NEM12 record'],
    ['100,NEM13,202501020000,A,B\n250,NMI1', 'too coarse'],
  ])('refuses bad file %#', (text, cause) => expect(complaintOf(() => imported(text))).toContain(cause));
});

describe.skipIf(!hasMaterial)('real exports', () => {
  const read = (file, options) =>
    summaryOf(readMeterFile(join(MATERIAL, file), TIME_STEPS, { timezone: 'Europe/Brussels', ...options }));

  it.each([
    ['nem12_month_solar', 270.738, 589.172, 31 * 48],
    ['nem12_retailer_no_header', 560.5125, 302.865, 106 * 48],
    ['nem12_multiple_meters', 21.12, 5.76, 96],
    ['nem12_multiple_quality', 896.99, 0, 48],
    ['shelly_3em_phaseA', 1770.332, 0, 355 * 48 + 14],
    ['fluvius_semicolon', 18.192, 0, 20 * 48 + 2],
  ])('%s', (name, importKwh, exportKwh, steps) => {
    const meter = read(`meter-files/${name}.csv`);
    expect(meter.importKwh).toBeCloseTo(importKwh, 3);
    expect(meter.exportKwh).toBeCloseTo(exportKwh, 3);
    expect([meter.steps.length, meter.gaps.count]).toEqual([steps, 0]);
  });

  it("Home Assistant's counter, with its false dips", () => {
    const meter = read('meter-files/homeassistant_energy_counter.csv');
    expect(meter.importKwh).toBeCloseTo(3862.022, 3);
    expect(meter.kw.filter((kw) => kw < 0 || kw > 15)).toEqual([]);
  });

  it("a hybrid inverter's log, with the battery taken out", () => {
    const meter = read('meter-files/sungrow_german_day.csv');
    expect(meter.importKwh).toBeCloseTo(1.759, 3);
    // The last five minutes make no step.
    expect(meter.kw.reduce((a, b) => a + b) / 2).toBeCloseTo(5.806 - 6.88, 0);
    expect(meter.formula).toBe('import + discharge');
  });

  it('an excerpt with a hole, and daily totals', () => {
    expect(read('meter-files/senec_german_semicolon.csv').said).toContain('10.5 h from 2022-03-21T01:30+01:00');
    const daily = 'meter-files/solaredge_german_daily.csv';
    expect(complaintOf(() => read(daily, { timezone: undefined }))).toMatch(/too coarse.*--max-gap-minutes 1500/);
    expect(read(daily, { maxGapMinutes: 1500 })).toMatchObject({ importKwh: 365.738, exportKwh: 57.287 });
  });

  it("Ausgrid's days", () => {
    const meter = read('data/ausgrid-layout-1-home.csv', { timezone: undefined });
    expect(meter).toMatchObject({ importKwh: 76.935, exportKwh: 29.775, from: '2012-06-30T14:00Z' });
  });
});
