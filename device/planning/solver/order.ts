// Math.min and Math.max also look out for NaN and −0, which costs the solver a tenth of its time.

export function lesser(left: number, right: number): number {
  // biome-ignore lint/complexity/useMathMinMax: see above
  return left < right ? left : right;
}

export function greater(left: number, right: number): number {
  // biome-ignore lint/complexity/useMathMinMax: see above
  return left > right ? left : right;
}
