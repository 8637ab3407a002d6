import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { loadProfile } from '../../../device/inverter/catalogue.ts';
import { DeviceMap } from '../../../device/inverter/driver/device-map.ts';
import { ProfileDriver } from '../../../device/inverter/driver/driver.ts';
import { profileSchema } from '../../../device/inverter/profile/checks.ts';
import { findModels } from '../../../device/inverter/registers/sunspec-chain.ts';
import { BLOCKS, MODELS } from '../../../device/inverter/registers/sunspec-models.ts';
import { DumpDevice } from '../../../sim/inverter/dump-device.ts';
import { memoryBus } from '../../../sim/inverter/register-device.ts';
import { fileOf } from '../../support/files.ts';
import { hasMaterial, MATERIAL } from '../../support/material.ts';

const DUMPS = join(MATERIAL, 'inverters/dumps');
const busOf = (file, missing) => memoryBus(new DumpDevice(join(DUMPS, `${file}.json`), missing));
const kwOf = (watts) => (watts === null ? null : expect.closeTo(watts / 1000, 6));

async function decode(bus, profile, options) {
  const driver = new ProfileDriver(bus, loadProfile(profile), { allowNoWatchdog: true, ...options });
  const found = { ...(await driver.identify()), ...(await driver.read()) };
  // None was taken in an outage, and some at night.
  expect(found.isOnGrid).not.toBe(false);
  return { ...found, isRecognised: await driver.isRecognised() };
}

async function pointsOf(bus, profile, names) {
  const map = await DeviceMap.discover({ bus, unit: 1 }, profile, { owner: {} });
  const now = await map.reader({ bus, unit: 1 }, [], names)();
  return names.map((name) => now.value(name));
}

const sunSpecPoints = (bus, ...names) => {
  const points = Object.fromEntries(names.map((sunspec, n) => [`p${n}`, { sunspec }]));
  return pointsOf(
    bus,
    profileSchema.parse({ maker: 'a', title: 'b', points, readings: { gridW: 0 } }),
    Object.keys(points),
  );
};

const NO_BATTERY = {
  hasBattery: false,
  socPercent: null,
  batteryKw: null,
  uncontrollable: 'the device reports no battery',
};

// file, maker, model, models in the chain, then W, Hz, PhVphA, DCW, St, WRtg and the sum of the DC inputs
const SUNSPEC = [
  ['sma-sb36-20230810', 'SMA', 'SB3.6-1AV-41', 17, [1080, 49.98, 239.2, null, 4, 3680, 1150]],
  ['sma-sb36-20250518', 'SMA', 'SB3.6-1AV-41', 17, [3680, 49.99, 244, null, 4, 3680, 3810]],
  ['sma-sb36-20250608-night', 'SMA', 'SB3.6-1AV-41', 17, [null, null, null, null, null, 3680, null]],
  ['fimer-pvs-20240722', 'FIMER', '-3Q58-', 19, [141_380, 49.99, 442.3, 144_410, 4, 185_000, 144_390]],
];

// Three of them have several meters and no roles, and so no grid power.
// file, model, AC W, DC W, exported W, battery W, charge %, the control registers
const SOLAREDGE = [
  ['issue565_u1', 'SE10000H-US000BNI4', 183.98, 186.78, null, null, null],
  ['issue755_u1', 'SE10K-RWS48BEN4', -38.16, -38.74, null, 0, 16, [4, 1, 3, 3600, 3, 0, 0]],
  ['issue768_u125', 'SE15K-RW000BNN4', 0, 0, null, null, null],
  ['issue827_u1', 'SE10K-RWS48BEN4', -5008, -5084, null, 5002, 66.67, [1, 1, 0, 3600, null, 5000, 5000]],
  ['issue827_u2', 'SE4K-RWBTEBEN4', 3173, 3221, null, null, null, [0, 1, 0, 3600, 7, 5400, 5400]],
  ['issue895_u1', 'SE5000H-AUSNBBX14', 1530.1, 1553.4, 326.1, null, null],
  ['issue895_u2', 'SE5000H-AUSNBBX14', 1599.6, 1624, null, null, null],
  [
    'issue913_u1',
    'SE10000H-AUSNBBX14',
    9490,
    9635,
    5279,
    0,
    (99.95 + 99.22) / 2,
    [1, 0, 0, 3600, null, 11_400, 11_400],
  ],
  ['issue929_u1', 'SE10000H-USSNBBL14', 587.9, 596.9, null, null, null],
  [
    'issue944_u1',
    'SE8000H-RWBMNBF54',
    256.56,
    260.46,
    28.217,
    -132,
    (95.82 + 94.6) / 2,
    [2, 1, 0, 3600, null, 7000, 7000],
  ],
  ['se17k_3phase', 'SE17K-RW0T0BNN4', 865, 878.1, null, null, null, [0, 1, 0, 3600, null, 5400, 5400]],
];

