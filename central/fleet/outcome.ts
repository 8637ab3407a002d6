import { roundTo } from '../../shared/numbers.ts';
import type { Frontier } from '../optimiser/frontier.ts';
import type { Objective, Score } from '../optimiser/objective.ts';
import type { Bounds } from '../tube/limit.ts';
import type { CollectedOffers } from './collected-offers.ts';

/** What the homes measured in one step, as means over those that reported. */
export interface Measurement {
  readonly step: number;
  readonly homes: number;
  readonly netKw: number;
  readonly demandKw: number;
  readonly movedKw?: number;
}

/** How a plan stands to a firm limit. A side with no limit is infinite. */
export interface LimitOutcome extends Bounds {
  /** How far the planned demand lies above the limit or, if negative, below it. It is 0 where the limit is kept. */
  readonly violationKw: readonly number[];
}

/** A feeder in a committed plan. Powers are totals, over its homes, the feeders below it and its other load. */
export interface FeederOutcome extends LimitOutcome {
  readonly name: string;
  readonly parent: string | null;
  /** Its homes with a gateway and those of the feeders below, silent ones included. */
  readonly homes: number;
  readonly demandKw: readonly number[];
  /** The forecast with idle batteries. */
  readonly netKw: readonly number[];
  /** The step before the plan's first: by the head meter, or else the homes' sum, with estimates for the missing. */
  readonly measured: { readonly step: number; readonly demandKw: number; readonly netKw: number } | null;
  /**
   * The head meter. While it has `failed`, the other load is forecast from what it measured before. While it is
   * `unknown` there is no such forecast, and the limit covers only the homes with a gateway.
   */
  readonly meter: { readonly id: string; readonly state: 'measuring' | 'failed' | 'unknown' } | null;
}

/** A committed plan. Powers are means per home. */
export interface StepOutcome extends Score {
  readonly step: number;
  /** The configured kappa, or the one chosen to meet `maxViolation`. */
  readonly kappa: number;
  readonly rounds: number;
  /** The cost, including the households' own costs, is proven to be within this of the optimum. */
  readonly gap: number;
  /** Set if the gap came out negative. Some reply was then false, and `gap` is not proven. */
  readonly gapError?: string;
  readonly demandKw: readonly number[];
  /** The forecast of net consumption, which is the demand with idle batteries. */
  readonly netKw: readonly number[];
  readonly objective: Objective;
  /** The homes counted, silent ones included. */
  readonly homes: number;
  readonly gateways: number;
  /** The measurement of the step before this plan's first. */
  readonly measured: Measurement | null;
  /** Members that made no offer. Their demand was estimated from their last one. */
  readonly silent: readonly string[];
  /** Gateways that did not confirm their commit, and so may not follow the plan. */
  readonly unconfirmed: readonly string[];
  /** The homes behind `unconfirmed`: of an aggregator, only those that did not confirm. */
  readonly unconfirmedHomes: number;
  readonly setAside: readonly string[];
  /** In the policy's order. Left out if there are none. */
  readonly feeders?: readonly FeederOutcome[];
  /** The whole fleet's firm limit, per home, if it has one. */
  readonly firm?: LimitOutcome;
  /** Aggregators that did not split their shard, so that its homes were not counted on the feeders that list them. */
  readonly unsplit?: readonly string[];
}

/** What the fleet could do from the next step on. */
export interface Survey extends Frontier {
  readonly step: number;
  readonly rounds: number;
  /** The range of mean demand that the batteries could reach in that step, within the firm limits. */
  readonly room: { readonly lowestKw: number; readonly highestKw: number };
}

export function measurementOf({ negotiation }: CollectedOffers): Measurement | null {
  const step = negotiation.params.step - 1;
  let [homes, netKw, demandKw, movedKw] = [0, 0, 0, 0];
  for (const { offer } of negotiation.homes) {
    if (offer.measured?.step !== step) continue;
    const measuredHomes = Math.min(offer.measured.homes ?? offer.homes, offer.homes);
    homes += measuredHomes;
    netKw += measuredHomes * offer.measured.netKw;
    demandKw += measuredHomes * offer.measured.demandKw;
    movedKw += measuredHomes * (offer.measured.movedKw ?? 0);
  }
  if (homes === 0) return null;
  return {
    step,
    homes,
    netKw: netKw / homes,
    demandKw: demandKw / homes,
    ...(movedKw && { movedKw: movedKw / homes }),
  };
}

/** An outcome in one line of a log. */
export function summaryOf(outcome: StepOutcome): object {
  const { step, gateways, rounds, silent, unconfirmed, setAside } = outcome;
  return {
    step,
    gateways,
    silent: silent.length,
    unconfirmed: unconfirmed.length,
    setAside: setAside.length,
    rounds,
    kappa: roundTo(outcome.kappa, 4),
    netKw: roundTo(outcome.netKw[0], 3),
    demandKw: roundTo(outcome.demandKw[0], 3),
    referenceKw: roundTo(outcome.objective.referenceKw[0], 3),
    cost: roundTo(outcome.cost, 4),
    gap: roundTo(outcome.gap, 4),
  };
}
