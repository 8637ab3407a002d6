import { spawnSync } from 'node:child_process';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { HolderHung, openControlSocket, queryGateway } from '../../../device/state/control-socket.ts';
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

it('of many starts at once exactly one holds the folder, after a crash in the midst of a start too', async () => {
  const stateDir = scratch();
  const crash = `for (const name of ['gateway.sock', 'gateway.00ff00']) require('net').createServer().listen(name);
    process.kill(process.pid, 'SIGKILL');`;
  for (const hasCrashed of [false, true]) {
    if (hasCrashed) spawnSync(process.execPath, ['-e', crash], { cwd: stateDir });
    expect(readdirSync(stateDir)).toHaveLength(hasCrashed ? 2 : 0);
    const starts = await Promise.allSettled(Array.from({ length: 8 }, () => openControlSocket(stateDir)));
    const refusals = starts.flatMap(({ reason }) => reason?.message ?? []);
    expect(refusals).toEqual(new Array(7).fill(expect.stringContaining('a gateway is running')));
    expect(readdirSync(stateDir)).toEqual(['gateway.sock']);
    for (const { value } of starts) value?.release();
  }
});

it('waits for a slow answer while the holder works, and not once it is stuck', async () => {
  const stateDir = scratch();
  const controlSocket = await openControlSocket(stateDir);
  let isWorking = true;
  controlSocket.serve(
    () => sleep(2000, 'done'),
    () => isWorking,
  );
  expect(await queryGateway(stateDir, 'release', 1500)).toBe('done');
  isWorking = false;
  await expect(queryGateway(stateDir, 'release', 700)).rejects.toBeInstanceOf(HolderHung);
  controlSocket.release();
});
