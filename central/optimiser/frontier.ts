import { listOf } from '../../shared/numbers.ts';
import type { Accuracy } from './accuracy.ts';
import type { Score } from './objective.ts';
import type { Optimiser } from './optimiser.ts';

export const DEFAULT_KAPPAS: readonly number[] = [0.01, 0.99, ...listOf(21, (n) => n / 20)].sort((a, b) => a - b);

export interface FrontierPoint extends Score {
  readonly kappa: number;
  readonly gap: number;
  readonly peakKw: number;
  /** The best ratio of gain in g or h to loss in the other, over moves to any other point. */
  readonly tradeOffBound: number | null;
}

export interface Frontier {
  readonly points: readonly FrontierPoint[];
  /** Where the frontier bends most; `null` if it is straight or a single point. */
  readonly kneeKappa: number | null;
  /** False if the rounds ran out. Each point is then still a feasible plan with a valid gap. */
  readonly complete: boolean;
}

/** Differences in g or h below this are within the solver's tolerance. */
const SAME_KW2 = 1e-5;

/** Visits the kappas from the highest down, each starting from the last one's plan. Points come in the order given. */
export async function sweepFrontier(
  optimiser: Optimiser,
  kappas: readonly number[],
  accuracy: Accuracy,
): Promise<Frontier> {
  const found = new Map<number, Omit<FrontierPoint, 'tradeOffBound'>>();
  let complete = true;
  for (const kappa of [...new Set(kappas)].sort((a, b) => b - a)) {
    if (!(await optimiser.converge(kappa, accuracy))) complete = false;
    const { g, h, cost, gap, demandKw } = optimiser.progress(kappa);
    found.set(kappa, { kappa, g, h, cost, gap, peakKw: Math.max(...demandKw) });
  }
  const all = [...found.values()];
  // With the households' costs as a third objective, g and h need not trade against each other at all.
  const isTradeOff = !optimiser.hasOwnCosts;
  const points = kappas
    .flatMap((kappa) => found.get(kappa) ?? [])
    .map((point) => ({ ...point, tradeOffBound: isTradeOff ? tradeOffBound(point, all) : null }));
  return { points, kneeKappa: isTradeOff ? kneeOf(all) : null, complete };
}

type Point = Pick<FrontierPoint, 'kappa' | 'g' | 'h'>;

/** Geoffrion's bound over the sampled points. The two ends have none, and nor has a frontier of one point. */
export function tradeOffBound({ kappa, g, h }: Point, others: readonly Point[]): number | null {
  const ratios = others.flatMap((other) => {
    const [gainG, gainH] = [g - other.g, h - other.h];
    const isTrade = gainG * gainH < 0 && Math.max(Math.abs(gainG), Math.abs(gainH)) > SAME_KW2;
    return isTrade ? Math.max(gainG, gainH) / -Math.min(gainG, gainH) : [];
  });
  if (kappa === 0 || kappa === 1 || ratios.length === 0) return null;
  // The exact optimum cannot exceed this; a ratio of two tiny differences can.
  return Math.min(Math.max(...ratios), Math.max(kappa / (1 - kappa), (1 - kappa) / kappa));
}

/** The point furthest from the line between the two ends, with g and h each scaled to its range. */
export function kneeOf(points: readonly Point[]): number | null {
  const [gs, hs] = [points.map(({ g }) => g), points.map(({ h }) => h)];
  const [leastG, leastH] = [Math.min(...gs), Math.min(...hs)];
  const [rangeG, rangeH] = [Math.max(...gs) - leastG, Math.max(...hs) - leastH];
  if (Math.min(rangeG, rangeH) <= SAME_KW2) return null;
  const depthOf = ({ g, h }: Point): number => 1 - (g - leastG) / rangeG - (h - leastH) / rangeH;
  const knee = points.reduce((best, point) => (depthOf(point) > depthOf(best) ? point : best));
  return depthOf(knee) > 0.001 ? knee.kappa : null;
}
