import { loadProfile } from '../../device/inverter/catalogue.ts';
import { detectProfile } from '../../device/inverter/commissioning/detect.ts';
import { diagnose } from '../../device/inverter/commissioning/diagnosis.ts';
import { RecordingBus } from '../../device/inverter/commissioning/register-dump.ts';
import type { InverterConfig } from '../../device/inverter/config.ts';
import { type ConnectOptions, connectInverter, nameOfLink, openBus } from '../../device/inverter/connect.ts';
import { ProfileDriver } from '../../device/inverter/driver/driver.ts';
import { describeProof } from '../../device/inverter/driver/watchdog-proof.ts';
import { type Identity, missingValueIn, type Nameplate, type Reading } from '../../device/inverter/inverter.ts';
import type { Profile } from '../../device/inverter/profile/schema.ts';
import { UserError } from '../../shared/errors.ts';
import { fixed } from '../support/output.ts';

export interface Examined {
  readonly config: InverterConfig;
  readonly profile: Profile;
  readonly unit: number;
  readonly nameplate: Nameplate;
  readonly reading: Reading;
  readonly warnings: string[];
  readonly dump: object;
}

export interface ExamineOptions extends Pick<ConnectOptions, 'whyUnproven'> {
  /** Find the make, in place of the config's profile. */
  readonly detects?: boolean;
  readonly readsWholeChain?: boolean;
}

/** Identifies a device and reads it once, over a link that cannot write. */
export async function examine(stated: InverterConfig, options: ExamineOptions = {}): Promise<Examined> {
  const name = options.detects
    ? await detectProfile(stated).catch((error) => Promise.reject(new UserError(diagnose(error, stated))))
    : stated.profile;
  const config = { ...stated, profile: name };
  const profile = loadProfile(name);
  const unit = config.unit ?? profile.link.unit;
  const buses: RecordingBus[] = [];
  const inverter = connectInverter(config, loadProfile, {
    whyUnproven: options.whyUnproven,
    open: (...link: Parameters<typeof openBus>): RecordingBus =>
      buses[buses.push(new RecordingBus(openBus(...link))) - 1],
  });
  const [bus] = buses;
  try {
    const nameplate = await inverter.identify();
    const reading = await inverter.read();
    const warnings: string[] = [];
    if (profile.identity.recognise && !(await new ProfileDriver(bus, profile, { unit }).isRecognised())) {
      warnings.push(`this does not look like a ${profile.title}, so its readings may be nonsense`);
    }
    const missing = nameplate.hasBattery || reading.gridKw === null ? missingValueIn(reading) : undefined;
    if (missing) warnings.push(missing);
    if (reading.isOnGrid === false) warnings.push('the inverter says that it is off the grid');
    if (reading.forced) warnings.push('something is forcing the battery now: a gateway, or another controller');
    // Only SunSpec devices have a model chain, so a failure here is ignored.
    if (options.readsWholeChain) await bus.readSunSpecChain(unit).catch(() => {});
    return { config, profile, unit, nameplate, reading, warnings, dump: bus.dumpOf(unit) };
  } catch (error) {
    throw new UserError(diagnose(error, config, profile));
  } finally {
    inverter.close();
  }
}

export function titleOf({ maker, model, serial }: Identity): string {
  return `${model.startsWith(maker) ? model : `${maker} ${model}`}${serial && `, serial ${serial}`}`;
}

export function describe({ config, profile, unit, nameplate, reading }: Examined): string[] {
  const { firmware, hasBattery, uncontrollable, lapseSeconds, staysForced, whyUnproven } = nameplate;
  const { socPercent, batteryKw, gridKw, pvKw } = reading;
  const figure = (value: number | null | undefined, unit: string, decimals = 2): string =>
    value === null || value === undefined ? 'no value' : `${fixed(value, decimals)} ${unit}`;
  const flow = (kw: number | null, positive: string, negative: string): string =>
    kw && Math.abs(kw) >= 0.005 ? `${figure(kw, 'kW')} (${kw > 0 ? positive : negative})` : figure(kw, 'kW');
  const crash = staysForced
    ? 'the last command stays'
    : `a command lapses ${lapseSeconds ? `after ${lapseSeconds} s` : 'with its lease'}`;
  const rows = [
    ['device', titleOf(nameplate)],
    firmware && ['firmware', firmware],
    ['found at', `${nameOfLink(config, profile)}, unit ${unit}, profile ${config.profile}`],
    ['battery', hasBattery ? flow(batteryKw, 'charging', 'discharging') : 'none'],
    hasBattery && [
      'charge',
      `${figure(socPercent, '%', 1)}${nameplate.capacityKwh ? ` of ${figure(nameplate.capacityKwh, 'kWh', 1)}` : ''}`,
    ],
    ['grid', flow(gridKw, 'importing', 'exporting')],
    ['PV', figure(pvKw, 'kW')],
    ['controllable', uncontrollable === null ? `yes; after a crash ${crash}` : `no: ${uncontrollable}`],
    whyUnproven !== undefined && uncontrollable === null && ['watchdog', describeProof(whyUnproven)],
  ];
  return rows.flatMap((row) => (row ? `${row[0].padEnd(14)}${row[1]}` : []));
}
