import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { causeOf, UserError } from '../errors.ts';

const PACKED = [
  ['PK\x03\x04', 'a workbook or a zip archive; save it as CSV, or unpack it'],
  ['\xd0\xcf\x11\xe0', 'an old workbook, or one with a password; save it as CSV'],
  ['\x1f\x8b', 'a gzip archive; unpack it'],
  ['%PDF', 'a PDF'],
];
/** Bytes 0x80 to 0x9f of Windows-1252. Some releases of Node decode that code page as Latin-1, which lacks them. */
const WINDOWS_SIGNS = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** Reads a file as people save them: UTF-8, UTF-16 or Windows-1252, with any line ending. */
export function readTextFile(path: string, maxMegabytes: number): string {
  return decodeText(readBytes(path, maxMegabytes), path);
}

export function readBytes(path: string, maxMegabytes: number): Buffer {
  let bytes: Buffer | undefined;
  try {
    bytes = readAtMost(path, maxMegabytes * 1e6);
  } catch (error) {
    throw new UserError(`${path}: cannot read it: ${causeOf(error)}`);
  }
  if (!bytes) throw new UserError(`${path}: it is larger than the limit of ${maxMegabytes} MB`);
  return bytes;
}

/** Decodes as `readTextFile` does, for bytes from elsewhere, such as an upload. `name` stands for them in messages. */
export function decodeText(bytes: Buffer, name: string): string {
  const packed = PACKED.find(([start]) => bytes.toString('latin1', 0, 4).startsWith(start));
  if (packed) throw new UserError(`${name}: it is not a text file but ${packed[1]}`);
  const text = decode(bytes);
  if (text.includes('\0')) throw new UserError(`${name}: it is not a text file`);
  // Old Windows programs end a file with Ctrl-Z, and some end a line with two returns.
  return (text.endsWith('\x1a') ? text.slice(0, -1) : text).replace(/\r\r?\n|\r/g, '\n');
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
      if (length === 0) return chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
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
    return bytes
      .toString('latin1')
      .replace(/^\xef\xbb\xbf/, '')
      .replace(/[\x80-\x9f]/g, (sign) => WINDOWS_SIGNS[sign.charCodeAt(0) - 0x80]);
  }
}
