import { addScaled, listOf } from '../shared/numbers.ts';
import type { Participant } from './negotiation.ts';
import type { Contribution } from './roster.ts';

/** The means that stay the same through a negotiation. */
export interface Baseline {
  /** The homes that the means are taken over; one that is fading out counts in part. */
  readonly homes: number;
  /** Net consumption in the horizon − 1 past steps, then in the planned ones. NaN where no home has a value. */
  readonly netKw: number[];
  /** Summed over the silent homes. */
  readonly standInSumKw: Float64Array;
}

export function baselineOf(
  participants: Iterable<Participant>,
  standIns: readonly Contribution[],
  horizon: number,
): Baseline {
  const sumsKw = new Float64Array(2 * horizon - 1);
  const weights = new Float64Array(2 * horizon - 1);
  const add = ({ pastKw, forecastKw }: Omit<Contribution, 'weight'>, weight: number): void => {
    for (let n = 0; n < sumsKw.length; n++) {
      const kw = n < horizon - 1 ? pastKw[n] : forecastKw[n - horizon + 1];
      if (kw === null) continue;
      sumsKw[n] += weight * kw;
      weights[n] += weight;
    }
  };
  const standInSumKw = new Float64Array(horizon);
  for (const { offer } of participants) add(offer, 1);
  for (const standIn of standIns) {
    add(standIn, standIn.weight);
    addScaled(standInSumKw, standIn.demandKw, standIn.weight);
  }
  return { homes: weights[horizon - 1], netKw: listOf(sumsKw.length, (n) => sumsKw[n] / weights[n]), standInSumKw };
}
