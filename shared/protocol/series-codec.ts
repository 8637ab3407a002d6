import * as z from 'zod';
import { MAX_HORIZON } from '../time/steps.ts';

// A value for each step travels as little-endian 32-bit floats in base64. That is half the size of decimals, and
// several times quicker to write and to read.

const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;
const bytes = Buffer.alloc(4 * MAX_HORIZON + 4);
const floats = new DataView(bytes.buffer, bytes.byteOffset);

/** `null` becomes NaN. */
export function packSeries(values: readonly (number | null)[]): string {
  for (let n = 0; n < values.length; n++)
    floats.setFloat32(4 * n, values[n] === null ? Number.NaN : +(values[n] as number), true);
  return bytes.toString('base64', 0, 4 * values.length);
}

export function seriesSchema(least: number, most: number): z.ZodType<number[], string> {
  return schemaOf(least, most, false);
}

/** NaN is allowed, and becomes `null`. */
export function seriesWithGapsSchema(least: number, most: number): z.ZodType<(number | null)[], string> {
  return schemaOf(least, most, true).transform((values) =>
    values.includes(Number.NaN) ? values.map((value) => (Number.isNaN(value) ? null : value)) : values,
  );
}

function schemaOf(least: number, most: number, allowsNaN: boolean): z.ZodType<number[], string> {
  return z.string().transform((text, context) => {
    const values = unpackSeries(text);
    if (!values) context.addIssue(`must be up to ${MAX_HORIZON} 32-bit floats in base64`);
    else if (!isWithin(values, least, most, allowsNaN))
      context.addIssue(`every value must be ${allowsNaN ? 'NaN, or ' : ''}from ${least} to ${most}`);
    return values ?? z.NEVER;
  });
}

function unpackSeries(text: string): number[] | undefined {
  const length = bytes.write(text, 'base64') / 4;
  if (!Number.isInteger(length) || length > MAX_HORIZON) return undefined;
  // Node skips what is not base64. Encoding it back shows that there was none, and is quicker than the pattern.
  if (bytes.toString('base64', 0, 4 * length) !== text && !BASE64.test(text)) return undefined;
  const values = new Array<number>(length);
  for (let n = 0; n < length; n++) values[n] = floats.getFloat32(4 * n, true);
  return values;
}

function isWithin(values: readonly number[], least: number, most: number, allowsNaN: boolean): boolean {
  for (let n = 0; n < values.length; n++) {
    const value = values[n];
    if (!(value >= least && value <= most) && !(allowsNaN && Number.isNaN(value))) return false;
  }
  return true;
}
