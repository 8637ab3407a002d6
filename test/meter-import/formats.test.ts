import { describe, expect, it } from 'vitest';
import { sourceOf } from '../../meter-import/formats/source.ts';
import { readMeterFile } from '../../meter-import/meter-file.ts';
import { UserError } from '../../shared/errors.ts';
import { fileOf } from '../support/files.ts';
import { TIME_STEPS } from '../support/home.ts';
import { START_MS, summaryOf, tableOf } from '../support/meter.ts';
import { workbookOf, zipOf } from '../support/workbook.ts';

async function read(contents, { sheet, ...flags } = {}) {
  const file = fileOf(contents, 'meter');
  return summaryOf(readMeterFile(file, TIME_STEPS, { timezone: 'UTC', ...flags }, await sourceOf(file, sheet)));
}

const KWH = [1.125, 0.5, 2, 0.25];
const HOME = { kw: [2.25, 1, 4, 0.5], from: '2025-06-14T00:00Z', homes: [{}] };
/** 14 June 2025, as a spreadsheet counts. */
const DAY = 45_822;
const sheetOf = (name, of = (kwh) => kwh, day = DAY) => [
  ['Time', name],
  ...KWH.map((kwh, n) => [{ days: day + n / 48 }, of(kwh)]),
];
const SHEET = sheetOf('Import (kWh)');

const entry = (self, related, body) =>
  `<entry><link rel="self" href="${self}"/>${related.map((href) => `<link rel="related" href="${href}"/>`).join('')}<content>${body}</content></entry>`;
const tag = (name, inner) => `<espi:${name}>${inner}</espi:${name}>`;
const fields = (record) =>
  Object.entries(record)
    .map(([name, value]) => tag(name, value))
    .join('');
function stream(point, id, type, values, duration = 1800) {
  const self = `UsagePoint/${point}/MeterReading/${id}`;
  const readings = values.map((value, n) =>
    tag(
      'IntervalReading',
      fields({ cost: 9, timePeriod: fields({ duration, start: START_MS / 1000 + n * duration }), value }),
    ),
  );
  return [
    entry(`${self}/IntervalBlock/1`, [], tag('IntervalBlock', readings.join('\n'))),
    entry(self, [`${self}/IntervalBlock`, `ReadingType/${id}`], '<espi:MeterReading/>'),
    entry(`ReadingType/${id}`, [], tag('ReadingType', fields({ uom: 72, flowDirection: 1, ...type }))),
  ].join('\n');
}
const point = (id, kind) => entry(`UsagePoint/${id}`, [], tag('UsagePoint', tag('ServiceCategory', tag('kind', kind))));
const feedOf = (...entries) =>
  `<?xml version="1.0"?>\n<feed xmlns="http://www.w3.org/2005/Atom" xmlns:espi="http://naesb.org/espi">${entries.join('\n')}</feed>`;
const WH = KWH.map((kwh) => 1000 * kwh);
const ELECTRIC = [
  point(1, 0),
  stream(
    1,
    1,
    { powerOfTenMultiplier: -3 },
    WH.map((wh) => 1000 * (wh + 100)),
  ),
  stream(1, 2, { flowDirection: 19 }, [100, 100, 100, 100]),
  stream(1, 3, {}, [9000], 86_400),
];
const GAS = [point(2, 1), stream(2, 4, { uom: 169 }, [7, 7, 7, 7])];

describe('one home', () => {
  it.each([
    [
      'a workbook with a title and a cover sheet',
      workbookOf({ Cover: [['Made on', { days: DAY }]], Data: [['Report'], [], ...SHEET] }),
    ],
    [
      'a workbook that counts from 1904',
      workbookOf({ a: sheetOf('Import (kWh)', undefined, DAY - 1462) }, { date1904: true }),
    ],
    [
      'dates beside times of day',
      workbookOf({
        a: [['Date', 'Time', 'Import kWh'], ...KWH.map((kwh, n) => [{ days: DAY }, { days: n / 48 }, kwh])],
      }),
    ],
    [
      'numbers as text, with a comma',
      workbookOf({ a: sheetOf('Import (kWh)', (kwh) => String(kwh).replace('.', ',')) }),
    ],
    [
      'a sheet for each direction',
      workbookOf({ Export: sheetOf('kWh', () => 1), Import: sheetOf('kWh', (kwh) => kwh + 1) }),
    ],
    ['a sheet beside one of gas', workbookOf({ Gas: sheetOf('Import (kWh)', () => 7), Power: SHEET })],
    ['a named sheet', workbookOf({ a: sheetOf('Other kWh', () => 7), b: SHEET }), { sheet: 'b' }],
    ['a zipped workbook', zipOf({ 'a.xlsx': workbookOf({ a: SHEET }) })],
    [
      'a zipped table',
      zipOf({
        'read me.txt': 'Hello',
        'x/a.csv': tableOf('import kWh', KWH),
        'x/natural_gas.csv': tableOf('kWh', KWH),
      }),
    ],
    ['Green Button', feedOf(...GAS, ...ELECTRIC)],
    ['zipped Green Button', zipOf({ 'a.xml': feedOf(...ELECTRIC), 'b.xml': feedOf(...GAS), 'customer.xml': feedOf() })],
    [
      "Green Button's net reading",
      feedOf(stream(1, 1, { flowDirection: 4 }, WH), stream(1, 2, { flowDirection: 19 }, [1, 2, 3, 4])),
    ],
  ])('is read from %s', async (_, contents, flags = {}) => expect(await read(contents, flags)).toMatchObject(HOME));
});

