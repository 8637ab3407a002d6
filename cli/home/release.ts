import { setTimeout as sleep } from 'node:timers/promises';
import { type GatewayConfig, gatewaySettingsOf, loadConfigForRelease } from '../../device/config.ts';
import { OwnerFile } from '../../device/control/owner-file.ts';
import { SettingsBackup } from '../../device/control/settings-backup.ts';
import { type ControlSocket, HolderHung, openControlSocket, queryGateway } from '../../device/state/control-socket.ts';
import { FileStorage } from '../../device/state/file-storage.ts';
import { holderPidOf } from '../../device/state/holder.ts';
import { OverridesFile } from '../../device/state/overrides-file.ts';
import type { StatusAnswer } from '../../device/status.ts';
import { causeOf, UserError } from '../../shared/errors.ts';
import { createLog } from '../../shared/process/log.ts';
import { openInverter } from '../inverter/open-inverter.ts';
import { retryRelease } from '../inverter/retry-release.ts';
import { print } from '../support/output.ts';

/** A gateway that gives no sign of life for this long is hung. */
const HUNG_AFTER_MS = 5000;
const LOCK_ATTEMPTS = 50;
const LOCK_PAUSE_MS = 100;

export async function release(options: { config: string; ifHeld?: boolean }): Promise<void> {
  const config = loadConfigForRelease(options.config);
  const { stateDir } = config;
  if (options.ifHeld) {
    if ((await queryGateway(stateDir, 'status', HUNG_AFTER_MS)) !== undefined) return;
    return releaseDirectly(config, await openControlSocket(stateDir), true);
  }
  let running: StatusAnswer | undefined;
  try {
    running = (await queryGateway(stateDir, 'release', HUNG_AFTER_MS)) as StatusAnswer | undefined;
  } catch (error) {
    if (!(error instanceof HolderHung)) throw error;
    savePause(stateDir);
    return releaseDirectly(config, await takeFromHungHolder(stateDir));
  }
  if (!running) return releaseDirectly(config, await openControlSocket(stateDir));
  const paused = 'The gateway is paused until `evenkeel resume`';
  // A paused gateway shows these states only when it cannot read or release its inverter.
  if (running.state === 'fault' || running.state === 'outage')
    throw new UserError(`${paused}, but the release is not confirmed: ${running.reason}`);
  print(`${paused}, and the inverter is under its own control.`);
  if (running.settingsProblem) print(`But ${running.settingsProblem}.`);
}

/** Without `controlSocket` a hung gateway still holds the folder, and needs its backup when it wakes up. */
async function releaseDirectly(
  config: GatewayConfig,
  controlSocket: ControlSocket | undefined,
  ifHeld = false,
): Promise<void> {
  const log = createLog('warn');
  const inverter = await openInverter(config, gatewaySettingsOf(config));
  try {
    const settingsBackup = new SettingsBackup(inverter, new OwnerFile(new FileStorage(config.stateDir), log), log);
    const { isHeld } = settingsBackup;
    if (ifHeld && !isHeld) return;
    const keepsBackup = controlSocket === undefined;
    await retryRelease(async () => settingsBackup.restore(await inverter.identify(), { keepsBackup })).catch(
      (error) => {
        throw new UserError(`cannot release the battery: ${causeOf(error)}`);
      },
    );
    const { problem } = settingsBackup;
    const isRestored = isHeld && !problem;
    print(`The inverter is under its own control${isRestored ? ", and the owner's settings are restored" : ''}.`);
    if (problem) print(`But ${problem}.`);
  } finally {
    inverter.close();
    controlSocket?.release();
  }
}

function savePause(stateDir: string): void {
  try {
    const file = new OverridesFile(new FileStorage(stateDir), createLog('warn'));
    file.save({ ...file.load(), paused: true });
    print('The gateway does not answer. It is paused until `evenkeel resume`.');
  } catch (error) {
    print(`The gateway does not answer, and will take part again after a restart: cannot pause it: ${causeOf(error)}.`);
  }
}

/**
 * Kills the holder. Nothing less frees a serial port or an inverter's only connection, or keeps it from finishing a
 * command when it wakes up. If it lives on, the request to release waits in its socket.
 */
async function takeFromHungHolder(stateDir: string): Promise<ControlSocket | undefined> {
  const pid = holderPidOf(stateDir);
  try {
    if (pid === undefined) throw new Error('its process is not known');
    process.kill(pid, 'SIGKILL');
  } catch (error) {
    print(`It cannot be ended (${causeOf(error)}); end it yourself.`);
    return undefined;
  }
  print(`Its process, ${pid}, is ended. Start it again, unless systemd does.`);
  // The process takes a moment to go, and systemd's stop hook may get the folder first.
  for (let attempt = 0; attempt < LOCK_ATTEMPTS; attempt++) {
    const controlSocket = await openControlSocket(stateDir).catch(() => sleep(LOCK_PAUSE_MS, undefined));
    if (controlSocket) return controlSocket;
  }
  return undefined;
}
