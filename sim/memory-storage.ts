import type { Storage } from '../device/state/storage.ts';

export class MemoryStorage implements Storage {
  readonly files = new Map<string, string>();

  read(name: string): string | undefined {
    return this.files.get(name);
  }

  replace(name: string, text: string): void {
    this.files.set(name, text);
  }

  append(name: string, text: string): void {
    this.files.set(name, (this.files.get(name) ?? '') + text);
  }

  remove(name: string): void {
    this.files.delete(name);
  }

  setAside(name: string): string {
    this.files.set(`${name}.damaged`, this.files.get(name) ?? '');
    return `${name}.damaged`;
  }
}
