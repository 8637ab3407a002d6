import { isAbsolute, relative } from 'node:path';
import { type InverterConfig, inverterSchema } from '../../device/inverter/config.ts';
import { whyUnprovable } from '../../device/inverter/driver/watchdog-proof.ts';
import { missingValueIn } from '../../device/inverter/inverter.ts';
import { isProfileFile } from '../../device/inverter/profile-loader.ts';
import * as setting from '../../shared/config/fields.ts';
import { UserError } from '../../shared/errors.ts';
import { ConfigDraft } from '../inverter/config-draft.ts';
import { describe, type Examined, examine } from '../inverter/examine.ts';
import { inverterConfigOf, type LinkFlags } from '../inverter/link-flags.ts';
import { describeSearch, search } from '../inverter/search.ts';
import { RATINGS, type Rating } from '../inverter/starting-config.ts';
import { print, warn } from '../support/output.ts';
import { agrees, type Machine } from './machine.ts';

export interface SiteFlags extends LinkFlags, Partial<Record<Rating, number>> {
  readonly allowNoWatchdog?: boolean;
}

const QUESTIONS: Record<Rating, readonly [question: string, flag: string]> = {
  capacityKwh: ["The battery's usable capacity, in kWh", '--capacity-kwh'],
  maxChargeKw: ['Its highest charging power, in kW', '--max-charge-kw'],
  maxDischargeKw: ['Its highest discharging power, in kW', '--max-discharge-kw'],
};
const DEVICE_FLAGS = ['port', 'unit', 'profile', 'meterUnit', 'meterProfile', 'meterHost', 'meterPosition'] as const;
const CONSENT =
  'This inverter has no revert timer to count on: if the gateway dies, its last command stays until it is back.\n' +
  'Does the owner accept that?';

/**
 * Fills in a gateway's config from the flags, from the device, and from the installer, in that order. A config with no
 * blanks is left alone, and its device is not asked. Tells whether the battery may be one that can be commanded.
 */
export async function completeConfig(
  file: string,
  flags: SiteFlags,
  machine: Machine,
  folder: string,
): Promise<boolean> {
  const draft = new ConfigDraft(file);
  for (const key of RATINGS) if (flags[key] !== undefined) draft.set('battery', key, flags[key]);
  if (flags.allowNoWatchdog) draft.set('inverter', 'allowNoWatchdog', true);
  for (const profile of [flags.profile, flags.meterProfile]) checkProfilePlace(profile, folder);
  const found = await find(draft, flags, machine);
  if (found) {
    print(...describe(found));
    checkReadings(found);
    for (const warning of found.warnings) warn(warning);
    draft.fillIn(found);
    await askForRatings(draft, machine);
  }
  const isControllable = !found || (await hasControl(found, draft, machine));
  draft.save();
  return isControllable;
}

/** The service cannot see home folders. */
function checkProfilePlace(profile: string | undefined, folder: string): void {
  if (profile === undefined || !isProfileFile(profile)) return;
  if (isAbsolute(profile) && !relative(folder, profile).startsWith('..')) return;
  throw new UserError(`${profile}: copy a profile of your own to ${folder}, and give its full path there`);
}

async function find(draft: ConfigDraft, flags: SiteFlags, machine: Machine): Promise<Examined | undefined> {
  if ((flags.host ?? flags.subnet ?? flags.serial) !== undefined) return examineAt(flags);
  if (draft.namesInverter && DEVICE_FLAGS.every((key) => flags[key] === undefined)) {
    const { data } = inverterSchema.safeParse(draft.inverter);
    if (draft.blankRatings.length === 0 || !data || data.link === 'simulated') return undefined;
    return examineForSetup(data, draft.inverter.profile === undefined);
  }
  if (!machine.ask) throw new UserError('say where the inverter is, with --host, --subnet or --serial');
  for (;;) {
    const answer = await machine.ask("The inverter's address, a subnet such as 192.168.1.0/24, or a serial port: ");
    const kind = answer.startsWith('/') ? 'serial' : answer.includes('/') ? 'subnet' : 'host';
    try {
      if (answer !== '') return await examineAt({ ...flags, [kind]: answer });
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      process.stderr.write(`${error.message}\n\n`);
    }
  }
}

async function examineAt(flags: LinkFlags): Promise<Examined> {
  if (flags.subnet === undefined) return examineForSetup(inverterConfigOf(flags), flags.profile === undefined);
  const result = await search(flags.subnet, flags);
  const batteries = result.devices.filter(({ nameplate }) => nameplate.hasBattery);
  if (batteries.length === 1) return examineForSetup(batteries[0].config, false);
  const advice = `${flags.subnet} has ${batteries.length} devices with a battery; give the address of the one to use`;
  throw new UserError([...describeSearch(result), advice].join('\n'));
}

/** With consent assumed, a missing watchdog does not hide another obstacle. Nothing is written to the device. */
function examineForSetup(config: InverterConfig, detects: boolean): Promise<Examined> {
  return examine({ ...config, allowNoWatchdog: true }, { detects });
}

function checkReadings({ reading }: Examined): void {
  if (reading.gridKw !== null) return;
  throw new UserError(
    `${missingValueIn(reading)}\nA gateway needs the grid's power. Run setup with --meter-unit, --meter-profile, ` +
      '--meter-host or --meter-position; see docs/guides/commissioning.md.',
  );
}

async function askForRatings(draft: ConfigDraft, { ask }: Machine): Promise<void> {
  const blanks = draft.blankRatings;
  if (blanks.length === 0) return;
  if (!ask) {
    const flags = blanks.map((key) => QUESTIONS[key][1]).join(', ');
    throw new UserError(`the inverter does not give all of the battery's ratings; give ${flags} from its data sheet`);
  }
  for (const key of blanks) {
    for (;;) {
      const answer = await ask(`${QUESTIONS[key][0]}: `);
      // Three digits after a comma could be thousands.
      const value = /^\d+(\.\d+|,\d\d?)?$/.test(answer) ? Number(answer.replace(',', '.')) : 0;
      const { error } = (key === 'capacityKwh' ? setting.capacityKwh : setting.rateKw).safeParse(value);
      if (value > 0 && !error) {
        draft.set('battery', key, value);
        break;
      }
      process.stderr.write(
        `${error ? 'That is out of range; mind the unit' : 'Give a number above 0, such as 9.6'}.\n`,
      );
    }
  }
}

async function hasControl({ nameplate }: Examined, draft: ConfigDraft, machine: Machine): Promise<boolean> {
  if (nameplate.uncontrollable !== null) return false;
  const isProvable = nameplate.whyUnproven !== undefined && whyUnprovable(nameplate) === null;
  if (!nameplate.staysForced || isProvable || draft.inverter.allowNoWatchdog === true) return true;
  const hasConsent = await agrees(machine, CONSENT);
  if (hasConsent) draft.set('inverter', 'allowNoWatchdog', true);
  else warn("without the owner's consent (--allow-no-watchdog) the gateway only measures");
  return hasConsent;
}