// file, PV W, discharge W, exported W in each of its two registers, charge %
const GOODWE = [
  ['GW10K-ET', 3456, -2512, [-3, -110], 68],
  ['GW10K-ET-fw1023', 0, 820, [-11, null], null],
  ['GW20K-ET', 2095, -153, [1556, 1556], 100],
  ['GW25K-ET', 2014, 0, [1511, -489], 100],
  ['GW29K9-ET', 1547, null, [-5403, -4077], null],
];

describe.skipIf(!hasMaterial)('real dumps', () => {
  it('are all listed here', () => {
    for (const [folder, rows] of Object.entries({
      sunspec: SUNSPEC,
      solaredge: SOLAREDGE,
      goodwe: GOODWE,
      eastron: [['sdm630']],
    })) {
      expect(readdirSync(join(DUMPS, folder)).sort()).toEqual(rows.map(([file]) => `${file}.json`).sort());
    }
  });

  it.each(SUNSPEC)('SunSpec %s', async (file, maker, model, chain, values) => {
    const bus = busOf(`sunspec/${file}`);
    expect(await findModels(bus, 1)).toHaveLength(chain);
    const inverter = ['W', 'Hz', 'PhVphA', 'DCW', 'St'].map((point) => `inverter.${point}`);
    expect(await sunSpecPoints(bus, ...inverter, '120.WRtg', '160.pv')).toEqual(values);
    expect(await decode(bus, 'sunspec')).toMatchObject({
      maker,
      model,
      ...NO_BATTERY,
      gridKw: null,
      pvKw: kwOf(values[6]),
      forced: false,
    });
  });

  it.each(SOLAREDGE)('SolarEdge %s', async (file, model, acW, dcW, exportedW, batteryW, socPercent, control) => {
    const bus = busOf(`solaredge/${file}`, 0);
    expect(await decode(bus, 'solaredge')).toMatchObject({
      ...{ maker: 'SolarEdge', model, isRecognised: true, forced: file === 'issue755_u1' },
      ...(socPercent === null
        ? NO_BATTERY
        : { uncontrollable: null, socPercent: expect.closeTo(socPercent, 1), batteryKw: kwOf(batteryW) }),
      gridKw: kwOf(exportedW && -exportedW),
      pvKw: kwOf(Math.max(0, dcW + (batteryW ?? 0))),
    });
    const names = [
      'acW',
      'controlMode',
      'acChargePolicy',
      'defaultMode',
      'timeout',
      'order',
      'chargeLimit',
      'dischargeLimit',
    ];
    expect(await pointsOf(bus, loadProfile('solaredge'), control ? names : ['acW'])).toEqual([acW, ...(control ?? [])]);
  });

  it.each([
    ['issue565_u1', 2, 12_246],
    ['issue827_u1', 1, -3484],
    ['issue929_u1', 2, 50.83],
  ])('SolarEdge %s has the installer choose meter %i', async (file, meterPosition, importedW) => {
    const bus = busOf(`solaredge/${file}`, 0);
    expect((await decode(bus, 'solaredge')).meterProblem).toContain('inverter.meterPosition');
    expect((await decode(bus, 'solaredge', { meterPosition })).gridKw).toEqual(kwOf(importedW));
  });

  it.each(GOODWE)('GoodWe %s', async (file, pvW, dischargeW, exportedW, socPercent) => {
    const bus = busOf(`goodwe/${file}`);
    expect(await decode(bus, 'goodwe')).toMatchObject({
      ...{ isRecognised: true, isOnGrid: true, pvKw: kwOf(pvW), gridKw: kwOf(-exportedW[0]), socPercent },
      ...(dischargeW === null
        ? NO_BATTERY
        : { batteryKw: kwOf(-dischargeW), uncontrollable: expect.stringContaining('no register for') }),
    });
    expect(await pointsOf(bus, loadProfile('goodwe'), ['exported', 'wideExported'])).toEqual(exportedW);
  });

  it('Eastron SDM630, and its first phase as a single-phase meter shows it', async () => {
    const bus = busOf('eastron/sdm630');
    expect(await decode(bus, 'eastron')).toMatchObject({ ...NO_BATTERY, isRecognised: true, gridKw: kwOf(1820.892) });
    expect(await decode(bus, 'eastron-1p')).toMatchObject({ gridKw: kwOf(535.124) });
  });

  it("an emulator's 700 models, whose charge of 0 means that there is no battery", async () => {
    const bus = busOf('synthetic/emulated-der-7xx');
    expect(await sunSpecPoints(bus, '701.W', '713.SoC', '702.WMaxRtg')).toEqual([9800, 0, 10_000]);
    expect(await decode(bus, 'sunspec')).toMatchObject({ maker: 'DERSec', model: 'DER Simulator', ...NO_BATTERY });
  });
});

