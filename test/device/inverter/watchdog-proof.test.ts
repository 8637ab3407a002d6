import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { loadProfile } from '../../../device/inverter/catalogue.ts';
import { Trial } from '../../../device/inverter/commissioning/trial.ts';
import { ProfileDriver } from '../../../device/inverter/driver/driver.ts';
import { whyUnprovenBy } from '../../../device/inverter/driver/watchdog-proof.ts';
import { sunspec } from '../../../device/inverter/makes/sunspec.ts';
import { memoryBus } from '../../../sim/inverter/register-device.ts';
import { SunSpecDevice } from '../../../sim/inverter/sunspec-device.ts';
import { fileOf } from '../../support/files.ts';
import { gatewayRig } from '../../support/gateway.ts';
import { BATTERY } from '../../support/home.ts';
import { runHereJson } from '../../support/in-process.ts';
import { bench } from './bench.ts';
import { servedSite } from './site.ts';

/** SunSpec, as if no source proved its revert timer. */
const doubted = () =>
  fileOf({
    ...sunspec,
    controls: sunspec.controls.map((control) => ({ ...control, watchdog: { ...control.watchdog, unproven: true } })),
  });
const DEVICE = { maker: 'Acme', model: 'H5', serial: 'A123', firmware: '1.2' };

it.each([
  [{ maker: 'Other' }, 'another maker'],
  [{ model: 'H6' }, 'another model'],
  [{ serial: 'A124' }, 'another serial'],
  [{ firmware: '1.3' }, 'proved with firmware 1.2, and the inverter shows firmware 1.3'],
  [{ firmware: undefined }, 'shows no firmware version'],
])('a proof does not hold after the change %j', (change, cause) => {
  expect(whyUnprovenBy(DEVICE, DEVICE)).toBeNull();
  expect(whyUnprovenBy({ ...DEVICE, ...change }, DEVICE)).toContain(cause);
});

it.each(['', '0', '000000', '4294967295'])('the serial %j ties a proof to no device', (serial) => {
  expect(whyUnprovenBy({ ...DEVICE, serial }, { ...DEVICE, serial })).toContain('no serial number');
});

it('commission proves a timer for one device, and takes the proof back when the timer fails', async () => {
  const faults = new Set();
  const site = await servedSite('sunspec', { inverter: { profile: doubted() }, plant: { faults } });
  const probe = () => runHereJson('probe', '--config', site.config);
  expect(await probe()).toMatchObject({ controllable: false, reason: expect.stringContaining('evenkeel commission') });
  expect(await site.commission()).toMatchObject({
    code: 0,
    output: expect.stringContaining('Stay until the end'),
    'revert timer': expect.stringMatching(/^passed.*expected 60 s/),
    proof: expect.stringMatching(/^passed/),
  });
  expect(await probe()).toMatchObject({ controllable: true });

  const proved = site.rig.device;
  site.rig.device = new SunSpecDevice(site.rig.plant, 'SIM-8');
  expect(await probe()).toMatchObject({ controllable: false, reason: expect.stringContaining('another serial') });
  site.rig.device = proved;

  faults.add('dead-watchdog');
  expect(await site.commission()).toMatchObject({ code: 1, 'revert timer': expect.stringMatching(/^failed/) });
  expect(await probe()).toMatchObject({ controllable: false });
  expect(site.rig.cellKw()).toBeCloseTo(site.rig.ownKw());
});

it("with the owner's consent a dead timer is a warning, and no proof", async () => {
  const { commission, stateDir } = await servedSite('sunspec', {
    inverter: { profile: doubted(), allowNoWatchdog: true },

    plant: { faults: new Set(['dead-watchdog']) },
  });
  expect(await commission()).toMatchObject({
    code: 0,
    'revert timer': expect.stringMatching(/^warning: still/),
  });
  expect(existsSync(join(stateDir, 'watchdog-proof'))).toBe(false);
});

it.each([
  ['solax-watchdog', 0, true],
  ['solax', 1, false],
])('on a %s commission ends with %i', async (name, code, isProved) => {
  const { commission, stateDir } = await servedSite(name);
  expect([(await commission()).code, existsSync(join(stateDir, 'watchdog-proof'))]).toEqual([code, isProved]);
});

it.each([
  [2507, 'run "evenkeel commission"', true],
  [2506, 'has no revert timer', false],
])('an SMA with the fallback %i and no consent is only measured: %s', async (onLoss, advice, needsProof) => {
  const rig = bench('sma', { config: { allowNoWatchdog: false } });
  rig.device.write(3, 41_193, [0, onLoss], true);
  rig.device.write(3, 41_195, [0, 60], true);
  const nameplate = await rig.inverter.identify();
  expect([nameplate.uncontrollable, 'whyUnproven' in nameplate]).toEqual([expect.stringContaining(advice), needsProof]);
});

it('does not take a cloud for the timer, where the setpoint is the AC power', async () => {
  const rig = bench('sunspec-704', { plant: { faults: new Set(['dead-watchdog']) }, loadKw: 5, pvKw: 3 });
  const checks = {};
  let latest = { count: 0, atMs: Infinity };
  const trial = new Trial(rig.inverter, {
    ...{ battery: rig.battery, powerKw: 1, leaseSeconds: 20, reservePercent: 10, uptimeMs: () => rig.nowMs },
    nameplate: { ...(await rig.inverter.identify()), whyUnproven: null },
    async sleep(ms) {
      rig.wait(ms / 1000);
      if (rig.writes.length > latest.count) latest = { count: rig.writes.length, atMs: rig.nowMs };
      else if (rig.nowMs - latest.atMs > 15_000) Object.assign(rig, { pvKw: 1 }).setLoad(5);
    },
    report: ({ name, detail }) => Object.assign(checks, { [name]: detail }),
  });
  await trial.run();
  expect(checks['revert timer']).toContain('neither rested nor followed the house');
  expect(trial.hasWatchdogWorked).toBeUndefined();
});

it('a gateway commands only while the proof holds, and hands the battery back once it does not', async () => {
  const profile = loadProfile(doubted());
  let proof = { ...DEVICE };
  const whyUnproven = (device) => whyUnprovenBy(device, proof);
  const rig = gatewayRig({
    partsFor: ({ device }) => ({
      inverter: new ProfileDriver(memoryBus(device), profile, { battery: BATTERY, whyUnproven }),
    }),
  });
  const follow = async (fromMinute, toMinute) => {
    for (let minute = fromMinute; minute < toMinute; minute += 30) {
      await rig.to(minute - 0.5);
      rig.commit([0.3, 0.3]);
      await rig.to(minute + 1);
    }
    return rig.forcedKw();
  };
  await rig.boot();
  expect(await follow(0, 30)).toBeNull();
  proof = rig.gateway.status.nameplate;
  expect(await follow(30, 60)).toBeGreaterThan(0.2);
  proof = { ...proof, firmware: 'earlier' };
  expect(await follow(60, 180)).toBeNull();
  expect(rig.storage.read('owner-settings')).toBeUndefined();
});
