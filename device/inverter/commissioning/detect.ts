import { loadProfile } from '../catalogue.ts';
import type { InverterConfig } from '../config.ts';
import { nameOfLink, openBus } from '../connect.ts';
import { ProfileDriver } from '../driver/driver.ts';
import { LinkFailure, type RegisterBus } from '../modbus/register-bus.ts';

/** These two are told from plain SunSpec by name, on the same unit. */
const SUNSPEC_MAKES = ['solaredge', 'fronius'];
const OTHER_MAKES = ['sungrow', 'victron', 'sma', 'kostal', 'huawei', 'goodwe', 'eastron'];
/** Most candidates are wrong, and a wrong unit is often met with silence. */
const TIMEOUT_SECONDS = 1.5;
/** One silence may be about the address. Two are about the unit. */
const SILENCES_PER_UNIT = 2;

/** No profile fitted. `causes` are what the attempts ended with. */
export class NothingFound extends Error {
  constructor(readonly causes: readonly unknown[]) {
    super('no device that Evenkeel knows was found');
  }
}

/** Tries each built-in profile, on its usual port and unit unless the config names them. It only reads. */
export async function detectProfile(config: InverterConfig): Promise<string> {
  // On the unit that it is given, a Kostal speaks SunSpec too, but cannot be commanded through it.
  const candidates = new Set([
    ...SUNSPEC_MAKES,
    ...(config.unit === undefined ? [] : ['kostal']),
    'sunspec',
    ...OTHER_MAKES,
  ]);
  const causes: unknown[] = [];
  const unopened = new Set<string>();
  const silences = new Map<string, number>();
  let serialBus: RegisterBus | undefined;
  try {
    for (const name of candidates) {
      const profile = loadProfile(name);
      const link = nameOfLink(config, profile);
      const place = `${link} ${config.unit ?? profile.link.unit} ${profile.link.connectDelayMs}`;
      if (unopened.has(link) || silences.get(place) === SILENCES_PER_UNIT) continue;
      const paced = { ...config, timeoutSeconds: config.timeoutSeconds ?? TIMEOUT_SECONDS };
      if (config.link === 'serial') serialBus ??= openBus(paced, [...candidates].map(loadProfile));
      const bus = serialBus ?? openBus(paced, [profile]);
      try {
        if (await new ProfileDriver(bus, profile, { unit: config.unit }).isRecognised()) return name;
        causes.push(undefined);
      } catch (error) {
        causes.push(error);
        if (error instanceof LinkFailure && error.kind === 'unopened') unopened.add(link);
        else if (error instanceof LinkFailure) silences.set(place, (silences.get(place) ?? 0) + 1);
      } finally {
        if (!serialBus) bus.close();
      }
    }
  } finally {
    serialBus?.close();
  }
  throw new NothingFound(causes);
}
