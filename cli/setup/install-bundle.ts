import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { causeOf, UserError } from '../../shared/errors.ts';
import { writeAtomically } from '../../shared/files/atomic-write.ts';
import { readBytes } from '../../shared/files/text-file.ts';
import { configFileOf, type Service } from './service.ts';

export const MAX_FILES = 50;
const MAX_FILE_MEGABYTES = 50;

export interface InstallOptions {
  /** The config root. It has a folder for each service, owned by that service's group. */
  readonly root: string;
  /** Called once everything has been read, and before anything is written. */
  beforeChange(): void;
}

/** Copies a bundle so that its service can read it and cannot change it. Gives the paths that were written. */
export async function installBundle(service: Service, bundle: string, options: InstallOptions): Promise<string[]> {
  const { root, beforeChange } = options;
  const configFile = configFileOf(service, root);
  const folder = dirname(configFile);
  const second = await service.check(join(bundle, basename(configFile)));
  const files = filesOf(bundle, folder);
  if (second !== undefined) files.push(...filesOf(second, join(root, basename(second))));

  beforeChange();
  const { gid } = fs.statSync(folder);
  const access = { gid, mode: 0o640 };
  for (const { target, bytes } of files) {
    try {
      if (fs.mkdirSync(dirname(target), { recursive: true })) shareFolder(dirname(target), gid);
      const earlier = fs.existsSync(target) ? fs.readFileSync(target) : bytes;
      if (!earlier.equals(bytes)) writeAtomically(`${target}.old`, earlier, access);
      writeAtomically(target, bytes, access);
    } catch (error) {
      throw new UserError(`${target}: cannot write it: ${causeOf(error)}`);
    }
  }
  // Check the installed copy too: a relative path out of the bundle resolves differently there.
  await service.check(configFile);
  return files.map(({ target }) => target);
}

function filesOf(source: string, destination: string): { target: string; bytes: Buffer }[] {
  return [...readFolder(source)].map(([name, bytes]) => ({ target: join(destination, name), bytes }));
}

/** The plain files in a folder, by name. Hidden ones and an editor's copies are left out. */
export function readFolder(folder: string, leftOut?: RegExp): Map<string, Buffer> {
  try {
    const names = fs
      .readdirSync(folder)
      .filter((name) => !/^\.|~$/.test(name) && !leftOut?.test(name) && fs.statSync(join(folder, name)).isFile());
    if (names.length > MAX_FILES) throw new Error(`it holds more than ${MAX_FILES} files`);
    return new Map(names.map((name) => [name, readBytes(join(folder, name), MAX_FILE_MEGABYTES)]));
  } catch (error) {
    throw error instanceof UserError ? error : new UserError(`${folder}: cannot read its files: ${causeOf(error)}`);
  }
}

function shareFolder(path: string, gid: number): void {
  fs.chownSync(path, -1, gid);
  fs.chmodSync(path, 0o750);
}
