import { describe, expect, it } from 'vitest';
import * as z from 'zod';
import { readLedger } from '../../../central/enroll/ledger.ts';
import { readForecast } from '../../../device/forecast/external-parser.ts';
import { loadYamlFile } from '../../../shared/config/yaml-file.ts';
import { refuseDeepJson } from '../../../shared/files/nesting.ts';
import { complaintOf, fileOf } from '../../support/files.ts';

const TOO_DEEP = 'it is nested too deeply; the limit is 32 levels';
const brackets = (depth) => '['.repeat(depth) + ']'.repeat(depth);
const indents = (depth) => Array.from({ length: depth }, (_, n) => `${' '.repeat(n)}a:\n`).join('');
const load = (text) => loadYamlFile(fileOf(text), z.unknown());

describe('deep YAML', () => {
  it.each([
    ['3.8 MB of brackets', `tube: ${brackets(1.9e6)}`, '1:38'],
    ['braces', '{a: '.repeat(9e5), '1:129'],
    ['indents', indents(2000), '33:33'],
    ['dashes', '- '.repeat(1.9e6), '1:65'],
    ['question marks', '? '.repeat(1.9e6), '1:65'],
    ['both styles', `${indents(20)}${' '.repeat(20)}${brackets(13)}`, '21:33'],
  ])('is refused where it passes the limit: %s', (_, text, place) => {
    expect(complaintOf(() => load(text))).toBe(`file.yaml:${place}: ${TOO_DEEP}`);
  });

  it('is refused when an alias holds itself', () => {
    expect(complaintOf(() => load('a: &a [*a]'))).toBe(`file.yaml: with its aliases filled in, ${TOO_DEEP}`);
  });

  it('stops at the first of 3.8 MB of closing brackets', () => {
    const lines = complaintOf(() => load(']'.repeat(3.8e6))).split('\n');
    expect([lines[0], lines.length]).toEqual([expect.stringMatching(/^file.yaml:1:1: Unexpected/), 30]);
  });

  it('may be as deep as the limit, and brackets in text and comments do not count', () => {
    expect(JSON.stringify(load(brackets(32)))).toBe(brackets(32));
    expect(JSON.stringify(load(indents(32))).match(/\{/g)).toHaveLength(32);
    const open = '[{'.repeat(50);
    const text = `# ${open}\na: "\\"${open}"\nb: '${open}' # ${open}\nc: x${open}\nd: |-\n  ${open}\n`;
    expect(load(text)).toEqual({ a: `"${open}`, b: open, c: `x${open}`, d: open });
  });
});

describe('wide YAML', () => {
  it('is refused at a bracket too many', () => {
    const complaint = complaintOf(() => load(`[${'[],'.repeat(1.2e6)}`));
    expect(complaint).toBe('file.yaml:1:750000: it has too many brackets; the limit is 500000');
  });

  it('has its repeated key found among every register there is', () => {
    const registers = Array.from({ length: 65_536 }, (_, address) => `  ${address}: 0\n`).join('');
    expect(complaintOf(() => load(`holding:\n${registers}  7: 1`))).toBe('file.yaml:65538:3: Map keys must be unique');
  });
});

describe('deep JSON', () => {
  it('may be as deep as the limit, and brackets in strings do not count', () => {
    const honest = JSON.stringify({ a: '\\', b: `"${'['.repeat(50)}`, c: Array(50).fill([]) });
    for (const text of [brackets(32), honest]) expect(() => refuseDeepJson(text, 'x')).not.toThrow();
    expect(complaintOf(() => refuseDeepJson(`["\\\\",\n ${brackets(32)}]`, 'x'))).toBe(`x:2:33: ${TOO_DEEP}`);
  });

  it('is refused in a forecast and in a ledger', () => {
    const options = { name: 'forecast', timezone: 'UTC', maxKw: 10 };
    expect(complaintOf(() => readForecast(Buffer.from(brackets(1e5)), options))).toBe(`forecast:1:33: ${TOO_DEEP}`);
    expect(complaintOf(() => readLedger(fileOf(brackets(1e5), 'a.json')))).toBe(`a.json:1:33: ${TOO_DEEP}`);
  });
});
