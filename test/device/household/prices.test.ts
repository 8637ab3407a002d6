import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, vi } from 'vitest';
import { householdSchema } from '../../../device/household/config.ts';
import { HouseholdPolicy } from '../../../device/household/policy.ts';
import { TimeSteps } from '../../../shared/time/steps.ts';
import { TimeZone } from '../../../shared/time/time-zone.ts';
import { wholeRunOf } from '../../../sim/scenario/scenario.ts';
import { loadScenarioFile } from '../../../sim/scenario/scenario-file.ts';
import { complaintOf, fileOf } from '../../support/files.ts';
import { hasMaterial, MATERIAL } from '../../support/material.ts';

// Root may open any file, so the owner's permission is checked here.
vi.mock('node:fs', async (original) => {
  const fs = await original();
  const openSync = (path, ...rest) => {
    if (!(fs.statSync(path).mode & 0o400)) throw Object.assign(new Error('denied'), { code: 'EACCES' });
    return fs.openSync(path, ...rest);
  };
  return { ...fs, openSync };
});

const STEPS = new TimeSteps(30);
const policyOf = (tariff, zone = 'Europe/Berlin', rest = {}) =>
  new HouseholdPolicy(householdSchema.parse({ tariff, ...rest }), STEPS, TimeZone.named(zone));

function read(text, tariff = {}, zone = undefined, rest = {}) {
  const policy = policyOf({ file: fileOf(text, 'prices.csv'), ...tariff }, zone, rest);
  policy.refresh();
  const { periods, warnings } = policy.priceFile.list;
  const clock = (timeMs) => new Date(timeMs).toISOString().slice(11, 16);
  return {
    policy,
    at: (time) => policy.pricesAtTime(Date.parse(time)),
    firstMs: periods[0].fromMs,
    periods: periods.map(({ fromMs, untilMs, prices }) => `${clock(fromMs)}-${clock(untilMs)} ${prices.join(' ')}`),
    said: warnings.join('\n'),
  };
}

function logOf() {
  const lines = [];
  const add = (fields, message) => lines.push(`${message}: ${fields.cause}`);
  return { lines, warn: add, error: add };
}

const [T0, T1, T2] = [0, 1, 2].map((hour) => `2026-02-03T0${hour}:00Z`);
const [MS0, MS1, MS2] = [T0, T1, T2].map(Date.parse);
const NEW_ENTSOE =
  '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Period (CET/CEST)","Intraday Price (EUR/MWh)"';
const entsoe = (span, price, sequence = 'Without Sequence') => `"${span}","BZN|DE-LU","${sequence}","${price}","",""`;
const SPANS = ['03/02/2026 01:00:00 - 03/02/2026 02:00:00', '03/02/2026 02:00:00 - 03/02/2026 03:00:00'];
const AUCTIONS = [
  NEW_ENTSOE,
  ...SPANS.flatMap((span, n) => [
    entsoe(span, [120, -5][n], 'Sequence Sequence 1'),
    entsoe(span, 9, 'Sequence Sequence 2'),
  ]),
].join('\n');
const SMARD = `Datum von;Datum bis;Deutschland/Luxemburg [€/MWh] Originalauflösungen;∅ Anrainer DE/LU [€/MWh] Originalauflösungen
03.02.2026 01:00;03.02.2026 02:00;120,00;1.021,15\n03.02.2026 02:00;03.02.2026 03:00;-5,00;-`;

