import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { complaintOf } from '../support/files.ts';
import { hasMaterial, MATERIAL } from '../support/material.ts';
import { imported, tableOf, timeAt } from '../support/meter.ts';

const KWH = [0.5, 1.5, 0.25, 1, 2, 0.75, 0.125, 1.25, 0.5, 1.75, 0.25, 1];
const KW = KWH.map((kwh) => 2 * kwh);
const TOTAL = KWH.reduce((a, b) => a + b);
const rowsOf = (header, rowOf, minutes) => tableOf(header, KWH.map(rowOf), minutes);
const upTo = (n) => 4000 + KWH.slice(0, n).reduce((a, b) => a + b, 0);
const plain = rowsOf('import kWh', (kwh) => kwh);

describe('one home, however its file shows it', () => {
  it.each([
    ['a unit in the title', `Unit;kWh\nPV size;9.8 kW\n${rowsOf('import', (kwh) => kwh).replaceAll(',', ';')}`],
    ['a unit in a comment', `# Values in Wh\n${rowsOf('import', (kwh) => 1000 * kwh)}`],
    ['units above the names', `,W,kWh\n${rowsOf('import,export', (kwh) => `${2000 * kwh},0`)}`],
    [
      'names on two rows',
      `,Import,,Export,\n${rowsOf('Day kWh,Night kWh,Day kWh,Night kWh', (kwh) => `${kwh + 1},1,1.5,0.5`)}`,
    ],
    ['remarks below the names', rowsOf('import kWh,export kWh\n,measured,derived', (kwh) => `${kwh},0`)],
    ['registers with no other name', rowsOf('Peak (kWh),Off-peak (kWh)', (kwh, n) => (n < 4 ? `${kwh},` : `,${kwh}`))],
    [
      'blocks that come again',
      [0, 6]
        .flatMap((from) =>
          ['Delivered', 'Received'].flatMap((way, isOut) => [
            `Data from row ${from}\n${way} period,${way} kWh`,
            ...KWH.slice(from, from + 6).map((kwh, n) => `${timeAt(30 * (from + n))},${isOut ? 1 : kwh + 1}`),
          ]),
        )
        .join('\n'),
    ],
    ['totals at the top', plain.replace('\n', `\nTotal,${TOTAL}\n`)],
    ['totals in between', plain.replace(`\n${timeAt(90)}`, `\nSubtotal,2.25\n${timeAt(90)}`).concat('\nSum,1')],
    ['totals with no label', `${plain}\n,${TOTAL}`],
    ['totals with a time', `${plain}\n${timeAt(360)},${TOTAL}`],
    [
      'a sum beside its parts',
      rowsOf('Import x kWh,Import meter kWh,Import y kWh', (kwh) => `${kwh - 0.1},${kwh},0.1`),
    ],
    [
      'registers that take turns',
      rowsOf('Import red kWh,Import blue kWh', (kwh, n) => (n % 4 ? `${kwh},0` : `0,${kwh}`)),
    ],
    [
      'registers in rows',
      `time,Tarif,Verbrauch kWh\n${KWH.map((kwh, n) => `${timeAt(30 * n)},HT,${kwh - 0.1}\n${timeAt(30 * n)},NT,0.1`).join('\n')}`,
    ],
    [
      'an hourly column beside a finer one',
      rowsOf('Usage kWh,Usage kWh', (kwh, n) => `${n % 2 ? '' : kwh + KWH[n + 1]},${kwh}`),
    ],
    [
      'a counter beside the energy',
      rowsOf('Import total kWh,Import now kWh', (kwh, n) => `${upTo(n)},${kwh}`),
      { import: ['Import now'] },
    ],
    ['an export counter that stands still', rowsOf('Import kWh,Export kWh', (kwh) => `${kwh},3095.2`)],
    ['blocks with titles', `Import\n${rowsOf('kWh', (kwh) => kwh + 1)}\n\nExport\n${rowsOf('kWh', () => 1)}`],
    ['blocks with other names', `${rowsOf('Export kWh', () => 1)}\n${rowsOf('Import kWh', (kwh) => kwh + 1)}`],
    [
      'blocks of export, import and net',
      [() => -1, (kwh) => kwh + 1, (kwh) => kwh].map((of) => rowsOf('Usage kWh', of)).join('\n'),
    ],
    [
      'downloads that were joined',
      `June, part 1\n${plain.replace(`\n${timeAt(90)}`, `\nJune, part 2\ntime,import kWh\n${timeAt(90)}`)}`,
    ],
    ['gas in a column', rowsOf('Consumption kWh,Gas consumption kWh', (kwh) => `${kwh},7`)],
    [
      'a gas meter',
      `time,EAN,kWh,Product\n${KWH.map((kwh, n) => `${timeAt(30 * n)},1,${kwh},Stroom\n${timeAt(30 * n)},2,7,Gas`).join('\n')}`,
    ],
    ['a name with two kinds of space', rowsOf('home,import kWh', (kwh, n) => `a${n ? ' ' : '\u00a0'}b,${kwh}`)],
  ])('%s', (_, text, flags = {}) => {
    expect(imported(text, flags)).toMatchObject({ kw: KW, from: '2025-06-14T00:00Z', homes: [{}] });
  });
});

