import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { cellKwOf } from '../../device/battery.ts';
import { type GatewayConfig, gatewaySettingsOf, loadGatewayConfig } from '../../device/config.ts';
import { OwnerFile } from '../../device/control/owner-file.ts';
import { SettingsBackup } from '../../device/control/settings-backup.ts';
import { loadProfile } from '../../device/inverter/catalogue.ts';
import { diagnose } from '../../device/inverter/commissioning/diagnosis.ts';
import { ReportRecorder } from '../../device/inverter/commissioning/report-recorder.ts';
import { type Check, Trial } from '../../device/inverter/commissioning/trial.ts';
import { WatchdogProofFile, whyUnprovable } from '../../device/inverter/driver/watchdog-proof.ts';
import { type Inverter, missingValueIn, type Nameplate } from '../../device/inverter/inverter.ts';
import type { GatewaySettings } from '../../device/settings.ts';
import { openControlSocket } from '../../device/state/control-socket.ts';
import { FileStorage } from '../../device/state/file-storage.ts';
import { causeOf, UserError } from '../../shared/errors.ts';
import { createLog, NO_LOG } from '../../shared/process/log.ts';
import { systemClock } from '../../shared/time/system-clock.ts';
import { checkNewFile, saveNewFile } from '../support/new-file.ts';
import { fixed, type OutputOptions, print, printJson, warn } from '../support/output.ts';
import { untilStopped } from '../support/shutdown.ts';
import { openInverter } from './open-inverter.ts';
import { retryRelease } from './retry-release.ts';

export interface CommissionOptions extends OutputOptions {
  readonly config: string;
  readonly powerKw: number;
  readonly yes?: boolean;
  readonly report?: string;
}

export interface Pace {
  uptimeMs(): number;
  sleep(ms: number, signal: AbortSignal): Promise<void>;
}

const REAL_TIME: Pace = {
  uptimeMs: systemClock.uptimeMs,
  sleep: (ms, signal): Promise<void> => sleep(ms, undefined, { signal }),
};

/** The lease is kept short, because the revert timer check waits for it to expire. */
const LONGEST_LEASE_SECONDS = 20;
/** A smaller test power would be lost in the meter's noise. */
const LEAST_KW = 0.3;
const RESTORE_ATTEMPTS = 5;
const UNTESTED_TIMER =
  "no source proves this make's revert timer. Stay until the end: if this command or its link dies, the battery " +
  'may stay forced until "evenkeel release"';

interface Site {
  readonly settings: GatewaySettings;
  readonly inverter: Inverter;
  readonly nameplate: Nameplate;
  readonly settingsBackup: SettingsBackup;
  readonly recorder: ReportRecorder | undefined;
  readonly proofFile: WatchdogProofFile;
  readonly allowNoWatchdog: boolean;
  readonly powerKw: number;
}

export async function commission(options: CommissionOptions, pace = REAL_TIME): Promise<void> {
  const config = loadGatewayConfig(options.config);
  const settings = gatewaySettingsOf(config);
  const recorder = options.report === undefined ? undefined : recorderFor(options.report, config, settings);
  const saveReport = async (checks: readonly Check[]): Promise<void> => {
    const report = await recorder?.report(checks, havePassed(checks));
    if (report && options.report) saveNewFile(options.report, `${JSON.stringify(report, null, 2)}\n`);
  };
  const controlSocket = await openControlSocket(config.stateDir);
  let inverter: Inverter | undefined;
  try {
    // The trial is how a watchdog gets its proof, so it goes ahead on any device that could have one.
    const parts = { whyUnproven: whyUnprovable, ...(recorder && { open: recorder.open }) };
    inverter = await openInverter(config, settings, parts);
    const site = await inspect(config, settings, inverter, options.powerKw, recorder).catch(async (error) => {
      // A device that is refused may be one that its profile misreads, so its report is wanted too.
      await saveReport([{ name: 'inspection', result: 'failed', detail: causeOf(error) }]);
      throw error;
    });
    if (site.nameplate.whyUnproven === null) warn(UNTESTED_TIMER);
    if (!options.yes && !(await confirm(site))) throw new UserError('nothing was written');
    const checks = await tryOut(site, pace, ({ name, result, detail }) => {
      const line = `${name.padEnd(15)}${result.padEnd(9)}${detail}`;
      if (options.json) process.stderr.write(`${line}\n`);
      else print(line);
    });
    printOutcome(site.nameplate, checks, options);
    process.exitCode = havePassed(checks) ? 0 : 1;
    await saveReport(checks);
  } finally {
    inverter?.close();
    controlSocket.release();
  }
}