it("decodes the Sungrow and Huawei registers that appear in owners' logs", async () => {
  const logged = (dump) => memoryBus(new DumpDevice(fileOf(dump)));
  const sungrow = logged({ input: { 13000: 0, 13020: 0x0d, 13021: 0xb8, 13022: 0x02b6 } });
  expect(await decode(sungrow, 'sungrow')).toMatchObject({ socPercent: 69.4, batteryKw: -0.184 });
  expect(await decode(logged({ holding: { 32064: 0, 32065: 0x03b3 } }), 'huawei')).toMatchObject({ pvKw: 0.947 });
});

describe.skipIf(!hasMaterial)('our SunSpec tables agree with the official models', () => {
  const CODED_AS = { enum16: 'uint16', bitfield16: 'uint16', sunssf: 'int16', bitfield32: 'uint32' };
  const official = (id) =>
    JSON.parse(readFileSync(join(MATERIAL, `inverters/sunspec-models/model_${id}.json`), 'utf8')).group;
  const sizeOf = (points) => points.reduce((sum, { size }) => sum + size, 0);
  const offsetIn = (points, name) =>
    sizeOf(
      points.slice(
        0,
        points.findIndex((point) => point.name === name),
      ),
    );
  const entryOf = (points, name, factors = points) => {
    const { type, size, sf } = points.find((point) => point.name === name);
    return [
      offsetIn(points, name),
      CODED_AS[type] ?? type,
      ...(type === 'string' ? [size] : sf ? [offsetIn(factors, sf)] : []),
    ];
  };

  it.each(Object.keys(MODELS))('model %s', (id) => {
    const { points } = official(id);
    expect(MODELS[id]).toEqual(
      Object.fromEntries(Object.keys(MODELS[id]).map((name) => [name, entryOf(points, name)])),
    );
  });

  it.each([
    [160, 'IDStr'],
    [714, 'PrtTyp'],
  ])('the blocks of model %s', (id, label) => {
    const {
      points,
      groups: [block],
    } = official(id);
    expect(BLOCKS[id]).toEqual({
      first: sizeOf(points),
      length: sizeOf(block.points),
      label: entryOf(block.points, label),
      DCW: entryOf(block.points, 'DCW', points),
    });
  });
});