it('joins sheets that follow each other', async () => {
  const sheets = { May: sheetOf('Import (kWh)', undefined, DAY - 1 / 12), June: SHEET };
  expect((await read(workbookOf(sheets))).kw).toEqual([...HOME.kw, ...HOME.kw]);
});

it('makes a home of each electricity meter in Green Button, and calls gas gas', async () => {
  const meter = await read(feedOf(...ELECTRIC, ...GAS, point(3, 0), stream(3, 5, {}, WH)));
  expect(meter.homes.map(({ id, importKwh }) => [id, importKwh])).toEqual([
    ['1', expect.closeTo(4.275)],
    ['3', 3.875],
  ]);
  expect(meter.unused).toContainEqual({ name: 'gas', reason: 'gas' });
});

it.each([
  [0, '2025-06-14T07:00Z', 'read as local'],
  [-28_800, '2025-06-14T00:00Z', /^$/],
])('reads Green Button with American summer time and an offset of %i', async (tzOffset, from, said) => {
  const clock = entry('Clock/1', [], tag('LocalTimeParameters', fields({ dstStartRule: '360E2000', tzOffset })));
  const meter = await read(feedOf(clock, stream(1, 1, {}, WH)), { timezone: 'America/Los_Angeles' });
  expect(meter).toMatchObject({ ...HOME, from, said: expect.stringMatching(said) });
});

const ENTITIES = '<!DOCTYPE x [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]>';
it.each([
  ['sheets that differ', workbookOf({ a: sheetOf('Other kWh'), b: SHEET }), 'pick one with --sheet'],
  [
    'a cell that is no number',
    workbookOf({ a: [['Title'], [], ...SHEET, [{ days: DAY + 1 }, 'x']] }),
    'meter:8: column "Import (kWh)"',
  ],
  [
    'a far cell',
    workbookOf({
      a: '<worksheet><sheetData><row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData></worksheet>',
    }),
    'limit of 20000000 cells',
  ],
  [
    'a far row',
    workbookOf({ a: '<worksheet><sheetData><row r="9e9"/></sheetData></worksheet>' }),
    'limit of 20000000 cells',
  ],
  ['entities in a workbook', workbookOf({ a: `${ENTITIES}<worksheet/>` }), 'entities'],
  ['entities in Green Button', `${ENTITIES}<IntervalReading>&b;</IntervalReading>`, 'entities'],
  ['deep XML', `${'<a>'.repeat(99)}<IntervalReading/>`, 'nested too deeply'],
  ['XML that is cut short', feedOf(...ELECTRIC).slice(0, -7), /ends in the middle|not valid XML/],
  ['gas alone', feedOf(...GAS), 'readings of gas, and none of electricity'],
  ['a zip bomb', zipOf({ 'a.csv': 'a' }, 3e9), 'limit of 200 MB'],
  ['a zip bomb that hides its size', zipOf({ 'a.csv': Buffer.alloc(1e6) }, 10), 'the archive is damaged'],
  ['many files', zipOf(Object.fromEntries(Array.from({ length: 1001 }, (_, n) => [n, '']))), 'limit of 1000 files'],
  ['an archive that is cut short', workbookOf({ a: SHEET }).subarray(0, 300), 'the archive is damaged'],
])('refuses %s', async (_, contents, cause) => {
  const error = await read(contents).catch((error) => error);
  expect(error).toBeInstanceOf(UserError);
  expect(error.message).toMatch(cause);
});
