const HALVINGS = 32;

/** The least value in a range that passes a test which all higher ones pass too, or the range's top if none does. */
export function leastPassing(passes: (value: number) => boolean, lowest: number, highest: number): number {
  if (passes(lowest)) return lowest;
  let low = lowest;
  let high = highest;
  for (let halving = 0; halving < HALVINGS; halving++) {
    const middle = (low + high) / 2;
    if (passes(middle)) high = middle;
    else low = middle;
  }
  return high;
}
