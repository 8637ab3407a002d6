import { closeSync, fchmodSync, fchownSync, fsyncSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';

/** Windows, some network file systems and a folder that cannot be listed fail a folder's fsync with these codes. */
const CANNOT_SYNC_FOLDER = ['EACCES', 'EINVAL', 'EISDIR', 'ENOTSUP', 'EPERM'];

export interface AtomicWriteOptions {
  readonly mode?: number | undefined;
  /** The file's group. With it, `mode` is set in full whatever the umask, and only once the group is right. */
  readonly gid?: number;
  /** The temporary file, in the same folder. An existing file of that name is deleted. */
  readonly draft?: string;
}

/** Replaces a file so that it is always the old one or the whole new one, for a reader and after a power cut. */
export function writeAtomically(
  path: string,
  contents: string | Buffer | ((file: number) => void),
  { mode = 0o666, gid, draft = `${path}.new` }: AtomicWriteOptions,
): void {
  // Remove a leftover temporary file: reusing it would keep its old mode.
  rmSync(draft, { force: true });
  const file = openSync(draft, 'wx', gid === undefined ? mode : 0o600);
  try {
    closing(file, () => {
      if (typeof contents === 'function') contents(file);
      else writeFileSync(file, contents);
      if (gid !== undefined) {
        fchownSync(file, -1, gid);
        fchmodSync(file, mode);
      }
      fsyncSync(file);
    });
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  }
  syncFolder(dirname(path));
}

/** Makes a rename or a removal in the folder survive a power cut. */
export function syncFolder(path: string): void {
  try {
    closing(openSync(path, 'r'), fsyncSync);
  } catch (error) {
    if (!CANNOT_SYNC_FOLDER.includes(Object(error).code)) throw error;
  }
}

/** Works on an open file, and closes it whatever happens. */
export function closing(file: number, work: (file: number) => void): void {
  try {
    work(file);
  } finally {
    closeSync(file);
  }
}
