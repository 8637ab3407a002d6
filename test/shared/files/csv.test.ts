import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { textCell } from '../../../shared/files/csv/cells.ts';
import { parseNumber } from '../../../shared/files/csv/numbers.ts';
import { readSeries } from '../../../shared/files/csv/series.ts';
import { Table } from '../../../shared/files/csv/table.ts';
import { complaintOf } from '../../support/files.ts';

function read(text, options = {}) {
  const table = new Table(text, 't.csv');
  const { rows } = readSeries(table, [table.findColumn(/^kw/)], { timezone: 'Europe/Berlin', ...options });
  return rows.map(({ timeMs, values }) => [new Date(timeMs).toISOString().slice(0, 16), values[0]]);
}
const T = '2025-03-14T12:30Z';

describe('layout', () => {
  it.each([
    `\ufefftime,kw\r\n${T},1.5\r\n`,
    `sep=;\nMeter 7, exported\nFrom;14.03.2025\n;;\ntime;kw;\n${T};1,5;\nTotal;1,5\n`,
    `# a comment\n"time","kw"\n\n"${T}","1,5"\n"time","kw"\n"${T}",1.50\nEnd of report`,
    `id;time;kw\n#DIV/0!;${T};1,5`,
    `id,time,kw\n# Note! Old values follow, if any\n#N/A,${T},1.5`,
    `time\tkw\n\t[kW]\n${T}\t1.5`,
    `id|time|"kw\nnet"\n="01"|${T}|1.5`,
    'Datum;Uhrzeit;kw\n14.03.2025;13:30;1,5',
    'Time (UTC),kw\n2025-03-14 12:30,1.5',
  ])('reads %j', (text) => expect(read(text)).toEqual([['2025-03-14T12:30', 1.5]]));

  it.each([
    ['', 'it is empty'],
    ['time,kw', 't.csv:1: there are no rows'],
    [`time,kw\nnoon,1\n${T},1`, 't.csv:2: "noon" is not a date'],
    [`time,kw\n${T},1\n2025-02-30T00:00Z,1`, 't.csv:3: "2025-02-30T00:00Z" is not a date'],
    [`time,kw\n${T},1\n${T},"2`, 't.csv:3: a quote is opened'],
    [`time,kw\n${T},1e999`, 'is not a number'],
    [`time;kw\n${T};1.234`, '"1.234" may mean 1.234 or 1234'],
    [`time,kw\n${T},"1,234"`, '"1,234" may mean 1.234 or 1234'],
    ['time,kw\n01/02/2025 00:00,1\n01/02/2025 00:30,1', 'may have the day first or the month first'],
    ['time,kw\n13/02/2025 00:00,1\n02/14/2025 00:30,1', 't.csv:3: "02/14/2025 00:30" is not a date with the day first'],
    ['time,kw\n2025-03-30 02:30,1', 'clocks in Europe/Berlin skip'],
  ])('refuses %j', (text, cause) => expect(complaintOf(() => read(text))).toContain(cause));

  it.each([
    ['a wide header', `time,${'a,'.repeat(1001)}\n${T},1`, 't.csv:1: it has more than the limit of 1000 columns'],
    ['a wide row', `time;kw\n${T}${';"1"'.repeat(5000)}`, 't.csv:2: it has more than the limit of 1000 columns'],
    ['a long line', `time,${'a,'.repeat(2e6)}`, 't.csv:1: the line is longer than the limit of 2000000 characters'],
    ['a long name', `time,${'a'.repeat(1001)}\n${T},1`, 'longer than the limit of 1000 characters'],
  ])('refuses %s', (_, text, cause) => expect(complaintOf(() => read(text))).toContain(cause));
});

it.each([
  ['1.234', '0,5', 1234],
  ['1.234', '0.5', 1.234],
  ['1,234', '1,000,000', 1234],
  ['1 234,5', '1', 1234.5],
  ["1'234.5", '1', 1234.5],
  ['−1.234,5', '1', -1234.5],
  ['1,5E-3', '1', 0.0015],
  ['--', '1', Number.NaN],
])('reads the number %s beside %s', (cell, other, value) => {
  expect(read(`time;kw\n${T};${cell}\n2025-03-15T00:00Z;${other}`)[0][1]).toBe(value);
});

it('reads a plain decimal exactly as JavaScript does', () => {
  const cells = fc.stringMatching(/^-?\d{0,9}\.?\d{1,9}$/);
  fc.assert(
    fc.property(cells, (cell) => Object.is(parseNumber(cell), Number(cell))),
    { seed: 1, numRuns: 2000 },
  );
});

describe('times', () => {
  it.each([
    '14.3.25 13:30',
    '3/14/2025 1:30:00 PM',
    '14/03/2025, 13h30',
    '2025/03/14 13:30:00.000',
    '14-Mar-25 13:30',
    'Friday, March 14th, 2025 1:30 p.m.',
    '14. März 2025 13:30 Uhr',
    'Fri, 14 Mar 2025 12:30:00 GMT',
    'Fri Mar 14 2025 13:30:00 GMT+0100 (Central European Standard Time)',
    '2025-03-14 23:30 AEDT',
    '2025-03-14T07:30:00-05:00',
    '14.03.2025 13:30 - 14.03.2025 13:45',
    '13:30 14/03/2025',
    '14.3.2025 13.30',
    '20250314T123000Z',
    '202503141330',
    '1741955400',
    '1741955400000',
    '45730.5625',
  ])('reads %s', (time) => expect(read(`time;kw\n${time};1`)[0][0]).toBe('2025-03-14T12:30'));

  it('reads spans, and 24:00', () => {
    const text = 'day,time,kw\n2025-03-14,13:00-13:30,1\n2025-03-14,13:30-14:00,2\n2025-03-14,24:00-00:30,3';
    expect(read(text).map(([time]) => time.slice(11))).toEqual(['12:00', '12:30', '23:00']);
  });

  it('tells day from month by rows that run through midnight, and says so', () => {
    const table = new Table('time,kw\n02/01/2025 23:30Z,1\n02/02/2025 00:00Z,1', 't.csv');
    const { rows, warnings } = readSeries(table, [1]);
    expect(rows[0].timeMs).toBe(Date.parse('2025-02-01T23:30Z'));
    expect(warnings).toEqual([expect.stringContaining('month first')]);
  });

  const night = ['01:30,1', '02:00,2', '02:30,3', '02:00,4', '02:30,5', '03:00,6'];
  it.each([
    ['in order', night],
    ['newest first', night.toReversed()],
    ['sorted as text', night.toSorted()],
    ['given twice', [...night, ...night]],
  ])('reads a repeated hour %s', (_, rows) => {
    const series = read(`time,kw\n${rows.map((row) => `2025-10-26 ${row}`).join('\n')}`);
    expect(series.map(([time, kw]) => `${time.slice(11)} ${kw}`).join()).toBe(
      '23:30 1,00:00 2,00:30 3,01:00 4,01:30 5,02:00 6',
    );
  });
});

it('a name is written as no formula, and read back unchanged', () => {
  const name = fc.string({ unit: fc.constantFrom(...'=+-@\'",;|\t a1é#'), minLength: 1 }).filter((s) => s === s.trim());
  fc.assert(
    fc.property(name, (text) => {
      expect(textCell(text)).not.toMatch(/(^"?|[;\t])[=+\-@]/);
      expect(new Table(`time,${textCell(text)}\n${T},1`, 't.csv').header).toEqual(['time', text]);
    }),
    { seed: 1, numRuns: 500 },
  );
});
