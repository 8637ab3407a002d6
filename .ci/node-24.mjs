// Fetches Node 24 for the tests, and prints its path. As a dependency it would be the `node` of every npm script.
import { execFileSync, spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { fetchLibrary, ROOT } from '../deploy/libraries.mjs';

/** Node's own makers do not publish the copy on npm, so it is pinned, and used only where conda-forge cannot be. */
const NPM_VERSION = '24.23.0';
const NPM_INTEGRITY = {
  'linux-x64': 'sha512-BNunewhA+DHFQc/rmP+ZPwut5kK7Pqq+z7j/TOA9jaWQSC6IKsI0UTlHQ7IQd6pPPaV0yM7GktjlU+SQ2R3dLg==',
  'linux-arm64': 'sha512-euCt+PpVaiZapyRTTZ7ehk/ZXW87OXFwa+Of9vUYGZd2gln5Pk2mm71ZSAi3kSEvXcHS2LA7GlwVhe4Z8k4VPA==',
};

const platform = `${process.platform}-${process.arch}`;
const folder = join(ROOT, 'node_modules/.cache/node-24');
rmSync(folder, { recursive: true, force: true });
if (spawnSync('micromamba', ['--version']).status === 0) {
  const options = ['--yes', '--quiet', '--prefix', folder, '--override-channels', '--channel', 'conda-forge'];
  execFileSync('micromamba', ['create', ...options, 'nodejs=24'], { stdio: ['ignore', 2, 2] });
} else {
  const integrity = NPM_INTEGRITY[platform];
  if (!integrity) throw new Error(`no Node 24 is pinned for ${platform}; set EVENKEEL_NODE_24 to your own`);
  fetchLibrary(folder, `node-${platform}`, { version: NPM_VERSION, integrity });
}
console.log(join(folder, 'bin/node'));
