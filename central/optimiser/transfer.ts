import type { Pricing } from '../../shared/protocol/messages.ts';
import type { Trail } from './accuracy.ts';
import type { RoundMeans } from './means.ts';
import { curvatureAt, demandAtPrice, marginalCost, type Objective } from './objective.ts';

/** The rounds of one transfer. Their step size falls geometrically from the first to the last. */
export const TRANSFER_ROUNDS = 15;
const [FIRST_STEP, LAST_STEP] = [400, 10];
/** ADMM's change of price suits a fleet that is all free to move. While a step's residual keeps its sign, it is not. */
const GAIN = { least: 1.2, growth: 2, most: 8 };
/** Before this many rounds, a plan that is about to converge cannot be told from one that is not. */
const ROUNDS_BEFORE = 8;
/** An error in the price explains a gap of up to this share of size × Σ |its change in two rounds|. */
const GAP_OF_PRICE_ERROR = 0.01;
/** A gap that falls to less than this share in four rounds is closing fast enough. */
const GAP_LEFT = 0.25;

/**
 * Rounds of ADMM with a dual and a small penalty, which move work between batteries far faster than a line search
 * allows. The cost rises before it falls; see docs/design/method.md.
 */
export class Transfer {
  private round = 0;
  private price: number[];
  private readonly curvature: readonly number[];
  private readonly gains: number[];
  private readonly residualsKw: number[];

  constructor(
    demandKw: readonly number[],
    private readonly objective: Objective,
    private readonly kappa: number,
  ) {
    this.price = demandKw.map((kw, n) => marginalCost(kw, n, objective, kappa));
    this.curvature = demandKw.map((kw, n) => curvatureAt(kw, n, objective, kappa));
    this.gains = demandKw.map(() => GAIN.least);
    this.residualsKw = demandKw.map(() => 0);
  }

  get isOver(): boolean {
    return this.round >= TRANSFER_ROUNDS;
  }

  /** The next round's price, and its penalty as the stiffness. */
  get pricing(): Pricing {
    const size = FIRST_STEP * (LAST_STEP / FIRST_STEP) ** (this.round / TRANSFER_ROUNDS);
    return { price: this.price, stiffness: this.curvature.map((curvature) => curvature / size) };
  }

  /** Moves the price to where the demand that it asks for would be met, if the homes went on as they just did. */
  record({ planKw, proposalKw }: RoundMeans): void {
    const { objective, kappa, gains, residualsKw } = this;
    const { stiffness } = this.pricing;
    this.price = this.price.map((price, n) => {
      const askedKw = demandAtPrice(price, n, objective, kappa);
      const residualKw = 2 * proposalKw[n] - planKw[n] - askedKw;
      gains[n] = residualKw * residualsKw[n] > 0 ? Math.min(GAIN.growth * gains[n], GAIN.most) : GAIN.least;
      residualsKw[n] = residualKw;
      return price + residualKw / (1 / curvatureAt(askedKw, n, objective, kappa) + 1 / (gains[n] * stiffness[n]));
    });
    this.round++;
  }
}

/** Whether the gap stays large while the price hardly moves, which shows that work is on the wrong batteries. */
export function needsTransfer(trail: Trail, sizeKw: number, objective: Objective, kappa: number): boolean {
  const rounds = trail.length - 1;
  // The threshold is for a short round and then a long one.
  if (rounds < ROUNDS_BEFORE || rounds % 2 === 1) return false;
  const priceAt = (round: number, n: number): number => marginalCost(trail[round].demandKw[n], n, objective, kappa);
  const change = trail[0].demandKw.reduce(
    (sum, _, n) => sum + Math.abs(priceAt(rounds, n) - priceAt(rounds - 2, n)),
    0,
  );
  return trail[rounds].gap() > Math.max(GAP_OF_PRICE_ERROR * sizeKw * change, GAP_LEFT * trail[rounds - 4].gap());
}
