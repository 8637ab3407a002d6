import { loadGatewayConfig } from '../../device/config.ts';
import { openControlSocket, queryGateway } from '../../device/state/control-socket.ts';
import { FileStorage } from '../../device/state/file-storage.ts';
import { OverridesFile } from '../../device/state/overrides-file.ts';
import { createLog } from '../../shared/process/log.ts';
import { print } from '../support/output.ts';

export async function resume(options: { config: string }): Promise<void> {
  const { stateDir } = loadGatewayConfig(options.config);
  if (await queryGateway(stateDir, 'resume')) {
    print('The gateway takes part again.');
    return;
  }
  const controlSocket = await openControlSocket(stateDir);
  const file = new OverridesFile(new FileStorage(stateDir), createLog('warn'));
  const overrides = file.load();
  if (overrides.paused) file.save({ ...overrides, paused: false });
  controlSocket.release();
  print('The gateway is not running. It will take part once it is started.');
}
