import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { openControlSocket, queryGateway } from '../../../device/state/control-socket.ts';
import { scratch } from '../../support/files.ts';

it.each(['state', 'a-long-name-'.repeat(12)])('one program at a time holds %s, and answers for it', async (name) => {
  const stateDir = join(scratch(), name);
  expect(await queryGateway(stateDir, 'status')).toBeUndefined();
  const controlSocket = await openControlSocket(stateDir);
  await expect(openControlSocket(stateDir)).rejects.toThrow('a gateway is running');
  controlSocket.serve(async (question) => ({ question }));
  expect(await queryGateway(stateDir, 'status')).toEqual({ question: 'status' });
  controlSocket.release();
  (await openControlSocket(stateDir)).release();
});

it('what a crash left behind holds nothing', async () => {
  const stateDir = scratch();
  writeFileSync(join(stateDir, 'gateway.sock'), '');
  const controlSocket = await openControlSocket(stateDir);
  expect(await queryGateway(stateDir, 'status')).toBeNull();
  controlSocket.release();
});
