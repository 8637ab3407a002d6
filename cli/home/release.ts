import { gatewaySettingsOf, loadConfigForRelease } from '../../device/config.ts';
import { OwnerFile } from '../../device/control/owner-file.ts';
import { SettingsBackup } from '../../device/control/settings-backup.ts';
import { openControlSocket, queryGateway } from '../../device/state/control-socket.ts';
import { FileStorage } from '../../device/state/file-storage.ts';
import type { StatusAnswer } from '../../device/status.ts';
import { causeOf, UserError } from '../../shared/errors.ts';
import { createLog } from '../../shared/process/log.ts';
import { openInverter } from '../inverter/open-inverter.ts';
import { retryRelease } from '../inverter/retry-release.ts';
import { print } from '../support/output.ts';

export async function release(options: { config: string; ifHeld?: boolean }): Promise<void> {
  const config = loadConfigForRelease(options.config);
  if (options.ifHeld && (await queryGateway(config.stateDir, 'status')) !== undefined) return;
  const running = (await queryGateway(config.stateDir, 'release')) as StatusAnswer | undefined;
  if (running) {
    const paused = 'The gateway is paused until `evenkeel resume`';
    if (running.state === 'fault')
      throw new UserError(`${paused}, but the release is not confirmed: ${running.reason}`);
    print(`${paused}, and the inverter is under its own control.`);
    return;
  }

  const controlSocket = await openControlSocket(config.stateDir);
  const log = createLog('warn');
  const inverter = await openInverter(config, gatewaySettingsOf(config));
  try {
    const settingsBackup = new SettingsBackup(inverter, new OwnerFile(new FileStorage(config.stateDir), log), log);
    const { isHeld } = settingsBackup;
    if (options.ifHeld && !isHeld) return;
    await retryRelease(async () => settingsBackup.restore(await inverter.identify())).catch((error) => {
      throw new UserError(`cannot release the battery: ${causeOf(error)}`);
    });
    print(`The inverter is under its own control${isHeld ? ", and the owner's settings are restored" : ''}.`);
  } finally {
    inverter.close();
    controlSocket.release();
  }
}
