import { DAYS_BACK, SimilarDays } from '../../shared/forecast/similar-days.ts';
import { clamp, dot } from '../../shared/numbers.ts';
import { RidgeRegression } from './regression.ts';
import { ResidualModel } from './residuals.ts';
import { type Conditions, conditionsAt, type Place, SIGNALS, UTC } from './signals.ts';

/** What was learned loses weight with this time constant, counted in days that were measured. */
const MEMORY_DAYS = 120;
/** "No answer to a signal" weighs as much as this many hours in which that signal was off its usual value by 1. */
const PRIOR_HOURS = 0.5;
/** The response counts once it has come true for about this much: 0.1 kW over a day. */
const PRIOR_KW2_HOURS = 0.24;
/** A day says nothing about a fleet whose number of homes differs by this share. */
const MOST_CHANGE_OF_HOMES = 0.3;

const INPUTS = 3 * SIGNALS;

/** The fleet's mean net consumption in one step. */
export interface Reading {
  readonly step: number;
  readonly homes: number;
  readonly netKw: number;
}

export interface StepForecast {
  readonly netKw: number;
  /** The size of the residuals at this time on earlier days. */
  readonly spreadKw: number;
  /** From 0 to 1: how much of the last four weeks was measured at this time, on a fleet of this size. */
  readonly familiarity: number;
}

export interface LoadForecast {
  readonly steps: readonly StepForecast[];
  /** The size of recent residuals above zero, and of those below, where 1 is usual. */
  readonly volatility: { readonly above: number; readonly below: number };
}

interface PastStep extends Reading {
  readonly conditions: Conditions;
  readonly residualKw: number;
}

/** A step's load from earlier days and its conditions alone. */
interface Estimate extends StepForecast {
  readonly usualKw: number;
  /** What the regression makes of the inputs. */
  readonly responseKw: number;
  /** Each signal less its usual value, times each shape over the day. */
  readonly inputs: readonly number[];
}

/**
 * The fleet's mean load: its usual value, plus its answer to weather and weekend, plus what is left of the latest
 * residual (docs/design/forecast.md). The model depends on nothing but the readings and the weather that it was given,
 * so giving them again restores it.
 */
export class LoadModel {
  /** The last step that was learned. */
  lastStep = -Infinity;
  private readonly past: (PastStep | undefined)[];
  private readonly response = new RidgeRegression(INPUTS);
  /** How much of the response came true on days that it was not yet fitted to. Chance fits come to nothing here. */
  private readonly proof = new RidgeRegression(1);
  private readonly residuals: ResidualModel;
  /** A buffer of `estimate`. */
  private readonly departures = new Float64Array(SIGNALS);

  constructor(private readonly place: Place) {
    const { timeSteps } = place;
    this.past = new Array(Math.ceil((DAYS_BACK + 2) * timeSteps.perDay)).fill(undefined);
    this.residuals = new ResidualModel(timeSteps);
  }

  /** Takes a step that has ended. */
  learn(reading: Reading): void {
    const { step, netKw } = reading;
    const { timeSteps } = this.place;
    if (Math.floor(step / timeSteps.perDay) !== Math.floor(this.lastStep / timeSteps.perDay)) this.refit();
    this.lastStep = step;
    const { estimate, residualKw } = this.remember(reading, this.similarDays(step + 1, 0));
    const { inputs, usualKw, responseKw, spreadKw, familiarity } = estimate;
    if (familiarity === 0) return;
    this.response.add(inputs, netKw - usualKw, familiarity * timeSteps.hours);
    this.proof.add([responseKw], netKw - usualKw, familiarity * timeSteps.hours);
    this.residuals.learn(step, { kw: residualKw, spreadKw }, familiarity);
  }

