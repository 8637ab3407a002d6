import { departureLeftAfter } from '../../shared/forecast/fade.ts';
import { clamp, dot } from '../../shared/numbers.ts';
import type { TimeSteps } from '../../shared/time/steps.ts';
import { RidgeRegression } from './regression.ts';

/** The assumed fade weighs as much as this many days of evidence. */
const PRIOR_DAYS = 3;
/** A share learned from small residuals must not multiply a large one. */
const [LEAST_SHARE, MOST_SHARE] = [-0.5, 1.5];
/** The time constant over which residuals count as recent. */
const RECENT_HOURS = 2;
const MOST_VOLATILITY = 3;
/** Keeps ratios finite for a fleet that is forecast without error. */
const ONE_WATT_KW = 0.001;

/** What usual load and weather left unexplained in a step. */
export interface Residual {
  readonly kw: number;
  /** The root mean square of the residuals at this time on earlier days. */
  readonly spreadKw: number;
}

/** Running means up to a step. */
interface Means {
  readonly spreadKw: number;
  /** The recent squares of the residuals above zero, of those below, and of the spread. */
  readonly aboveKw2: number;
  readonly belowKw2: number;
  readonly spreadKw2: number;
}

/** What a residual says about the steps after it. `ahead` is 1 for the next step. */
export interface Outlook {
  carriedKw(ahead: number, spreadKw: number): number;
  /** The size of recent residuals above zero, and of those below, where 1 is usual. */
  readonly volatility: { readonly above: number; readonly below: number };
}

/**
 * Learns the share of a residual that is left some steps later, up to a day. It is larger at times of day when the
 * load is less certain: a warm noon says much about the evening, and little about the night.
 */
export class ResidualModel {
  private readonly byLead: RidgeRegression[];
  /** The residuals of the last day, latest first, with 0 for a step that has none. */
  private readonly pastKw: Float64Array;
  /** By lead: the share that is left if nothing has been learned. */
  private readonly assumedShares: Float64Array;
  private lastStep = -Infinity;
  private means: Means = { spreadKw: 0, aboveKw2: 0, belowKw2: 0, spreadKw2: 0 };
  private squaresKw2 = 0;
  private count = 0;

  constructor(private readonly timeSteps: TimeSteps) {
    this.pastKw = new Float64Array(Math.ceil(timeSteps.perDay));
    this.byLead = Array.from(this.pastKw, () => new RidgeRegression(2));
    this.assumedShares = this.pastKw.map((_, back) => departureLeftAfter((back + 1) * timeSteps.hours));
  }

  learn(step: number, residual: Residual, weight: number): void {
    const { pastKw } = this;
    const gap = step > this.lastStep ? Math.min(step - this.lastStep - 1, pastKw.length) : pastKw.length;
    pastKw.copyWithin(gap, 0).fill(0, 0, gap);
    this.means = this.meansWith(residual);
    const relativeSpread = relativeSpreadOf(residual.spreadKw, this.means);
    const inputs = [0, 0];
    for (let back = 0; back < pastKw.length; back++) {
      inputs[0] = pastKw[back];
      inputs[1] = pastKw[back] * relativeSpread;
      this.byLead[back].add(inputs, residual.kw - this.assumedShares[back] * pastKw[back], weight);
    }
    pastKw.copyWithin(1, 0)[0] = residual.kw;
    this.lastStep = step;
    this.squaresKw2 += weight * residual.kw ** 2;
    this.count += weight;
  }

  /** Updates the shares, and then multiplies the weight of all that was learned. */
  refit(keptShare: number): void {
    const penalty = PRIOR_DAYS * this.timeSteps.perDay * ((this.squaresKw2 / this.count || 0) + ONE_WATT_KW ** 2);
    for (const regression of this.byLead) {
      regression.solve(penalty);
      regression.forget(keptShare);
    }
    this.squaresKw2 *= keptShare;
    this.count *= keptShare;
  }

  /** `latest` is of the step after the last one learned, and is not kept: that step is still running. */
  outlookAfter(latest: Residual): Outlook {
    const means = this.meansWith(latest);
    // Each side usually holds half of the squares.
    const volatilityOf = (kw2: number): number =>
      Math.min(Math.sqrt((2 * kw2) / (means.spreadKw2 + ONE_WATT_KW ** 2)), MOST_VOLATILITY);
    return {
      carriedKw: (ahead: number, spreadKw: number): number => {
        const learned = dot(this.byLead[ahead - 1]?.coefficients ?? [], [1, relativeSpreadOf(spreadKw, means)]);
        return latest.kw * clamp(departureLeftAfter(ahead * this.timeSteps.hours) + learned, LEAST_SHARE, MOST_SHARE);
      },
      volatility: { above: volatilityOf(means.aboveKw2), below: volatilityOf(means.belowKw2) },
    };
  }

  private meansWith({ kw, spreadKw }: Residual): Means {
    const { means } = this;
    const moved = (mean: number, value: number, hours: number): number =>
      value + (mean - value) * Math.exp(-this.timeSteps.hours / hours);
    return {
      spreadKw: moved(means.spreadKw || spreadKw, spreadKw, 24),
      aboveKw2: moved(means.aboveKw2, Math.max(kw, 0) ** 2, RECENT_HOURS),
      belowKw2: moved(means.belowKw2, Math.min(kw, 0) ** 2, RECENT_HOURS),
      spreadKw2: moved(means.spreadKw2, spreadKw ** 2, RECENT_HOURS),
    };
  }
}

/** How much less certain than the day's mean a step is, from −1 up. */
function relativeSpreadOf(spreadKw: number, means: Means): number {
  return Math.min((spreadKw - means.spreadKw) / (means.spreadKw + ONE_WATT_KW), MOST_VOLATILITY);
}
