import { readFileSync, statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { UserError } from '../../shared/errors.ts';

/** The most that Node reads into one buffer. */
const MAX_BYTES = 2 ** 31 - 1;
const ATTEMPTS = 3;

/**
 * The bytes of a database file that this process alone writes. Reading into memory needs no disk space. A large file
 * would hold up the rounds, so it is read in the background, and again if `settle` shows a write meanwhile.
 */
export async function consistentCopyOf(file: string, settle: () => number): Promise<Buffer> {
  if (statSync(file).size > MAX_BYTES)
    throw new UserError('the database has over 2 GB, which is too large to send; stop the coordinator and copy it');
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const writes = settle();
    const bytes = await readFile(file);
    if (settle() === writes) return bytes;
  }
  return readFileSync(file);
}
