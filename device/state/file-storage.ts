import {
  closeSync,
  copyFileSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { causeOf, UserError } from '../../shared/errors.ts';
import type { Storage } from './storage.ts';

export class FileStorage implements Storage {
  constructor(private readonly folder: string) {
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
    } catch (error) {
      throw new UserError(`${folder}: cannot use it as stateDir: ${causeOf(error)}`);
    }
  }

  read(name: string): string | undefined {
    try {
      return readFileSync(join(this.folder, name), 'utf8');
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
      throw error;
    }
  }

  replace(name: string, text: string): void {
    const path = join(this.folder, name);
    writeDurably(`${path}.new`, 'w', text);
    renameSync(`${path}.new`, path);
    this.syncFolder();
  }

  append(name: string, text: string): void {
    writeDurably(join(this.folder, name), 'a', text);
  }

  remove(name: string): void {
    rmSync(join(this.folder, name), { force: true });
    this.syncFolder();
  }

  setAside(name: string): string {
    const path = join(this.folder, name);
    copyFileSync(path, `${path}.damaged`);
    return `${path}.damaged`;
  }

  private syncFolder(): void {
    // Windows cannot open a folder.
    if (process.platform !== 'win32') writeDurably(this.folder, 'r', '');
  }
}

function writeDurably(path: string, flags: string, text: string): void {
  const file = openSync(path, flags, 0o600);
  try {
    if (text) writeFileSync(file, text);
    fsyncSync(file);
  } finally {
    closeSync(file);
  }
}