function recorderFor(file: string, { inverter }: GatewayConfig, { battery }: GatewaySettings): ReportRecorder {
  if (inverter.link === 'simulated') throw new UserError('--report: needs a device on a Modbus link');
  checkNewFile(file);
  return new ReportRecorder(inverter, battery);
}

function havePassed(checks: readonly Check[]): boolean {
  return checks.every(({ result }) => result === 'passed' || result === 'warning');
}

function printOutcome({ maker, model, serial }: Nameplate, all: readonly Check[], { json }: OutputOptions): void {
  const passed = havePassed(all);
  const failed = all.some(({ result }) => result === 'failed');
  const checks = all.map(({ name, result, detail }) => ({ name, result, detail }));
  if (json) printJson({ maker, model, serial, passed, checks });
  else print('', passed ? 'Passed.' : failed ? 'Failed.' : 'Not complete: some checks could not be made now.');
}

/** The read-only checks that come before the first write. */
async function inspect(
  config: GatewayConfig,
  settings: GatewaySettings,
  inverter: Inverter,
  askedKw: number,
  recorder: ReportRecorder | undefined,
): Promise<Site> {
  const explain = (error: unknown): never => {
    const { inverter: link } = config;
    throw new UserError(link.link === 'simulated' ? causeOf(error) : diagnose(error, link, loadProfile(link.profile)));
  };
  const nameplate = await inverter.identify().catch(explain);
  const reading = await inverter.read().catch(explain);
  recorder?.note('before', nameplate, reading);
  const obstacle = nameplate.uncontrollable ?? missingValueIn(reading);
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
  const storage = new FileStorage(config.stateDir);
  const settingsBackup = new SettingsBackup(inverter, new OwnerFile(storage, log), log);
  const proofFile = new WatchdogProofFile(storage, log);
  // A proof of a later version is refused here, before the trial could overwrite it.
  proofFile.load();
  const allowNoWatchdog = config.inverter.link !== 'simulated' && config.inverter.allowNoWatchdog;
  return { settings, inverter, nameplate, settingsBackup, recorder, proofFile, allowNoWatchdog, powerKw };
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

async function tryOut(site: Site, pace: Pace, show: (check: Check) => void): Promise<Check[]> {
  const { settings, inverter, nameplate, settingsBackup, allowNoWatchdog, powerKw } = site;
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
  const needsProof = nameplate.whyUnproven === null;
  const trial = new Trial(inverter, {
    ...{ nameplate, powerKw, report, allowNoWatchdog, battery: settings.battery },
    reservePercent: settings.householdPolicy.settings.reservePercent ?? 0,
    // Some timers work for one length and not for another, so a proof is made with the gateway's own lease.
    leaseSeconds: needsProof ? settings.leaseSeconds : Math.min(settings.leaseSeconds, LONGEST_LEASE_SECONDS),
    uptimeMs: pace.uptimeMs,
    sleep: (ms: number): Promise<void> => pace.sleep(ms, stop.signal),
    onMoved: (name, reading): void => site.recorder?.note(name, nameplate, reading),
  });
  try {
    // Restore the backup that a crash left first, or our own values would be saved as the owner's settings.
    if (settingsBackup.isHeld) await settingsBackup.restore(nameplate);
    await settingsBackup.save(nameplate);
    await trial.run();
  } catch (error) {
    report({ name: 'trial', result: 'failed', detail: stop.signal.aborted ? 'it was interrupted' : causeOf(error) });
  }
  if (settingsBackup.isHeld) report(await restore(site));
  const proof = needsProof && updateProof(site, trial.hasWatchdogWorked, checks);
  if (proof) report(proof);
  return checks;
}

/** A trial that could not see the timer leaves an earlier proof as it is. */
function updateProof(site: Site, hasWorked: boolean | undefined, checks: readonly Check[]): Check | undefined {
  const name = 'proof';
  // The release check takes the same power again, which shows that the battery had not left it for being full or empty.
  const isProved = hasWorked && checks.some((check) => check.name === 'release' && check.result === 'passed');
  try {
    if (hasWorked === false) site.proofFile.clear();
    if (!isProved) return undefined;
    site.proofFile.save(site.nameplate);
    return { name, result: 'passed', detail: "the gateway now counts on this inverter's revert timer" };
  } catch (error) {
    return { name, result: 'failed', detail: `cannot change watchdog-proof in stateDir: ${causeOf(error)}` };
  }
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
