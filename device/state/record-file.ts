import type { ZodType } from 'zod';
import { causeOf } from '../../shared/errors.ts';
import type { Log } from '../../shared/process/log.ts';
import { refuseLaterVersion, type Storage, verifyChecksum, withChecksum } from './storage.ts';

const VERSION = 1;

/** A state file that holds one record, twice over, so that one damaged line loses nothing. */
export class RecordFile<Value extends object> {
  /** The last `load` found a file, but no valid record in it. It stays so until the next `save` or `clear`. */
  isLost = false;

  constructor(
    private readonly name: string,
    private readonly schema: ZodType<Value>,
    private readonly storage: Storage,
    private readonly log: Log,
  ) {}

  load(): Value | undefined {
    let lines: unknown[] | undefined;
    this.isLost = false;
    try {
      lines = this.storage.read(this.name)?.split('\n').filter(Boolean).map(verifyChecksum);
    } catch (error) {
      this.log.error({ file: this.name, cause: causeOf(error) }, 'cannot read a state file');
      this.isLost = true;
    }
    if (!lines) return undefined;
    refuseLaterVersion(this.name, lines, VERSION);
    const copies = lines.flatMap((line) => this.schema.safeParse(line).data ?? []);
    this.isLost = copies.length === 0;
    if (copies.length < 2) this.repair(copies[0]);
    return copies[0];
  }

  save(value: Value): void {
    // The empty line keeps one wrong byte from joining the two copies.
    this.storage.replace(this.name, `${withChecksum({ version: VERSION, ...value })}\n`.repeat(2));
    this.isLost = false;
  }

  /** For what control can do without. `message` says what a failure means. */
  saveOrLog(value: Value, message: string): void {
    try {
      this.save(value);
    } catch (error) {
      this.log.error({ cause: causeOf(error) }, message);
    }
  }

  clear(): void {
    this.storage.remove(this.name);
    this.isLost = false;
  }

  private repair(survivor: Value | undefined): void {
    try {
      const copy = this.storage.setAside(this.name);
      const outcome = survivor ? 'its other copy is intact' : 'what it held is lost';
      this.log.error({ file: this.name, copy }, `a state file was damaged; ${outcome}`);
      if (survivor) this.save(survivor);
    } catch (error) {
      this.log.error({ file: this.name, cause: causeOf(error) }, 'a state file is damaged and cannot be repaired');
    }
  }
}