describe('0.12 and then -0.005 per kWh, for an hour each, wherever the household lives', () => {
  it.each([
    ['cents', `time,price_ct_kwh\n${T0},12\n${T1},-0.5`],
    ['pence', `time,Unit rate (p)\n${T0},12\n${T1},-0.5`],
    ['øre', `time;Spotpris (øre/kWh)\n${T0};12\n${T1};-0,5`],
    ['a row of units', `time,price\n,Cent/kWh\n${T0},12\n${T1},-0.5`],
    ['a column of units', `time,value,unit\n${T0},120,EUR/MWh\n${T1},-5,EUR/MWh`],
    ['a unit in a comment', `# Prices in $/MWh\ntime,price\n${T0},120\n${T1},-5`],
    ['a unit in the config', `time,price\n${T0},120\n${T1},-5`, { unit: 'EUR/MWh' }],
    ['currency signs', `time,Region C price\n${T0},€0.12\n${T1},-€0.005`],
    ['a price beside an amount', `time,Import (kWh),Unit price (P/K Wh)\n${T0},3,12\n${T1},4,-0.5`],
    ['ends', `Hour ending,price\n${T1},0.12\n${T2},-0.005`],
    ['ends by the config', `time,price\n${T1},0.12\n${T2},-0.005`, { stamps: 'end' }],
    ['Unix times', `timestamp,price\n${MS0 / 1000},0.12\n${MS1 / 1000},-0.005`],
    ['zones in rows', `time,area,price\n${T0},DK1,9\n${T0},DK2,0.12\n${T1},DK1,9\n${T1},DK2,-0.005`, { zone: 'DK2' }],
    [
      'ENTSO-E, old',
      '"MTU (UTC)","Day-ahead Price [EUR/MWh]","Currency","BZN|FI"\n"03.02.2026 00:00 - 03.02.2026 01:00","120","EUR"\n"03.02.2026 01:00 - 03.02.2026 02:00","-5","EUR"',
    ],
    ['ENTSO-E, new', [NEW_ENTSOE, entsoe(SPANS[0], 120), entsoe(SPANS[1], -5)].join('\n')],
    ['ENTSO-E, two auctions', AUCTIONS, { zone: 'DE-LU, Sequence 1' }],
    ['SMARD', SMARD, { zone: 'Deutschland' }],
    [
      'Nord Pool, old',
      'Elspot Prices in EUR/MWh;;;\n;Hours;SYS;FI\n03-02-2026;01\u00a0-\u00a002;1;120,00\n03-02-2026;02\u00a0-\u00a003;1;-5,00',
      { column: 'FI' },
    ],
    [
      'Nord Pool, new',
      'Delivery Start (CET);Delivery End (CET);SE1 Price (EUR);SE3 Price (EUR)\n03.02.2026 01:00:00;03.02.2026 02:00:00;1;120\n03.02.2026 02:00:00;03.02.2026 03:00:00;1;-5',
      { zone: 'SE3' },
    ],
    [
      'AEMO',
      'REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\nVIC1,2026/02/03 11:00:00,5000,120,TRADE\nVIC1,2026/02/03 12:00:00,5100,-5,TRADE',
    ],
    [
      'Octopus',
      JSON.stringify({
        count: 2,
        next: null,
        results: [
          { value_exc_vat: -0.4, value_inc_vat: -0.5, valid_from: T1, valid_to: T2, payment_method: null },
          { value_exc_vat: 11.43, value_inc_vat: 12, valid_from: T0, valid_to: T1, payment_method: null },
        ],
      }),
    ],
    ['Agile with no header', '2026-02-03T00:00:00Z,00:00,M,Yorkshire,12\n2026-02-03T01:00:00Z,01:00,M,Yorkshire,-0.5'],
    [
      'aWATTar',
      JSON.stringify({
        object: 'list',
        data: [
          { start_timestamp: MS0, end_timestamp: MS1, marketprice: 120, unit: 'Eur/MWh' },
          { start_timestamp: MS1, end_timestamp: MS2, marketprice: -5, unit: 'Eur/MWh' },
        ],
      }),
    ],
  ])('are read from %s', (_, text, tariff = {}) => {
    expect(read(text, tariff, 'Europe/Helsinki')).toMatchObject({
      firstMs: MS0,
      periods: ['00:00-01:00 0.12', '01:00-02:00 -0.005'],
      said: '',
    });
  });
});

it.each([
  [SMARD, {}, 'could be the price; name the right one with "column"'],
  [SMARD, { zone: 'DE-LU' }, '"zone": "DE-LU" names no column of prices'],
  [AUCTIONS, {}, 'each of "Sequence Sequence 1", "Sequence Sequence 2"; name one with "zone"'],
  [`time,kWh\n${T0},1`, {}, 'no column is named importPrice or price'],
  [`time,price,unit\n${T0},1,ct/kWh\n${T1},1,EUR/MWh`, {}, 'several units'],
  ['time,price\n2026-03-29 02:00,1', {}, 'prices.csv:2: clocks in Europe/Berlin skip this time'],
  ['time,price\n03/02/2026 02:00,1', {}, '"dateOrder"'],
  [`{"a":${'['.repeat(99)}`, {}, 'nested too deeply'],
  ['{"data":[]}', {}, 'no list of records'],
])('refuses what is open or wrong, %#', (text, tariff, cause) =>
  expect(complaintOf(() => read(text, tariff))).toContain(cause),
);

