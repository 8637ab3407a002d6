import { loadGatewayConfig } from '../device/config.ts';
import { askHolder, claimStateDir } from '../device/state/claim.ts';
import { FileStorage } from '../device/state/file-storage.ts';
import { WishesFile } from '../device/state/wishes-file.ts';
import { createLog } from '../shared/log.ts';
import { print } from './output.ts';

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
