import type { Storage } from '../../device/state/storage.ts';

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

  /** Changes one character of one file, as a worn SD card might. */
  damage(random: () => number): void {
    const files = [...this.files].filter(([name]) => !name.endsWith('.damaged'));
    if (files.length === 0) return;
    const [name, text] = files[Math.floor(random() * files.length)];
    const at = Math.floor(random() * text.length);
    this.files.set(name, `${text.slice(0, at)}${text[at] === '7' ? '3' : '7'}${text.slice(at + 1)}`);
  }

  setAside(name: string): string {
    this.files.set(`${name}.damaged`, this.files.get(name) ?? '');
    return `${name}.damaged`;
  }
}
