import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { loadCoordinatorConfig } from '../../../central/config.ts';
import { preferenceOf } from '../../../central/optimiser/config.ts';
import { gatewaySettingsOf, loadGatewayConfig } from '../../../device/config.ts';
import { readTextFile } from '../../../shared/files/text-file.ts';
import { formatInstant, parseInstant } from '../../../shared/time/instant.ts';
import { loadScenarioFile } from '../../../sim/scenario/scenario-file.ts';
import { complaintOf, fileOf } from '../../support/files.ts';
import { ROOT } from '../../support/material.ts';

describe('text files', () => {
  const text = 'Müller\r\n2\r';
  it.each([
    ['UTF-8 with a mark', Buffer.from(`\ufeff${text}`)],
    ['UTF-16 with a mark', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['big-endian UTF-16 with none', Buffer.from(text, 'utf16le').swap16()],
    ['Windows-1252', Buffer.from(text, 'latin1')],
  ])('reads %s', (_, bytes) => expect(readTextFile(fileOf(bytes), 1)).toBe('Müller\n2\n'));

  it('reads the signs that Windows-1252 has and Latin-1 lacks', () => {
    expect(readTextFile(fileOf(Buffer.from([0x80, 0x96, 0x9f])), 1)).toBe('€–Ÿ');
  });

  it('refuses one beyond the limit, even one with no end', () => {
    expect(complaintOf(() => readTextFile('/dev/zero', 1))).toBe('/dev/zero: it is larger than the limit of 1 MB');
  });
});

describe('times', () => {
  it.each(['2026-03-01T06:30+05:30', '2026-03-01 01:00:00Z', '2026-02-28T21:00:00.000-0400', '2026-03-01T03:00+02'])(
    'reads %s',
    (text) => expect(parseInstant(text).timeMs).toBe(Date.UTC(2026, 2, 1, 1)),
  );

  it.each(['2026-03-01T01:00', '2026-02-30T01:00Z', '2026-13-01T01:00Z', '2026-03-01T25:00Z', '01/03/2026 01:00Z'])(
    'does not guess at %s',
    (text) => expect(parseInstant(text)).toBeUndefined(),
  );

  it('writes them as they were given', () => {
    expect(formatInstant(Date.UTC(2026, 2, 1, 1), -210)).toBe('2026-02-28T21:30-03:30');
  });
});

describe('config', () => {
  it('reports every problem at once, each with its place', () => {
    const file = fileOf(
      ['kappa: 0,5', 'horizn: 4', 'tube:', '  - { lowerKw: 2, upperKw: 1 }', 'rounds: { leadSeconds: 5, max: 0 }'].join(
        '\n',
      ),
    );
    expect(complaintOf(() => loadCoordinatorConfig(file)).split('\n')).toEqual([
      'file.yaml:1:1: kappa: must be a number, not "0,5"; write decimals with a point',
      expect.stringMatching(/^file.yaml:2:1: horizn: unknown key; the keys here are .*horizon/),
      'file.yaml:4:7: tube[0].lowerKw: must not be above upperKw',
      expect.stringContaining('file.yaml:5:11: rounds.leadSeconds: must be at least ten times'),
      'file.yaml:5:27: rounds.max: must be at least 1, not 0',
    ]);
  });

  it.each([
    ['id: a/#', 'id: must be 1 to 63 lower-case letters'],
    ['inverter: { link: pigeon }', 'inverter.link: must be tcp or'],
    ['battery: { capacityKwh: .nan }', 'battery.capacityKwh: must be a number, not NaN'],
    ['battery: { maxChargeKw: 0,5 }', 'battery.5: a comma ends a value here'],
    ['household: { importLimitKw:9 }', 'put a space after the colon'],
    ['houshold:', 'houshold: unknown key'],
    ['version: 2', 'needs a later Evenkeel'],
    ['id: a\nid: b', 'file.yaml:2:1: Map keys must be unique'],
    ['battery:\n\tcapacityKwh: 1', 'file.yaml:2:1: indent with spaces, not tabs'],
    ['- a list', 'the file: must be a set of keys and values, not a list'],
    ['', 'file.yaml:1:1: id: is missing'],
    ['id: *nothing', 'nothing'],
  ])('a gateway refuses %j', (text, cause) => {
    expect(complaintOf(() => loadGatewayConfig(fileOf(text)))).toContain(cause);
  });

  it('checks across keys of a scenario even when other keys are wrong', () => {
    const scenario = { start: '2026-01-01T00:10Z', kappa: 2, batteries: [{ capacityKwh: 1, initialKwh: 2 }] };
    expect(complaintOf(() => loadScenarioFile(fileOf(scenario))).match(/ [\w.[\]]+(?=: )/g)).toEqual([
      ' start',
      ' kappa',
      ' batteries[0].maxChargeKw',
      ' batteries[0].maxDischargeKw',
      ' batteries[0].initialKwh',
    ]);
  });

  it('reads no-break spaces as spaces', () => {
    expect(loadCoordinatorConfig(fileOf('rounds:\n\u00a0\u00a0max:\u00a07')).rounds.max).toBe(7);
  });

  it('takes an empty file, and a key whose entries are commented out, as the defaults', () => {
    const defaults = loadCoordinatorConfig(fileOf(''));
    expect({ ...defaults, kappa: preferenceOf(defaults) }).toMatchObject({
      stepMinutes: 30,
      horizon: 48,
      kappa: 0.5,
      tube: [],
    });
    expect(loadCoordinatorConfig(fileOf('broker:\n  # url: mqtt://127.0.0.1\n'))).toEqual({
      ...defaults,
      stateDir: expect.any(String),
    });
  });

  it("turns a day's self-discharge into retention per step, and finds stateDir beside the file", () => {
    const battery = { capacityKwh: 1, maxChargeKw: 1, maxDischargeKw: 1, selfDischargePercentPerDay: 2 };
    const file = fileOf({ id: 17, inverter: { host: 'inverter.local' }, battery });
    const config = loadGatewayConfig(file);
    expect(gatewaySettingsOf(config).battery.retention ** 48).toBeCloseTo(0.98, 12);
    expect(config.stateDir).toBe(join(file, '../state/17'));
  });

  it('the examples fit together', () => {
    const { fleet, stepMinutes, broker } = loadCoordinatorConfig(join(ROOT, 'examples/coordinator.yaml'));
    for (const name of ['gateway.yaml', 'gateway-simulated.yaml']) {
      const gateway = loadGatewayConfig(join(ROOT, 'examples', name));
      expect(gateway).toMatchObject({ fleet, stepMinutes, broker: { url: `mqtt://127.0.0.1:${broker.port}` } });
    }
  });
});
