import { constants, deflateRawSync, inflateRawSync } from 'node:zlib';

/** What a home's battery was in a step. The order belongs to the database's format, so only append. */
export const STANDINGS = [
  'available',
  'unreported',
  'silent',
  'fault',
  'paused',
  'noBattery',
  'held',
  'excluded',
  'released',
] as const;

export type Standing = (typeof STANDINGS)[number];

/** One gateway in one step. Powers are its battery's means on the AC side, positive for charging, and kept to 10 W. */
export interface HomeRecord {
  readonly id: string;
  readonly standing: Standing;
  /** 0 but for an aggregator, whose powers are totals over so many homes. */
  readonly shardHomes: number;
  /** `null` if the battery was not steered. */
  readonly plannedKw: number | null;
  /** How far the gateway left the plan on purpose. */
  readonly movedKw: number;
  readonly measuredKw: number | null;
}

/** Number, flags, shardHomes, plannedKw, movedKw, and measuredKw less those two. */
const COLUMNS = 6;
const [HAS_PLAN, HAS_MEASUREMENT, STANDING_SHIFT] = [1, 2, 2];
const PER_KW = 100;

/**
 * Whole numbers, column by column, as zigzag varints, and deflated. An id is stored as its number's rise over the one
 * before, so most columns are runs of one byte.
 */
export function packRecords(records: readonly HomeRecord[], numberOf: (id: string) => number): Uint8Array {
  const numbered = records.map((record) => ({ record, number: numberOf(record.id) }));
  numbered.sort((a, b) => a.number - b.number);
  const count = numbered.length;
  const values = new Int32Array(COLUMNS * count);
  for (const [n, { record, number }] of numbered.entries()) {
    const { standing, shardHomes, plannedKw, movedKw, measuredKw } = record;
    const [planned, moved, measured] = [plannedKw, movedKw, measuredKw].map((kw) => Math.round(PER_KW * (kw ?? 0)));
    const known = (plannedKw === null ? 0 : HAS_PLAN) | (measuredKw === null ? 0 : HAS_MEASUREMENT);
    values[n] = number - (numbered[n - 1]?.number ?? 0);
    values[count + n] = (STANDINGS.indexOf(standing) << STANDING_SHIFT) | known;
    values[2 * count + n] = shardHomes;
    values[3 * count + n] = planned;
    values[4 * count + n] = moved;
    values[5 * count + n] = measuredKw === null ? 0 : measured - planned - moved;
  }
  const bytes = new Uint8Array(5 * values.length);
  let at = 0;
  for (const value of values) {
    let rest = ((value << 1) ^ (value >> 31)) >>> 0;
    for (; rest > 127; rest >>>= 7) bytes[at++] = rest | 128;
    bytes[at++] = rest;
  }
  // A copy, because zlib's result is a slice of a larger buffer.
  return Buffer.from(deflateRawSync(bytes.subarray(0, at), { strategy: constants.Z_RLE }));
}

/** Those whose number has an id. */
export function unpackRecords(packed: Uint8Array, idOf: (number: number) => string | undefined): HomeRecord[] {
  const bytes = inflateRawSync(packed);
  const values = new Int32Array(bytes.length);
  let length = 0;
  for (let at = 0, rest = 0, shift = 0; at < bytes.length; at++) {
    rest |= (bytes[at] & 127) << shift;
    shift += 7;
    if (bytes[at] > 127) continue;
    values[length++] = (rest >>> 1) ^ -(rest & 1);
    rest = shift = 0;
  }
  const count = length / COLUMNS;
  const records: HomeRecord[] = [];
  for (let n = 0, number = 0; n < count; n++) {
    number += values[n];
    const id = idOf(number);
    if (id === undefined) continue;
    const flags = values[count + n];
    const planned = values[3 * count + n];
    const moved = values[4 * count + n];
    records.push({
      id,
      standing: STANDINGS[flags >> STANDING_SHIFT],
      shardHomes: values[2 * count + n],
      plannedKw: flags & HAS_PLAN ? planned / PER_KW : null,
      movedKw: moved / PER_KW,
      measuredKw: flags & HAS_MEASUREMENT ? (planned + moved + values[5 * count + n]) / PER_KW : null,
    });
  }
  return records;
}
