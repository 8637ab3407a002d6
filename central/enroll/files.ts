import { closeSync, mkdirSync, openSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { causeOf, UserError } from '../../shared/errors.ts';
import { writeAtomically } from '../../shared/files/atomic-write.ts';

export const SECRET = 0o600;
export const PUBLIC = 0o644;
const LOCK_WAIT_MS = 15_000;

/** Writes a file atomically, and creates its folder with access for the owner only. */
export function replaceFile(path: string, text: string, mode: number): void {
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    writeAtomically(path, text, { mode });
  } catch (error) {
    throw new UserError(`${path}: cannot write it: ${causeOf(error)}`);
  }
}

/** Locks the authority's folder: two commands at once would each save a ledger without the other's certificates. */
export async function withLock<Value>(folder: string, work: () => Promise<Value>): Promise<Value> {
  const lock = join(folder, 'lock');
  const giveUpMs = performance.now() + LOCK_WAIT_MS;
  while (!tryLock(lock)) {
    if (performance.now() > giveUpMs) {
      throw new UserError(`${lock}: another enroll command is at work. If none is, delete this file and try again.`);
    }
    await sleep(50);
  }
  const unlock = (): void => rmSync(lock, { force: true });
  const interrupt = (signal: NodeJS.Signals): void => {
    unlock();
    process.kill(process.pid, signal);
  };
  process.once('SIGINT', interrupt).once('SIGTERM', interrupt);
  try {
    return await work();
  } finally {
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
    unlock();
  }
}

function tryLock(lock: string): boolean {
  try {
    closeSync(openSync(lock, 'wx'));
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw new UserError(`${dirname(lock)}: cannot write there: ${causeOf(error)}`);
  }
}
