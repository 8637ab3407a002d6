import { type KeyObject, sign } from 'node:crypto';

// A version 2 CRL, as in RFC 5280, 5.1. The certificate library's own writer takes time in the square of the number
// of entries, and one renewal of a large fleet revokes thousands.

const [INTEGER, BIT_STRING, OCTET_STRING, UTC_TIME, GENERALIZED_TIME] = [0x02, 0x03, 0x04, 0x17, 0x18];
const [SEQUENCE, EXTENSIONS] = [0x30, 0xa0];
const ECDSA_WITH_SHA256 = Buffer.from('300a06082a8648ce3d040302', 'hex');
const CRL_NUMBER_OID = Buffer.from('0603551d14', 'hex');

export interface Revocation {
  readonly serial: string;
  readonly at: Date;
}

export interface RevocationList {
  /** The authority's name and its key identifier extension, each as DER. */
  readonly issuer: Buffer;
  readonly keyIdentifier: Buffer;
  readonly number: number;
  readonly thisUpdate: Date;
  readonly nextUpdate: Date;
  readonly revocations: readonly Revocation[];
}

export function signRevocationList(list: RevocationList, key: KeyObject): Buffer {
  const entries = list.revocations.map(({ serial, at }) => element(SEQUENCE, integer(serial), time(at)));
  const number = element(SEQUENCE, CRL_NUMBER_OID, element(OCTET_STRING, integer(list.number.toString(16))));
  const signed = element(
    SEQUENCE,
    integer('1'),
    ECDSA_WITH_SHA256,
    list.issuer,
    time(list.thisUpdate),
    time(list.nextUpdate),
    ...(entries.length > 0 ? [element(SEQUENCE, Buffer.concat(entries))] : []),
    element(EXTENSIONS, element(SEQUENCE, list.keyIdentifier, number)),
  );
  return element(SEQUENCE, signed, ECDSA_WITH_SHA256, element(BIT_STRING, Buffer.of(0), sign('sha256', signed, key)));
}

function element(tag: number, ...parts: Buffer[]): Buffer {
  const contents = Buffer.concat(parts);
  const length = bytesOf(contents.length.toString(16));
  const head = contents.length < 0x80 ? Buffer.of(tag) : Buffer.of(tag, 0x80 + length.length);
  return Buffer.concat([head, length, contents]);
}

function integer(hex: string): Buffer {
  const bytes = bytesOf(hex);
  return bytes[0] < 0x80 ? element(INTEGER, bytes) : element(INTEGER, Buffer.of(0), bytes);
}

function time(date: Date): Buffer {
  const digits = Buffer.from(date.toISOString().replace(/[-:T]|\.\d+/g, ''));
  return date.getUTCFullYear() < 2050 ? element(UTC_TIME, digits.subarray(2)) : element(GENERALIZED_TIME, digits);
}

function bytesOf(hex: string): Buffer {
  return Buffer.from(hex.length % 2 ? `0${hex}` : hex, 'hex');
}
