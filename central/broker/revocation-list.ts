import { verify, type X509Certificate } from 'node:crypto';
import { UserError } from '../../shared/errors.ts';
import { readTextFile } from '../../shared/files/text-file.ts';
import { pemBlocks } from '../../shared/mqtt/credentials.ts';

// Parses a CRL. Node can apply one to a new connection, but cannot list its serials, which are needed to drop a client
// that is already connected.

const MAX_MEGABYTES = 50;
const SEQUENCE = 0x30;
/** In a version 2 list, after the version, the algorithm, the issuer and the two dates (RFC 5280, 5.1). */
const ENTRIES_INDEX = 5;

interface Element {
  readonly tag: number;
  readonly whole: Buffer;
  readonly contents: Buffer;
}

/** The serial numbers on a CRL that this authority signed, written as `X509Certificate` writes them. */
export function readRevokedSerials(file: string, authority: X509Certificate): Set<string> {
  const [der] = pemBlocks(readTextFile(file, MAX_MEGABYTES), 'X509 CRL');
  const list = signedPartOf(der, authority);
  if (!list) throw new UserError(`${file}: it is damaged, or not the revocation list of this broker's authority`);
  const entries = elementsOf(list)[ENTRIES_INDEX];
  if (entries?.tag !== SEQUENCE) return new Set();
  const serials = elementsOf(entries.contents).map(({ contents }) => elementsOf(contents)[0].contents);
  return new Set(serials.map((serial) => serial.toString('hex').replace(/^00/, '').toUpperCase()));
}

function signedPartOf(der: Buffer, authority: X509Certificate): Buffer | undefined {
  try {
    const [list, , signature] = elementsOf(elementsOf(der)[0].contents);
    return verify('sha256', list.whole, authority.publicKey, signature.contents.subarray(1))
      ? list.contents
      : undefined;
  } catch {
    return undefined;
  }
}

/** Splits DER into the elements at its top level. */
function elementsOf(der: Buffer): Element[] {
  const elements: Element[] = [];
  for (let at = 0; at < der.length; ) {
    const first = der.readUInt8(at + 1);
    const lengthBytes = first < 0x80 ? 0 : first - 0x80;
    const start = at + 2 + lengthBytes;
    const end = start + (lengthBytes ? der.readUIntBE(at + 2, lengthBytes) : first);
    elements.push({ tag: der[at], whole: der.subarray(at, end), contents: der.subarray(start, end) });
    at = end;
  }
  return elements;
}
