import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { cellKwOf } from '../../device/battery.ts';
import { type GatewayConfig, gatewaySettingsOf, loadGatewayConfig } from '../../device/config.ts';
import { OwnerFile } from '../../device/control/owner-file.ts';
import { SettingsBackup } from '../../device/control/settings-backup.ts';
import { loadProfile } from '../../device/inverter/catalogue.ts';
import { type Check, missingValueIn, Trial } from '../../device/inverter/commissioning/commissioning.ts';
import { diagnose } from '../../device/inverter/commissioning/diagnosis.ts';
import type { Inverter, Nameplate } from '../../device/inverter/inverter.ts';
import type { GatewaySettings } from '../../device/settings.ts';
import { openControlSocket } from '../../device/state/control-socket.ts';
import { FileStorage } from '../../device/state/file-storage.ts';
import { causeOf, UserError } from '../../shared/errors.ts';
import { createLog, NO_LOG } from '../../shared/process/log.ts';
import { systemClock } from '../../shared/time/system-clock.ts';
import { fixed, type OutputOptions, print, printJson } from '../support/output.ts';
import { untilStopped } from '../support/shutdown.ts';
import { openInverter } from './open-inverter.ts';
import { retryRelease } from './retry-release.ts';

export interface CommissionOptions extends OutputOptions {
  readonly config: string;
  readonly powerKw: number;
  readonly yes?: boolean;
}

/** The lease is kept short, because the revert timer check waits for it to expire. */
const LONGEST_LEASE_SECONDS = 20;
/** A smaller test power would be lost in the meter's noise. */
const LEAST_KW = 0.3;
const RESTORE_ATTEMPTS = 5;

interface Site {
  readonly settings: GatewaySettings;
  readonly inverter: Inverter;
  readonly nameplate: Nameplate;
  readonly settingsBackup: SettingsBackup;
  readonly powerKw: number;
}

export async function commission(options: CommissionOptions): Promise<void> {
  const config = loadGatewayConfig(options.config);
  const settings = gatewaySettingsOf(config);
  const controlSocket = await openControlSocket(config.stateDir);
  let inverter: Inverter | undefined;
  try {
    inverter = await openInverter(config, settings);
    const site = await inspect(config, settings, inverter, options.powerKw);
    if (!options.yes && !(await confirm(site))) throw new UserError('nothing was written');
    const checks = await tryOut(site, ({ name, result, detail }) => {
      const line = `${name.padEnd(15)}${result.padEnd(9)}${detail}`;
      if (options.json) process.stderr.write(`${line}\n`);
      else print(line);
    });
    const passed = checks.every(({ result }) => result === 'passed' || result === 'warning');
    const failed = checks.some(({ result }) => result === 'failed');
    const { maker, model, serial } = site.nameplate;
    if (options.json) printJson({ maker, model, serial, passed, checks });
    else print('', passed ? 'Passed.' : failed ? 'Failed.' : 'Not complete: some checks could not be made now.');
    process.exitCode = passed ? 0 : 1;
  } finally {
    inverter?.close();
    controlSocket.release();
  }
}

/** The read-only checks that come before the first write. */
async function inspect(
  config: GatewayConfig,
  settings: GatewaySettings,
  inverter: Inverter,
  askedKw: number,
): Promise<Site> {
  const explain = (error: unknown): never => {
    const { inverter: link } = config;
    throw new UserError(link.link === 'simulated' ? causeOf(error) : diagnose(error, link, loadProfile(link.profile)));
  };
  const nameplate = await inverter.identify().catch(explain);
  const obstacle = nameplate.uncontrollable ?? missingValueIn(await inverter.read().catch(explain));
  if (obstacle) throw new UserError(`the battery cannot be commissioned: ${obstacle}`);
  const { battery } = settings;
  const ratingsKw = [
    cellKwOf(battery, battery.maxChargeKw),
    battery.maxDischargeKw,
    nameplate.maxChargeKw,
    nameplate.maxDischargeKw,
  ];
  const powerKw = Math.min(askedKw, ...ratingsKw.map((kw) => kw ?? Infinity));
  if (powerKw < LEAST_KW || battery.capacityKwh === 0) {
    throw new UserError(
      `the battery cannot be commissioned: it needs a capacity, and ratings of at least ${LEAST_KW} kW`,
    );
  }
  const log = createLog('warn');
  const settingsBackup = new SettingsBackup(inverter, new OwnerFile(new FileStorage(config.stateDir), log), log);
  return { settings, inverter, nameplate, settingsBackup, powerKw };
}

async function confirm({ nameplate, powerKw }: Site): Promise<boolean> {
  process.stderr.write(
    `This holds, charges and discharges the battery of the ${nameplate.maker} ${nameplate.model} at ` +
      `${fixed(powerKw, 1)} kW for a few minutes.\nKeep large loads steady meanwhile. Ctrl-C stops it and restores ` +
      "the inverter's settings.\nGo on? [y/N] ",
  );
  for await (const line of createInterface(process.stdin)) {
    process.stdin.destroy();
    return /^y(es)?$/i.test(line.trim());
  }
  process.stderr.write('\n');
  return false;
}

async function tryOut(site: Site, show: (check: Check) => void): Promise<Check[]> {
  const { settings, inverter, nameplate, settingsBackup, powerKw } = site;
  const checks: Check[] = [];
  const report = (check: Check): void => {
    checks.push(check);
    show(check);
  };
  const stop = new AbortController();
  void untilStopped(NO_LOG).then(() => stop.abort());
  // A closed terminal or pipe must not end this process while the battery is forced.
  for (const stream of [process.stdout, process.stderr])
    stream.removeAllListeners('error').on('error', () => stop.abort());
  try {
    // Restore the backup that a crash left first, or our own values would be saved as the owner's settings.
    if (settingsBackup.isHeld) await settingsBackup.restore(nameplate);
    await settingsBackup.save(nameplate);
    await new Trial(inverter, {
      ...{
        nameplate,
        powerKw,
        report,
        battery: settings.battery,
        reservePercent: settings.householdPolicy.settings.reservePercent ?? 0,
      },
      leaseSeconds: Math.min(settings.leaseSeconds, LONGEST_LEASE_SECONDS),
      uptimeMs: systemClock.uptimeMs,
      sleep: (ms: number): Promise<void> => sleep(ms, undefined, { signal: stop.signal }),
    }).run();
  } catch (error) {
    report({ name: 'trial', result: 'failed', detail: stop.signal.aborted ? 'it was interrupted' : causeOf(error) });
  }
  if (settingsBackup.isHeld) report(await restore(site));
  return checks;
}

async function restore({ settingsBackup, nameplate }: Site): Promise<Check> {
  try {
    await retryRelease(() => settingsBackup.restore(nameplate), RESTORE_ATTEMPTS);
    if (settingsBackup.problem) return { name: 'restore', result: 'warning', detail: settingsBackup.problem };
    return { name: 'restore', result: 'passed', detail: "the inverter has the owner's settings again" };
  } catch (error) {
    const detail = `${causeOf(error)}; the battery may still be forced, so run "evenkeel release" with this config`;
    return { name: 'restore', result: 'failed', detail };
  }
}
