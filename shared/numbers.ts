export function clamp(value: number, lowest: number, highest: number): number {
  return Math.min(Math.max(value, lowest), highest);
}

const POWERS_OF_TEN = [1, 10, 100, 1e3, 1e4, 1e5, 1e6];

export function roundTo(value: number, decimals: number): number {
  const scale = POWERS_OF_TEN[decimals] ?? 10 ** decimals;
  // Adding zero turns −0 into 0.
  return Math.round(value * scale) / scale + 0;
}

export function dot(left: ArrayLike<number>, right: ArrayLike<number>): number {
  let sum = 0;
  for (let n = 0; n < left.length; n++) sum += left[n] * right[n];
  return sum;
}

/** Adds `factor` times `values` to `sums`. */
export function addScaled(sums: Float64Array, values: ArrayLike<number>, factor: number): void {
  for (let n = 0; n < sums.length; n++) sums[n] += factor * values[n];
}

/** Replaces `Array.from` on hot paths, where it is many times slower. */
export function listOf(length: number, valueAt: (index: number) => number): number[] {
  const list = new Array<number>(length);
  for (let n = 0; n < length; n++) list[n] = valueAt(n);
  return list;
}

/** The difference from each value to the next. */
export function gapsOf(values: readonly number[]): number[] {
  return listOf(Math.max(values.length - 1, 0), (n) => values[n + 1] - values[n]);
}

/** The value below which the given share of `values` lies. */
export function quantile(values: readonly number[], share: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  return sorted[Math.min(sorted.length - 1, Math.floor(share * sorted.length))];
}

/** The point that lies `blend` of the way from one series to another. */
export function mix(from: readonly number[], to: readonly number[], blend: number): number[] {
  const mixed = to.slice();
  if (blend !== 1) for (let n = 0; n < mixed.length; n++) mixed[n] = from[n] + blend * (to[n] - from[n]);
  return mixed;
}

export function largestDifference(left: ArrayLike<number>, right: ArrayLike<number>): number {
  let largest = 0;
  for (let n = 0; n < left.length; n++) largest = Math.max(largest, Math.abs(left[n] - right[n]));
  return largest;
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** Of two whole numbers. */
export function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b);
}