it("makes the household's prices with a factor and a surcharge", () => {
  const tariff = { importFactor: 1.25, importSurcharge: 0.1, exportSurcharge: -0.01 };
  expect(read(`time,EUR/MWh\n${T0},120`, tariff).periods).toEqual(['00:00-01:00 0.25 0.11']);
  expect(householdSchema.safeParse({ tariff: { importPrice: 1, ...tariff } }).error.message).toContain(
    'only to a price file',
  );
});

describe('units beside the config', () => {
  const pence = `time,price (p/kWh)\n${T0},36`;
  it.each([
    [pence, { importPrice: 0.3 }, {}, 0.36, /^$/],
    [pence, {}, { wearCostPerKwh: 0.05 }, 0.36, /^$/],
    [pence, { importPrice: 30 }, {}, 36, /left in cents or pence/],
    [pence, {}, { wearCostPerKwh: 5 }, 36, /left in cents or pence/],
    [pence, { importPrice: 30, unit: 'kWh' }, {}, 36, /^$/],
    [`time,price (öre/kWh)\n${T0},250`, { importPrice: 3.1 }, {}, 2.5, /^$/],
    [`time,price\n${T0},36`, { importPrice: 0.3 }, {}, 36, /but importPrice is 0.3/],
    [`time,price\n${T0},36`, {}, {}, 36, /has no unit/],
    [`time,price EUR/MWh\n${T0},80`, { importPrice: 30 }, {}, 0.08, /but importPrice is 30/],
  ])('%j with %j and %j', (text, tariff, rest, price, warning) => {
    const { at, said } = read(text, tariff, undefined, rest);
    expect([at(T0).importPrice, said]).toEqual([price, expect.stringMatching(warning)]);
  });
});

describe('how long a row holds', () => {
  const tableOf = (rows) =>
    `time,price\n${rows
      .split(' ')
      .map((row) => `2026-02-03T${row.replace(',', 'Z,')}`)
      .join('\n')}`;
  it.each([
    [
      '00:00,1 01:00,2 02:00,3 02:15,4 02:30,5',
      '00:00-01:00 1,01:00-02:00 2,02:00-02:15 3,02:15-02:30 4,02:30-02:45 5',
    ],
    ['00:00,1 07:00,2 17:00,3', '00:00-07:00 1,07:00-17:00 2,17:00-23:00 3'],
    [
      '00:00,1 01:00,1 02:00,3 03:00,4 06:00,5',
      '00:00-01:00 1,01:00-02:00 1,02:00-03:00 3,03:00-04:00 4,06:00-07:00 5',
    ],
    [
      '00:00,1 01:00,2 02:00,3 03:00,4 06:00,5',
      '00:00-01:00 1,01:00-02:00 2,02:00-03:00 3,03:00-06:00 4,06:00-07:00 5',
    ],
  ])('%s', (rows, periods) => expect(read(tableOf(rows)).periods.join()).toBe(periods));

  it('through both clock changes', () => {
    const spans = [
      '29/03/2026 01:45:00 (CET) - 29/03/2026 03:00:00 (CEST)',
      '25/10/2026 01:45:00 - 25/10/2026 02:00:00 (CEST)',
      '25/10/2026 02:45:00 (CEST) - 25/10/2026 02:00:00 (CET)',
      '25/10/2026 02:45:00 (CET) - 25/10/2026 03:00:00',
    ];
    expect(read([NEW_ENTSOE, ...spans.map((span) => entsoe(span, 1000))].join('\n')).periods.join()).toBe(
      '00:45-01:00 1,23:45-00:00 1,00:45-01:00 1,01:45-02:00 1',
    );
    const spring = 'time,price\n2026-03-29 01:00,1\n2026-03-29 02:00,\n2026-03-29 03:00,2';
    expect(read(spring).periods).toEqual(['00:00-01:00 1', '01:00-02:00 2']);
  });
});

