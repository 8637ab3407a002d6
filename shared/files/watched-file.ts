import { type Stats, statSync } from 'node:fs';
import { causeOf } from '../errors.ts';

/** Tells when a file needs reading again: it was edited, replaced, removed or made readable. */
export class WatchedFile {
  private version: string | undefined;

  constructor(readonly path: string) {}

  /** True at the first call, and once for each change. A caller that must not block on the disk brings its own `stats`. */
  hasChanged(stats?: Stats): boolean {
    const before = this.version;
    try {
      const { ino, size, mtimeMs, ctimeMs } = stats ?? statSync(this.path);
      this.version = [ino, size, mtimeMs, ctimeMs].join();
    } catch (error) {
      this.version = causeOf(error);
    }
    return this.version !== before;
  }

  /** Makes the next `hasChanged` report a change, so that a failed read is tried again. */
  forget(): void {
    this.version = undefined;
  }
}