it('finds a column that has values only in rare rows', () => {
  const rows = Array.from({ length: 6000 }, (_, n) => (n === 5995 ? '0,2' : '0.3,'));
  expect(imported(tableOf('from grid,sold', rows), { unit: 'kWh' }).exportKwh).toBe(2);
});

it('adds up registers that are empty while idle, also where power flows the other way', () => {
  const rows = ['1,,', '1,,', '0,,1', ',,1', ',1,', ',1,'];
  expect(imported(tableOf('import day kWh,import night kWh,export kWh', rows)).kw).toEqual([2, 2, -2, -2, 2, 2]);
});

it('gives the reason for each column that it does not use', () => {
  const { unused } = imported(rowsOf('import kWh,Note,Spare,Voltage (V),Gas (m3),x', (kwh) => `${kwh},ok,,230,1,1`));
  expect(Object.fromEntries(unused.map(({ name, reason }) => [name, reason]))).toEqual({
    Note: 'text',
    Spare: 'empty',
    'Voltage (V)': "not the home's power or energy",
    'Gas (m3)': 'gas',
    x: 'its name does not say what it is',
  });
});

it('takes times for ends where a counter or whole days show it, unless told otherwise', () => {
  const counted = rowsOf('Counter,Consumption', (kwh, n) => `${upTo(n + 1)},${kwh}`);
  expect(imported(counted)).toMatchObject({
    kw: KW,
    from: '2025-06-13T23:30Z',
    said: expect.stringContaining('--stamps start'),
  });
  expect(imported(counted, { stamps: 'start' }).from).toBe('2025-06-14T00:00Z');
  const day = tableOf('net kW', Array(49).fill(1)).replace(/\n.*/, '');
  expect(imported(day).from).toBe('2025-06-14T00:00Z');
  expect(imported(day.replace(/\n.*$/, '')).from).toBe('2025-06-14T00:30Z');
});

it('takes the length of a reading from a column of intervals', () => {
  const text = `time,import kW,interval\n${timeAt(0)},2,PT15M\n${timeAt(60)},4,PT1H`;
  expect(imported(text)).toMatchObject({ kw: [2, Number.NaN, 4, 4], importKwh: 4.5 });
});

it('lets each of two columns of one name be chosen', () => {
  const text = rowsOf('kWh,kWh', (kwh) => `1,${kwh + 1}`);
  expect(imported(text, { import: ['kWh #2'], export: ['kWh #1'] }).kw).toEqual(KW);
});

it('warns of a total that the rows do not reach', () => {
  expect(imported(`${plain}\nTotal,25`).said).toContain('adds up to 10.875, but line 14 gives a total of 25');
  expect(imported(`${plain}\nTotal,10.9`).said).toBe('');
});

it.each([
  [rowsOf('Type,Usage kWh', (kwh) => `Natural gas usage,${kwh}`), 'readings of gas, and none of electricity'],
  [rowsOf('Usage,Unit', (kwh) => `${kwh},therms`), 'readings of gas, and none of electricity'],
  [rowsOf('home,import kWh', (kwh, n) => `${n === 3 ? 'odd' : 'usual'},${kwh}`), '(home "odd")'],
  [`${rowsOf('kWh', (kwh) => kwh)}\n${rowsOf('kWh', (_, n) => n)}`, 'each of "kWh #1", "kWh #2" could be'],
  [[() => 1, (kwh) => kwh + 1, (kwh) => kwh].map((of) => rowsOf('kWh', of)).join('\n'), '"kWh #3" could be'],
])('stops and says why, %#', (text, cause) => {
  const complaint = complaintOf(() => imported(text));
  expect(complaint).toContain(cause);
  expect(complaint).not.toContain('--repeats sum');
});