  /** The steps after `latest`, which is the running step as far as it has been measured. */
  forecast(latest: Reading, horizon: number): LoadForecast {
    const similarDays = this.similarDays(latest.step + 1, horizon);
    const now = this.remember(latest, similarDays);
    const outlook = this.residuals.outlookAfter({ kw: now.residualKw, spreadKw: now.estimate.spreadKw });
    let { conditions } = now;
    const steps: StepForecast[] = [];
    for (let ahead = 1; ahead <= horizon; ahead++) {
      conditions = conditionsAt(this.place, latest.step + ahead, conditions.smoothedC);
      const { netKw, spreadKw, familiarity } = this.estimate(conditions, latest.homes, similarDays, ahead);
      steps.push({
        netKw: netKw + outlook.carriedKw(ahead, spreadKw),
        spreadKw,
        familiarity: Math.min(familiarity, now.estimate.familiarity),
      });
    }
    return { steps, volatility: outlook.volatility };
  }

  private refit(): void {
    const keptShare = Math.exp(-1 / MEMORY_DAYS);
    this.response.solve(PRIOR_HOURS);
    this.response.forget(keptShare);
    this.proof.solve(PRIOR_KW2_HOURS);
    this.proof.forget(keptShare);
    this.residuals.refit(keptShare);
  }

  private remember(
    reading: Reading,
    similarDays: SimilarDays,
  ): { estimate: Estimate; residualKw: number; conditions: Conditions } {
    const { step, homes, netKw } = reading;
    const conditions = conditionsAt(this.place, step, this.pastAt(step - 1)?.conditions.smoothedC ?? Number.NaN);
    const estimate = this.estimate(conditions, homes, similarDays, 0);
    const residualKw = estimate.familiarity > 0 ? netKw - estimate.netKw : 0;
    this.past[step % this.past.length] = { step, homes, netKw, conditions, residualKw };
    return { estimate, residualKw, conditions };
  }

  private estimate({ signals, dayShape }: Conditions, homes: number, similarDays: SimilarDays, row: number): Estimate {
    const departures = this.departures.fill(0);
    // With no weather, most signals are unknown.
    const firstKnown = signals.findIndex((signal) => !Number.isNaN(signal));
    let fullWeight = 0;
    let weightSum = 0;
    let kwSum = 0;
    let squaresKw2 = 0;
    for (let at = row * DAYS_BACK; at < (row + 1) * DAYS_BACK; at++) {
      fullWeight += similarDays.weights[at];
      const day = this.pastAt(similarDays.steps[at]);
      if (!day) continue;
      const weight = similarDays.weights[at] * likenessOf(day.homes, homes);
      weightSum += weight;
      kwSum += weight * day.netKw;
      squaresKw2 += weight * day.residualKw ** 2;
      // Where either day's weather is unknown, the two count as alike.
      const daySignals = day.conditions.signals;
      for (let n = firstKnown; n < SIGNALS; n++) {
        const departure = signals[n] - daySignals[n];
        if (!Number.isNaN(departure)) departures[n] += weight * departure;
      }
    }
    const perWeight = weightSum > 0 ? 1 / weightSum : 0;
    const inputs: number[] = [];
    for (const shape of dayShape) for (let n = 0; n < SIGNALS; n++) inputs.push(perWeight * departures[n] * shape);
    const responseKw = dot(inputs, this.response.coefficients);
    return {
      responseKw,
      usualKw: perWeight * kwSum,
      netKw: perWeight * kwSum + responseKw * clamp(this.proof.coefficients[0], 0, 1),
      spreadKw: Math.sqrt(perWeight * squaresKw2),
      familiarity: weightSum / fullWeight,
      inputs,
    };
  }

  private pastAt(step: number): PastStep | undefined {
    const pastStep = this.past[step % this.past.length];
    return pastStep?.step === step ? pastStep : undefined;
  }

  private similarDays(firstStep: number, horizon: number): SimilarDays {
    return SimilarDays.of(this.place.zone ?? UTC, this.place.timeSteps, firstStep, horizon);
  }
}

/** From 0 to 1. The squared error of a mean grows with the square of the share of homes that changed. */
function likenessOf(homes: number, otherHomes: number): number {
  const change = (homes - otherHomes) / Math.max(homes, otherHomes);
  return Math.max(0, 1 - (change / MOST_CHANGE_OF_HOMES) ** 2);
}
