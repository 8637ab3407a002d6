/** What the fleet's mean demand is judged against, step by step. A side with no bound is infinite. */
export interface Goals {
  readonly referenceKw: ArrayLike<number>;
  readonly lowerKw: ArrayLike<number>;
  readonly upperKw: ArrayLike<number>;
}

export interface Score {
  /** Squared distance from the reference, in kW². */
  readonly g: number;
  /** Squared distance from the tube, in kW². */
  readonly h: number;
  readonly cost: number;
}

export function scoreOf(demandKw: ArrayLike<number>, { referenceKw, lowerKw, upperKw }: Goals, kappa: number): Score {
  let g = 0;
  let h = 0;
  for (let n = 0; n < demandKw.length; n++) {
    g += (demandKw[n] - referenceKw[n]) ** 2;
    h += Math.max(lowerKw[n] - demandKw[n], demandKw[n] - upperKw[n], 0) ** 2;
  }
  return { g, h, cost: kappa * g + (1 - kappa) * h };
}

/**
 * The reference for each step after the first `window − 1` of `netKw`: the mean over the window that ends there.
 * NaN marks a step that nobody measured, which is left out.
 */
export function referenceOf(netKw: ArrayLike<number>, window: number): number[] {
  const referenceKw: number[] = [];
  let sum = 0;
  let count = 0;
  const include = (kw: number, sign: number): void => {
    if (Number.isNaN(kw)) return;
    sum += sign * kw;
    count += sign;
  };
  for (let n = 0; n < netKw.length; n++) {
    include(netKw[n], 1);
    if (n >= window) include(netKw[n - window], -1);
    if (n >= window - 1) referenceKw.push(sum / count);
  }
  return referenceKw;
}
