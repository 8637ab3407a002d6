import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { causeOf, UserError } from './errors.ts';

/** Reads a file as people save them: UTF-8, UTF-16 or Windows-1252, with any line ending. */
export function readTextFile(path: string, maxMegabytes: number): string {
  let bytes: Buffer | undefined;
  try {
    bytes = readAtMost(path, maxMegabytes * 1e6);
  } catch (error) {
    throw new UserError(`${path}: cannot read it: ${causeOf(error)}`);
  }
  if (!bytes) throw new UserError(`${path}: it is larger than the limit of ${maxMegabytes} MB`);
  const text = decode(bytes);
  if (text.includes('\0')) throw new UserError(`${path}: it is not a text file`);
  return text.replace(/\r\n?/g, '\n');
}

/** A pipe has no size to ask for, so the limit also holds while reading. */
function readAtMost(path: string, maxBytes: number): Buffer | undefined {
  const file = openSync(path, 'r');
  try {
    const { size } = fstatSync(file);
    const chunks: Buffer[] = [];
    for (let total = 0; Math.max(total, size) <= maxBytes; ) {
      const chunk = Buffer.allocUnsafe(Math.max(size - total, 1 << 16));
      const length = readSync(file, chunk);
      if (length === 0) return Buffer.concat(chunks);
      chunks.push(chunk.subarray(0, length));
      total += length;
    }
    return undefined;
  } finally {
    closeSync(file);
  }
}

function decode(bytes: Buffer): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) {
    return new TextDecoder('utf-16le').decode(bytes);
  }
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) {
    return new TextDecoder('utf-16be').decode(bytes);
  }
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder('windows-1252').decode(bytes);
  }
}
