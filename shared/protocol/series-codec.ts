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
  return schemaOf((value) => value >= least && value <= most, `every value must be from ${least} to ${most}`);
}

/** NaN is allowed, and becomes `null`. */
export function seriesWithGapsSchema(least: number, most: number): z.ZodType<(number | null)[], string> {
  return schemaOf(
    (value) => !(value < least || value > most),
    `every value must be NaN, or from ${least} to ${most}`,
  ).transform((values) =>
    values.includes(Number.NaN) ? values.map((value) => (Number.isNaN(value) ? null : value)) : values,
  );
}

function schemaOf(isValid: (value: number) => boolean, rule: string): z.ZodType<number[], string> {
  return z.string().transform((text, context) => {
    const length = BASE64.test(text) ? bytes.write(text, 'base64') / 4 : Number.NaN;
    if (!Number.isInteger(length) || length > MAX_HORIZON) {
      context.addIssue(`must be up to ${MAX_HORIZON} 32-bit floats in base64`);
      return z.NEVER;
    }
    const values = new Array<number>(length);
    for (let n = 0; n < length; n++) values[n] = floats.getFloat32(4 * n, true);
    if (!values.every(isValid)) context.addIssue(rule);
    return values;
  });
}
