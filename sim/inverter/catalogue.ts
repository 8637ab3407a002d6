import { isProfileFile, loadProfile } from '../../device/inverter/catalogue.ts';
import { quote, UserError } from '../../shared/errors.ts';
import type { Plant } from '../home/plant.ts';
import { DerInverter } from './makes/der.ts';
import { EastronMeter } from './makes/eastron.ts';
import { FroniusInverter, FroniusMeter } from './makes/fronius.ts';
import { GoodWeHybrid, type GoodWeOptions } from './makes/goodwe.ts';
import { HuaweiHybrid } from './makes/huawei.ts';
import { KostalPlenticore } from './makes/kostal.ts';
import { SmaInverter } from './makes/sma.ts';
import { SolarEdgeHybrid, type SolarEdgeOptions } from './makes/solaredge.ts';
import { SungrowHybrid } from './makes/sungrow.ts';
import { VictronGx } from './makes/victron.ts';
import { ProfilePlayer } from './profile-player.ts';
import { type RegisterDevice, sharedLink } from './register-device.ts';
import { SunSpecDevice } from './sunspec-device.ts';

type Build = (plant: Plant, serial: string) => RegisterDevice;

function fronius(float: boolean): Build {
  return (plant: Plant, serial: string): RegisterDevice =>
    sharedLink(new FroniusInverter(plant, serial, { float }), new FroniusMeter(plant, 200, { float }));
}

function solaredge(options: SolarEdgeOptions): Build {
  return (plant: Plant, serial: string): RegisterDevice => new SolarEdgeHybrid(plant, serial, options);
}

function goodwe(options: GoodWeOptions): Build {
  return (plant: Plant, serial: string): RegisterDevice => new GoodWeHybrid(plant, serial, options);
}

/** Each simulated device, with the profile that drives it. */
export const SIMULATED = new Map<string, readonly [profile: string, Build]>([
  ['sunspec', ['sunspec', (plant, serial): RegisterDevice => new SunSpecDevice(plant, serial)]],
  ['sunspec-704', ['sunspec', (plant, serial): RegisterDevice => new DerInverter(plant, serial)]],
  ['sunspec-802', ['sunspec', (plant, serial): RegisterDevice => new DerInverter(plant, serial, { storage: '802' })]],
  ['fronius', ['fronius', fronius(false)]],
  ['fronius-float', ['fronius', fronius(true)]],
  ['victron', ['victron', (plant, serial): RegisterDevice => new VictronGx(plant, serial)]],
  ['sungrow', ['sungrow', (plant, serial): RegisterDevice => new SungrowHybrid(plant, serial)]],
  ['solaredge', ['solaredge', (plant, serial): RegisterDevice => new SolarEdgeHybrid(plant, serial)]],
  ['kostal', ['kostal', (plant, serial): RegisterDevice => new KostalPlenticore(plant, serial)]],
  ['huawei', ['huawei', (plant, serial): RegisterDevice => new HuaweiHybrid(plant, serial)]],
  ['goodwe', ['goodwe', (plant, serial): RegisterDevice => new GoodWeHybrid(plant, serial)]],
  ['sma', ['sma', (plant, serial): RegisterDevice => new SmaInverter(plant, serial)]],
  ['sma-hybrid', ['sma', (plant, serial): RegisterDevice => new SmaInverter(plant, serial, true)]],
  ['eastron', ['eastron', (plant): RegisterDevice => new EastronMeter(plant, 1)]],
  ['eastron-1p', ['eastron-1p', (plant): RegisterDevice => new EastronMeter(plant, 1, 1)]],
]);

/** Devices of those makes with the quirks that some installations have. */
export const QUIRKY = new Map<string, readonly [profile: string, Build]>([
  [
    'sunspec-no-grid-state',
    ['sunspec', (plant, serial): RegisterDevice => new SunSpecDevice(plant, serial, { showsOutage: false })],
  ],
  ['victron-no-hub4', ['victron', (plant, serial): RegisterDevice => new VictronGx(plant, serial, false)]],
  ['sungrow-old', ['sungrow', (plant, serial): RegisterDevice => new SungrowHybrid(plant, serial, 'flags')]],
  ['solaredge-two-meters', ['solaredge', solaredge({ meters: ['Production', 'Export+Import'] })]],
  ['solaredge-three-batteries', ['solaredge', solaredge({ batteries: 3 })]],
  ['solaredge-strict', ['solaredge', solaredge({ isSilentOnAbsent: true, needsRemoteFirst: true })]],
  [
    'kostal-house-sensor',
    ['kostal', (plant, serial): RegisterDevice => new KostalPlenticore(plant, serial, { sensorPosition: 1 })],
  ],
  ['goodwe-two-batteries', ['goodwe', goodwe({ batteries: 2 })]],
  ['goodwe-wrong-length', ['goodwe', goodwe({ echoesLength: true })]],
]);

/** The profile that drives a simulated device. */
export function profileFor(name: string): string {
  return (SIMULATED.get(name) ?? QUIRKY.get(name))?.[0] ?? name;
}

/** By name, or from the file of a user's profile. */
export function simulatedDevice(name: string, plant: Plant, serial: string): { device: RegisterDevice; unit: number } {
  if (isProfileFile(name)) {
    const device = new ProfilePlayer(plant, loadProfile(name), name);
    return { device, unit: device.unit };
  }
  const [profile, build] = SIMULATED.get(name) ?? QUIRKY.get(name) ?? [];
  if (profile && build) return { device: build(plant, serial), unit: loadProfile(profile).link.unit };
  throw new UserError(
    `--profile: must be ${[...SIMULATED.keys(), ...QUIRKY.keys()].join(', ')}, or a .yaml file, not ${quote(name)}`,
  );
}
