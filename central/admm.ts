import { addScaled, dot, listOf } from '../shared/numbers.ts';
import type { Baseline } from './fleet-sums.ts';
import { type Goals, scoreOf } from './goals.ts';
import type { Negotiation } from './negotiation.ts';

const PENALTY = 0.3;
const TOLERANCE_KW = 1e-4;

export interface Solution {
  readonly demandKw: number[];
  readonly gap: number;
  readonly price: number[];
}

export async function solve(
  negotiation: Negotiation,
  baseline: Baseline,
  goals: Goals,
  kappa: number,
  startPrice: readonly number[],
  goOn: () => boolean,
): Promise<Solution> {
  const { homes, standInSumKw } = baseline;
  const horizon = standInSumKw.length;
  const meanKw = (): number[] => {
    const sum = standInSumKw.slice();
    for (const { demandKw } of negotiation.participants.values()) addScaled(sum, demandKw, 1);
    return listOf(horizon, (n) => sum[n] / homes);
  };
  let share = 0;
  for (const { offer } of negotiation.participants.values())
    share += offer.sizeClass === null ? 0 : 2 ** offer.sizeClass / homes;
  const aim = (n: number, price: number, penalty: number, atKw: number): number => {
    const pull = 2 * kappa * goals.referenceKw[n] + price + penalty * atKw;
    const free = pull / (2 * kappa + penalty);
    const bound = Math.min(Math.max(free, goals.lowerKw[n]), goals.upperKw[n]);
    return bound === free ? free : (pull + 2 * (1 - kappa) * bound) / (2 + penalty);
  };
  let demandKw = meanKw();
  let price = listOf(horizon, (n) => startPrice[n] ?? 0);
  let bound = 0;
  while (share > 0 && goOn()) {
    const before = demandKw;
    const aimKw = listOf(horizon, (n) => aim(n, price[n], PENALTY, before[n]));
    price = listOf(horizon, (n) => price[n] + PENALTY * (before[n] - aimKw[n]));
    await negotiation.exchange({
      price,
      shiftKw: listOf(horizon, (n) => (before[n] - aimKw[n] + price[n] / PENALTY) / share),
    });
    demandKw = meanKw();
    let least = dot(price, standInSumKw);
    for (const { reply, offer, demandKw } of negotiation.participants.values()) {
      least +=
        offer.sizeClass === null
          ? dot(price, demandKw)
          : reply?.round === negotiation.round
            ? reply.leastCost
            : -Infinity;
    }
    bound = Math.max(bound, scoreOf(aimKw, goals, kappa).cost - dot(price, aimKw) + least / homes);
    if (demandKw.every((kw, n) => Math.abs(kw - aimKw[n]) < TOLERANCE_KW && Math.abs(kw - before[n]) < TOLERANCE_KW))
      break;
  }
  return { demandKw, price, gap: share > 0 ? Math.max(0, scoreOf(demandKw, goals, kappa).cost - bound) : 0 };
}
