import { clamp } from '../../shared/numbers.ts';
import type { Accuracy } from './accuracy.ts';
import { scoreOf } from './objective.ts';
import { LEAST_KAPPA, type Optimiser } from './optimiser.ts';

/** A kappa, or the rule "the flattest demand whose tube violation h stays under this many kW²". */
export type Preference = number | { readonly maxViolation: number };

export function describePreference(preference: Preference): string {
  return typeof preference === 'number' ? `kappa ${preference}` : `tube violation under ${preference.maxViolation} kW²`;
}

/** A violation below this, 1 W in one step, counts as none. */
const NO_VIOLATION = 1e-6;
const MOST_ODDS = Math.log((1 - LEAST_KAPPA) / LEAST_KAPPA);

/** Brings the fleet's plan to the preferred point of the frontier, and returns that point's kappa. */
export async function solveFor(
  optimiser: Optimiser,
  preference: Preference,
  accuracy: Accuracy,
  lastKappa = 0.5,
): Promise<number> {
  // The search for kappa compares the violations of its probes, so each must be exact, whatever the forecast's error.
  if (typeof preference !== 'number')
    return keepUnder(preference.maxViolation, optimiser, { ...accuracy, forecastErrorKw: 0 }, lastKappa);
  await optimiser.converge(preference, accuracy);
  return preference;
}

interface Probe {
  /** log(kappa / (1 − kappa)), against which log h rises with a slope of 2 at most. */
  readonly odds: number;
  /** log(h / aim) */
  readonly miss: number;
}

/**
 * Finds the kappa at which h meets the limit. h never falls as kappa rises, so this is a root search: secant steps,
 * kept inside the bracket once there is one.
 */
async function keepUnder(limit: number, optimiser: Optimiser, accuracy: Accuracy, firstKappa: number): Promise<number> {
  const most = Math.max(limit, NO_VIOLATION);
  const aim = most * (1 - accuracy.ruleShare / 2);
  let odds = limit === 0 ? -MOST_ODDS : clamp(Math.log(firstKappa / (1 - firstKappa)), -MOST_ODDS, MOST_ODDS);
  let last: Probe | undefined;
  let [under, over] = [-Infinity, Infinity];
  for (;;) {
    const kappa = Math.abs(odds) >= MOST_ODDS ? Number(odds > 0) : 1 / (1 + Math.exp(-odds));
    const isSettled = await optimiser.converge(kappa, accuracy);
    const { h } = scoreOf(optimiser.best.demandKw, optimiser.objective, kappa);
    const isUnder = h <= most;
    const isDone = isUnder ? kappa === 1 || h >= most * (1 - accuracy.ruleShare) || over - odds < 1e-3 : kappa === 0;
    if (isDone || !isSettled) return kappa;

    const miss = Math.log(Math.max(h, aim / 1000) / aim);
    // h is inexact, so the bracket can collapse with h still over the limit. Reopen its lower end then.
    if (isUnder) under = odds;
    else [under, over] = [odds - under < 1e-3 ? -Infinity : under, odds];
    const slope = last ? clamp((miss - last.miss) / (odds - last.odds), 1e-3, 2) : 1;
    const guess = odds - miss / slope;
    const margin = (over - under) / 20;
    last = { odds, miss };
    odds = Number.isFinite(margin) ? clamp(guess, under + margin, over - margin) : clamp(guess, odds - 5, odds + 5);
    odds = clamp(odds, -MOST_ODDS, MOST_ODDS);
  }
}
