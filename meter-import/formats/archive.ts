import { buffer } from 'node:stream/consumers';
import { type Entry, fromBufferPromise } from 'yauzl';
import { causeOf, UserError } from '../../shared/errors.ts';

const MAX_ENTRIES = 1000;

export interface Member {
  readonly name: string;
  readonly bytes: Buffer;
}

/** The files in a zip archive. Their stated sizes are checked before any is unpacked, and one that exceeds its own stops. */
export async function unzip(bytes: Buffer, name: string, maxMegabytes: number): Promise<Member[]> {
  try {
    const zip = await fromBufferPromise(bytes, { validateEntrySizes: true });
    if (zip.entryCount > MAX_ENTRIES)
      throw new UserError(`${name}: it holds more than the limit of ${MAX_ENTRIES} files`);
    const entries: Entry[] = [];
    for await (const entry of zip.eachEntry()) entries.push(entry);
    if (entries.reduce((sum, entry) => sum + entry.uncompressedSize, 0) > maxMegabytes * 1e6) {
      throw new UserError(`${name}: unpacked, it is larger than the limit of ${maxMegabytes} MB`);
    }
    const members: Member[] = [];
    for (const entry of entries) {
      if (entry.isEncrypted()) throw new UserError(`${name}: it has a password; unpack it first`);
      members.push({ name: entry.fileName, bytes: await buffer(await zip.openReadStreamPromise(entry)) });
    }
    return members;
  } catch (error) {
    throw error instanceof UserError ? error : new UserError(`${name}: the archive is damaged: ${causeOf(error)}`);
  }
}