describe.skipIf(!hasMaterial)('samples', () => {
  const read = (name, flags) => imported(readFileSync(join(MATERIAL, `faults/files/${name}.csv`)), flags);

  it.each([
    ['column-missed-by-sample', { unit: 'kWh' }, { importKwh: 1728, exportKwh: 2880 }],
    [
      'ameren-two-usage-columns',
      { timezone: 'America/New_York', load: ['Usage'] },
      { kw: [2.14, 2.06, 1.88, 1.82, 1.86, 1.88] },
    ],
    [
      'graz-end-stamps',
      { import: ['Verbrauch Gesamt - 1.8.0'], unit: 'kWh' },
      { from: '2026-02-28T23:00Z', importKwh: 0.415 },
    ],
    ['engie-gas-and-electricity', { unit: 'kWh', import: ['Elektriciteit'] }, { importKwh: 4.217, homes: [{}] }],
    ['unitedpower-three-blocks', { timezone: 'America/Denver' }, { importKwh: 11.62, exportKwh: 0 }],
    ['enedis-unit-in-preamble', {}, { from: '2023-08-08T22:00Z', importKwh: 13.824 }],
    ['steiermark-status-column', { timezone: 'Europe/Vienna' }, { importKwh: 0.148 }],
    ['home-name-nbsp', { timezone: 'UTC' }, { importKwh: 4.048, homes: [{ id: 'Smith house' }] }],
  ])('%s', (name, flags, reading) => expect(read(name, flags)).toMatchObject(reading));

  it('an inverter that knows only its own yield', () => {
    const flags = { timezone: 'Europe/Berlin' };
    expect(complaintOf(() => read('sma-header-rows', flags))).toMatch(
      /generation.*Metering.TotWhOut.*but no consumption/,
    );
    expect(read('sma-header-rows', { ...flags, pv: ['Metering.TotWhOut'] }).quantities).toMatchObject([
      { kind: 'counter' },
    ]);
  });
});

describe('numbered hours', () => {
  const upFrom = (first, length) => Array.from({ length }, (_, n) => first + n);
  it.each([
    ['from 1', 'Hora', '2025-06-14', upFrom(1, 24), '2025-06-13T22:00Z'],
    ['from 0', 'Hour', '2025-06-14', upFrom(0, 24), '2025-06-13T22:00Z'],
    ['to 25 in autumn', 'Hora', '2025-10-26', upFrom(1, 25), '2025-10-25T22:00Z'],
    ['to 23 in spring', 'Hora', '2025-03-30', upFrom(1, 23), '2025-03-29T23:00Z'],
    ['with one left out in spring', 'Hour Ending', '2025-03-30', [1, 2, ...upFrom(4, 21)], '2025-03-29T23:00Z'],
    ['with one twice in autumn', 'Hour', '2025-10-26', [1, 2, 3, ...upFrom(3, 22)], '2025-10-25T22:00Z'],
  ])('%s', (_, name, date, hours, from) => {
    const rows = hours.map((hour, n) => `${date};${hour};${KWH[n % 12] + 1};${n % 2}`);
    const meter = imported([`Fecha;${name};AE_kWh;AS_kWh`, ...rows].join('\n'), { timezone: 'Europe/Madrid' });
    const kw = hours.flatMap((_, n) => Array(2).fill(KWH[n % 12] + 1 - (n % 2)));
    expect(meter).toMatchObject({ from, kw, ignored: [], said: '' });
  });
});

it('leaves out a table of days beside the readings', () => {
  const days = (n) => (n < 3 ? `${timeAt(1440 * n)},${timeAt(1440 * (n + 1))},${20 + n}` : ',,');
  const meter = imported(
    rowsOf('to,Value,from,to,Value kWh', (kwh, n) => `${timeAt(30 * n + 30)},${kwh},${days(n)}`).replace(
      'time',
      'from',
    ),
    { unit: 'kWh' },
  );
  expect(meter.kw).toEqual(KW);
  expect(meter.unused).toContainEqual({ name: 'Value kWh', reason: 'of a table with other times' });
});

it("takes the whole consumption, and not what is left after an energy community's share", () => {
  expect(imported(rowsOf('Verbrauch (kWh),Restnetzbezug (kWh)', (kwh) => `${kwh},${kwh / 2}`)).kw).toEqual(KW);
});

it("finds ends that were rewritten to UTC on the home's clock, and warns without it", () => {
  const rows = Array.from({ length: 48 }, (_, n) => `${timeAt(30 * n - 90)},${KWH[n % 12]}`);
  const text = ['time,import kWh', ...rows].join('\n');
  expect(imported(text, { timezone: 'Europe/Paris' }).from).toBe('2025-06-13T22:00Z');
  expect(imported(text).said).toContain('--stamps end');
  expect(imported(text, { timezone: '+01:30' })).toMatchObject({ from: '2025-06-13T22:30Z', said: '' });
});
