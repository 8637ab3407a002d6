import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { roundTo } from '../../shared/numbers.ts';
import { emptyRow, type StepRow } from './step-row.ts';

/** The name under which the fleet's firm limit is recorded. No feeder can have it. */
export const WHOLE_FLEET = '';

/** One step of a feeder, in totals, or of the fleet's firm limit, per home. */
export interface LimitRow extends StepRow {
  readonly name: string;
}

/** Those that are stored, in this order, which belongs to the database's format. */
export const LIMIT_FIELDS = [
  'homes',
  'measuredKw',
  'baselineKw',
  'plannedKw',
  'lowerKw',
  'upperKw',
  'lowerSource',
  'upperSource',
] as const;

/** The rows of one step, as compressed lines of JSON. As rows of a table they would take several times the space. */
export interface PackedRows {
  readonly timeMs: number;
  readonly minutes: number;
  readonly lines: Uint8Array;
}

/** A feeder's powers are kept to 10 W. */
export function packLimitRows(rows: readonly LimitRow[]): PackedRows {
  const lines = rows.map((row) => {
    const values = LIMIT_FIELDS.map((field) => row[field]).map((value) =>
      typeof value === 'number' ? roundTo(value, row.name === WHOLE_FLEET ? 6 : 2) : value,
    );
    return `\n${JSON.stringify([row.name, ...values])}`;
  });
  return { timeMs: rows[0].timeMs, minutes: rows[0].minutes, lines: deflateRawSync(lines.join('')) };
}

export function unpackLimitRows({ timeMs, minutes, lines }: PackedRows, onlyName?: string): LimitRow[] {
  const start = onlyName === undefined ? '[' : `[${JSON.stringify(onlyName)},`;
  const wanted = String(inflateRawSync(lines))
    .split('\n')
    .filter((line) => line.startsWith(start));
  return wanted.map((line) => {
    const [name, ...values] = JSON.parse(line);
    return {
      ...emptyRow(timeMs, minutes),
      name,
      ...Object.fromEntries(LIMIT_FIELDS.map((key, n) => [key, values[n]])),
    };
  });
}

/** Every name that has a row in any of these steps. */
export function namesIn(steps: readonly PackedRows[]): string[] {
  const starts = new Set<string>();
  for (const { lines } of steps)
    for (const start of String(inflateRawSync(lines)).match(/\n\["(?:[^"\\]|\\.)*"/g) ?? []) starts.add(start);
  return [...starts].map((start) => JSON.parse(`${start}]`)[0]);
}