describe('a time with no price', () => {
  const text = 'time,price\n2026-03-28 17:00,0.1\n2026-03-28 18:00,0.5\n2026-03-28 19:00,0.3';

  it('gets that of the same local time across a clock change, then the flat price, then the mean', () => {
    expect(read(text).at('2026-03-29T18:00+02:00')).toMatchObject({ importPrice: 0.5, standIn: 'earlier' });
    expect(read(text, { importPrice: 0.4 }).at('2026-03-29T12:00Z')).toMatchObject({
      importPrice: 0.4,
      standIn: 'flat',
    });
    expect(read(text).at('2027-01-01T12:00Z')).toMatchObject({ importPrice: expect.closeTo(0.3), standIn: 'mean' });
  });

  it('is logged once a day', () => {
    const [{ policy }, log] = [read(text), logOf()];
    policy.refresh(log);
    for (let n = 0; n < 48; n++) policy.pricesAt(STEPS.stepAt(Date.parse('2027-01-01T00:00+01:00')) + n);
    expect(log.lines).toEqual([
      expect.stringMatching(/^a price is missing: .* 2027-01-01T00:00\+01:00; they get the mean/),
    ]);
  });

  it('is a warning of a scenario', () => {
    const households = [{ tariff: { file: fileOf(text, 'prices.csv') } }];
    const { warnings } = wholeRunOf(
      loadScenarioFile(
        fileOf({ homes: 1, steps: 2, batteries: [{ capacityKwh: 0 }], start: '2027-01-01T00:00+01:00', households }),
      ),
    );
    expect(warnings).toEqual([expect.stringContaining('no price for some times from 2027-01-01T00:00+01:00')]);
  });

  it('is logged while the file is unreadable, which is tried again after chmod', async () => {
    const [file, log] = [fileOf(`time,price\n${T0},0.5`, 'prices.csv'), logOf()];
    const policy = policyOf({ file });
    chmodSync(file, 0);
    policy.refresh(log);
    expect(policy.pricesAt(STEPS.stepAt(MS0)).importPrice).toBe(0);
    expect(log.lines).toEqual([
      expect.stringContaining('permission denied'),
      expect.stringContaining('never been read'),
    ]);
    // A file's times have a coarse tick.
    await sleep(20);
    chmodSync(file, 0o644);
    policy.refresh(log);
    expect(policy.pricesAt(STEPS.stepAt(MS0)).importPrice).toBe(0.5);
  });
});

it.skipIf(!hasMaterial).each([
  ['agile-pence', {}, '2023-01-13T16:00+01:00', 0.3598],
  ['hourly-then-quarter', {}, '2025-09-30T21:45+02:00', 1],
  ['rows-at-changes', {}, '2027-01-15T16:59+01:00', 0.3],
  ['end-stamps', {}, '2027-01-15T06:00+01:00', 0.31],
  ['entsoe', {}, '2024-03-31T01:00+01:00', 0.06671],
  ['entsoe-skipped-hour', { unit: 'MWh' }, '2024-03-31T03:00+02:00', 0.06498],
  ['smard', { zone: 'Deutschland' }, '2024-01-01T00:00+01:00', 0.0001],
  ['nordpool', { zone: 'SYS' }, '2019-01-01T00:00+01:00', 0.04455],
  ['aemo', {}, '2025-01-01T00:00+10:00', 0.14148],
])('reads the sample %s', (name, tariff, time, importPrice) => {
  const { at } = read(readFileSync(join(MATERIAL, `faults/files/price-${name}.csv`)), tariff);
  expect(at(time)).toMatchObject({ importPrice, standIn: undefined });
});

it('holds a rate with an open end, and does not go back to the one before', () => {
  const { at } = read(
    'valid_from,valid_to,value_inc_vat\n2026-04-01T00:00Z,,24\n2026-01-01T00:00Z,2026-04-01T00:00Z,28',
  );
  expect(['03-31', '04-03', '09-01'].map((day) => at(`2026-${day}T12:00Z`).importPrice)).toEqual([0.28, 0.24, 0.24]);
});
