import { gapsOf } from '../../shared/numbers.ts';

// What the values show of how columns relate, where their names leave it open.

const LEAST_READINGS = 3;
/** In kWh or kW. A value that stands still above this is a counter's. */
const MOST_IN_ROW = 30;
const TOLERANCE = 0.01;

/** A column's readings that have a value, in order of time. For a counter they are its growth. */
export interface Amounts {
  readonly timesMs: readonly number[];
  readonly values: readonly number[];
}

export function amountsOf(timesMs: readonly number[], values: readonly number[]): Amounts {
  const rises = gapsOf(values);
  const [first, last] = [values[0], values[values.length - 1]];
  const isCounter = rises.every((rise) => rise >= 0) && (last > first ? last < 2 * first : first > MOST_IN_ROW);
  return isCounter ? { timesMs: timesMs.slice(1), values: rises } : { timesMs, values };
}

export function isIdle({ values }: Amounts): boolean {
  return values.every((value) => value === 0);
}

/** How far the parts are from adding up to the whole, as a share of it. Their intervals and stamps may differ. */
function mismatchOf(whole: Amounts, parts: readonly Amounts[]): number {
  if (new Set(whole.values).size < LEAST_READINGS) return Infinity;
  const changes = [whole, ...parts]
    .flatMap(({ timesMs, values }, at) =>
      values.map((value, n) => ({ timeMs: timesMs[n], value: at ? -value : value })),
    )
    .sort((a, b) => a.timeMs - b.timeMs);
  const size = whole.values.reduce((sum, value) => sum + Math.abs(value), 0);
  const largest = changes.reduce((most, { value }) => Math.max(most, Math.abs(value)), 0);
  let drift = 0;
  for (const { value } of changes) {
    drift += value;
    if (Math.abs(drift) > TOLERANCE * size + 2 * largest) return Infinity;
  }
  return Math.abs(drift) / size;
}

export function areAlike(one: Amounts, other: Amounts): boolean {
  return mismatchOf(one, [other]) <= TOLERANCE;
}

/**
 * The index of the one that is the sum of all the others, or -1. A part that changes sign would be a balance.
 * Import is also the sum of export and net, so where names do not help, `mustBeNet` asks for parts of opposite signs.
 */
export function indexOfSum(columns: readonly Amounts[], mustBeNet: boolean): number {
  const untilMs = Math.min(...columns.map(({ timesMs }) => timesMs[timesMs.length - 1]));
  const all = columns.map(({ timesMs, values }) => ({
    timesMs,
    values: values.filter((_, n) => timesMs[n] <= untilMs),
  }));
  // One of them may have been cut a little short.
  if (all.some(({ timesMs, values }) => values.length < 0.8 * timesMs.length)) return -1;
  const keepsSign = ({ values }: Amounts): boolean => values.every((v) => v >= 0) || values.every((v) => v <= 0);
  const mismatches = all.map((whole) => {
    const parts = all.filter((part) => part !== whole);
    const isNet = new Set(parts.map(({ values }) => values.some((value) => value < 0))).size > 1;
    return parts.length > 1 && (isNet || !mustBeNet) && parts.every(keepsSign) ? mismatchOf(whole, parts) : Infinity;
  });
  const least = Math.min(...mismatches);
  return least <= TOLERANCE ? mismatches.indexOf(least) : -1;
}

/** Whether at nearly every time only one of them moves, as with the registers of a tariff. */
export function takeTurns(all: readonly Amounts[]): boolean {
  const moves = all.flatMap(({ timesMs, values }) => timesMs.filter((_, n) => values[n] !== 0));
  return moves.length >= 2 * LEAST_READINGS && new Set(moves).size >= 0.95 * moves.length;
}

/**
 * Which edge of its interval a row's time marks, if one of its columns is a counter whose growth another gives as
 * energy. Each column has a value or NaN for each row, oldest first.
 */
export function edgeShownBy(
  columns: readonly (readonly number[])[],
): { edge: 'start' | 'end'; energy: number } | undefined {
  for (const counter of columns) {
    const rises = gapsOf(counter);
    if (rises.some((rise) => rise < 0) || new Set(rises).size < LEAST_READINGS) continue;
    for (const [energy, values] of columns.entries()) {
      for (const scale of [1, 1000, 0.001]) {
        const size = rises.reduce((sum, rise) => sum + (rise || 0), 0);
        const [start, end] = [0, 1].map((shift) => {
          const errors = rises.map((rise, n) => Math.abs(rise - scale * values[n + shift]));
          return errors.reduce((sum, error, n) => sum + (Number.isNaN(error) ? rises[n] || 0 : error), 0) / size;
        });
        if (Math.min(start, end) < Math.min(5 * TOLERANCE, Math.max(start, end) / 4)) {
          return { edge: end < start ? 'end' : 'start', energy };
        }
      }
    }
  }
  return undefined;
}
