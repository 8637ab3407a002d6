import { loadGatewayConfig } from '../../device/config.ts';
import { askHolder, claimStateDir } from '../../device/state/control-socket.ts';
import { FileStorage } from '../../device/state/file-storage.ts';
import { WishesFile } from '../../device/state/overrides-file.ts';
import { createLog } from '../../shared/process/log.ts';
import { print } from '../support/output.ts';

export async function resume(options: { config: string }): Promise<void> {
  const { stateDir } = loadGatewayConfig(options.config);
  if (await askHolder(stateDir, 'resume')) {
    print('The gateway takes part again.');
    return;
  }
  const claim = await claimStateDir(stateDir);
  const file = new WishesFile(new FileStorage(stateDir), createLog('warn'));
  const wishes = file.load();
  if (wishes.paused) file.save({ ...wishes, paused: false });
  claim.release();
  print('The gateway is not running. It will take part once it is started.');
}
