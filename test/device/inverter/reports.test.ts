import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { loadProfile } from '../../../device/inverter/catalogue.ts';
import { anonymousDump } from '../../../device/inverter/commissioning/anonymous-dump.ts';
import { nameplateFigures, readingFigures, reportSchema } from '../../../device/inverter/commissioning/report.ts';
import { ModbusRefusal } from '../../../device/inverter/modbus/register-bus.ts';
import { loadYamlFile } from '../../../shared/config/yaml-file.ts';
import { SIMULATED } from '../../../sim/inverter/catalogue.ts';
import { EastronMeter } from '../../../sim/inverter/makes/eastron.ts';
import { complaintOf, fileOf, scratch } from '../../support/files.ts';
import { replay } from './replay.ts';
import { servedSite } from './site.ts';
import { serve } from './wire.ts';

const FOLDER = join(import.meta.dirname, 'reports');
const REPORTS = readdirSync(FOLDER).filter((name) => name.endsWith('.json'));

/** Holds today's driver to what was read at the time. A figure that had no value then may have one now. */
async function expectReplay(file) {
  const report = loadYamlFile(file, reportSchema);
  const replayed = await replay(report, file.replace(/\.json$/, '.yaml'));
  expect(nameplateFigures(replayed[0].nameplate)).toMatchObject(report.nameplate);
  if (report.passed) expect(replayed[0].nameplate.uncontrollable).toBeNull();
  for (const [n, { name, reading }] of report.moments.entries()) {
    expect(readingFigures(replayed[n].reading), name).toMatchObject(reading);
  }
  expect(replayed[0].nameplate.serial).toMatch(/^.{0,6}$/);
  return report;
}

async function reportOf(site) {
  const file = join(scratch(), 'report.json');
  const { code } = await site.commission({ report: file });
  return { code, file, text: readFileSync(file, 'utf8') };
}

/** Each table's words as text, in the order of their addresses. */
const textIn = (dump) =>
  [dump, ...Object.values(dump.otherUnits)]
    .flatMap(({ holding, input }) => [...Object.values(holding), ...Object.values(input)])
    .map((word) => String.fromCharCode(word >> 8, word & 0xff))
    .join('');

it.each(REPORTS)('reads the registers of %s as they were read on site', async (name) => {
  const { source } = await expectReplay(join(FOLDER, name));
  expect(name.startsWith('simulated-')).toBe(source === 'simulator');
});

it('notices a report that the driver reads otherwise, and refuses one of a later version', async () => {
  const report = JSON.parse(readFileSync(join(FOLDER, REPORTS[0]), 'utf8'));
  const turned = { ...report, inverter: { ...report.inverter, invertBattery: !report.inverter.invertBattery } };
  await expect(expectReplay(fileOf(JSON.stringify(turned), 'report.json'))).rejects.toThrow();
  expect(complaintOf(() => loadYamlFile(fileOf({ ...report, version: 2 }), reportSchema))).toContain('version');
});

// One device of each profile. At 0.1 kW the battery is refused after the first reading, which spares the trial.
it.each([...new Map([...SIMULATED].reverse().map(([name, [profile]]) => [profile, name])).values()])(
  'the report of a %s replays, and two of them differ in nothing',
  async (name) => {
    const [, build] = SIMULATED.get(name);
    const texts = [];
    for (const serial of ['1900112233', '2877665544']) {
      const options = { build: (plant) => build(plant, serial), battery: { maxChargeKw: 0.1 } };
      const { file, text, code } = await reportOf(await servedSite(name, options));
      expect([code, (await expectReplay(file)).checks]).toEqual([1, [{ name: 'inspection', result: 'failed' }]]);
      texts.push(text);
    }
    expect(texts[0]).toBe(texts[1]);
  },
);

it('holds the registers of each move, with a meter on a link of its own, and no serial, host or path', async () => {
  const meter = { read: (...request) => new EastronMeter(site.rig.plant, 1).read(...request) };
  const { host, port } = await serve(meter);
  const inverter = { meter: { link: 'tcp', host, port, profile: 'eastron', gapMs: 0 } };
  const site = await servedSite('solaredge', { inverter });
  const { code, file, text } = await reportOf(site);
  const report = await expectReplay(file);
  expect([code, report.source, report.passed]).toEqual([0, 'simulator', true]);
  expect(report.moments.map(({ name, reading }) => [name, Math.round(reading.batteryKw)])).toEqual([
    ['before', -1],
    ['hold', 0],
    ['charge', 1],
    ['discharge', -1],
  ]);
  expect(report.checks).toContainEqual({ name: 'charge', result: 'passed', detail: expect.stringContaining('1.00') });
  const registers = report.moments.flatMap(({ dumps }) => dumps.map(textIn)).join();
  expect(registers).toContain('SolarEdge');
  expect(text + registers).not.toMatch(/SIM-7|127\.0|evenkeel-/);
  expect((await site.commission({ report: file })).output).toContain('exists already');
});

it('leaves out the message of an error, which may name the host', async () => {
  const site = await servedSite('sunspec');
  site.rig.device.write = () => {
    throw new ModbusRefusal(4);
  };
  const { file } = await reportOf(site);
  expect((await expectReplay(file)).checks).toContainEqual({ name: 'trial', result: 'failed' });
});

it('drops the registers between those of a profile, and blanks a text that repeats the serial', async () => {
  const profile = fileOf({
    ...{ maker: 'Acme', title: 'Acme', identity: { serial: 'serial', model: 'label' }, readings: { gridW: 'grid' } },
    points: {
      serial: { address: 0, type: 'string', registers: 2 },
      label: { address: 2, type: 'string', registers: 3 },
      grid: { address: 7, scaleFactorAddress: 9 },
    },
  });
  const [ab, cd, ip] = [0x4142, 0x4344, 0xc0a8];
  const holding = { ...[ab, cd, 0x5820, ab, cd, ip, ip, 500, ip, 1] };
  const dump = await anonymousDump(
    { version: 1, unit: 1, holding, input: {}, otherUnits: {} },
    loadProfile(profile),
    loadProfile('sunspec'),
  );
  expect(dump.holding).toEqual({ 0: 0, 1: 0, 2: 0, 3: 0, 4: 0, 7: 500, 8: 0, 9: 1 });
});
