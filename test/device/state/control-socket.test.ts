import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { askHolder, claimStateDir } from '../../../device/state/control-socket.ts';
import { scratch } from '../../support/files.ts';

it.each(['state', 'a-long-name-'.repeat(12)])('one program at a time holds %s, and answers for it', async (name) => {
  const stateDir = join(scratch(), name);
  expect(await askHolder(stateDir, 'status')).toBeUndefined();
  const claim = await claimStateDir(stateDir);
  await expect(claimStateDir(stateDir)).rejects.toThrow('a gateway is running');
  claim.serve(async (question) => ({ question }));
  expect(await askHolder(stateDir, 'status')).toEqual({ question: 'status' });
  claim.release();
  (await claimStateDir(stateDir)).release();
});

it('what a crash left behind holds nothing', async () => {
  const stateDir = scratch();
  writeFileSync(join(stateDir, 'gateway.sock'), '');
  const claim = await claimStateDir(stateDir);
  expect(await askHolder(stateDir, 'status')).toBeNull();
  claim.release();
});
