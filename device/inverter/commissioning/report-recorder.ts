import { isLoopback } from '../../../shared/network.ts';
import { VERSION } from '../../../shared/version.ts';
import type { Battery } from '../../battery.ts';
import { loadProfile } from '../catalogue.ts';
import type { InverterConfig } from '../config.ts';
import { openBus } from '../connect.ts';
import type { Nameplate, Reading } from '../inverter.ts';
import type { RegisterBus } from '../modbus/register-bus.ts';
import { isProfileFile } from '../profile-loader.ts';
import { anonymousDump, holdsSerial } from './anonymous-dump.ts';
import { RecordingBus } from './register-dump.ts';
import { nameplateFigures, OWN_PROFILE, type Report, readingFigures } from './report.ts';
import type { Check } from './trial.ts';

/** Gathers the registers of a trial, and makes of them a report that names neither the device nor its place. */
export class ReportRecorder {
  private readonly buses: RecordingBus[] = [];
  private readonly moments: Report['moments'] = [];
  private nameplate: Nameplate | undefined;

  constructor(
    private readonly config: InverterConfig,
    private readonly battery: Battery,
  ) {}

  /** In place of `openBus`. */
  readonly open = (...link: Parameters<typeof openBus>): RegisterBus =>
    this.buses[this.buses.push(new RecordingBus(openBus(...link), { canWrite: true })) - 1];

  /** Must follow the read at once, while the buses hold the registers behind it. */
  note(name: string, nameplate: Nameplate, reading: Reading): void {
    this.nameplate = nameplate;
    const { unit = loadProfile(this.config.profile).link.unit, meter } = this.config;
    const units = [unit, meter ? (meter.unit ?? loadProfile(meter.profile).link.unit) : unit];
    this.moments.push({
      name,
      reading: readingFigures(reading),
      dumps: this.buses.map((bus, n) => bus.dumpOf(units[n])),
    });
  }

  /** `undefined` if the device was never read. */
  async report(checks: readonly Check[], passed: boolean): Promise<Report | undefined> {
    const { config, nameplate } = this;
    if (!nameplate) return undefined;
    const { unit, meterUnit, meterPositive, meterPosition, invertBattery, wordOrder, watchdogSeconds, meter } = config;
    const nameOf = (profile: string): string => (isProfileFile(profile) ? OWN_PROFILE : profile);
    const { serial } = nameplate;
    const textOf = (text: string): string => (holdsSerial(text, serial) ? '(held the serial number)' : text);
    const [own, meters] = [config.profile, meter?.profile ?? 'sunspec'].map((name) => loadProfile(name));
    const moments: Report['moments'] = [];
    for (const moment of this.moments) {
      const dumps = moment.dumps.map((dump, n) => anonymousDump(dump, n === 0 ? own : meters, meters));
      moments.push({ ...moment, dumps: await Promise.all(dumps) });
    }
    return {
      version: 1,
      source: /SIM-\d/.test(serial) || (config.link !== 'serial' && isLoopback(config.host)) ? 'simulator' : 'hardware',
      evenkeel: VERSION,
      maker: textOf(nameplate.maker),
      model: textOf(nameplate.model),
      firmware: nameplate.firmware && textOf(nameplate.firmware),
      inverter: {
        ...{ link: config.link, profile: nameOf(config.profile), unit, meterUnit, meterPositive, meterPosition },
        ...{ invertBattery, wordOrder, watchdogSeconds },
        meter: meter && { profile: nameOf(meter.profile), unit: meter.unit },
      },
      battery: { ...this.battery },
      nameplate: nameplateFigures(nameplate),
      passed,
      checks: checks.map(({ name, result, detail, isPublic }) => ({ name, result, ...(isPublic && { detail }) })),
      moments,
    };
  }
}
