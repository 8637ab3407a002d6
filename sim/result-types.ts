// What `--json` prints and the library returns. These fields are a promise; docs/reference/scenarios.md explains them.

/** Summed squared distances in kW²: g from the reference, h from the tube. cost = kappa × g + (1 − kappa) × h. */
export interface Costs {
  g: number;
  h: number;
  cost: number;
}

/** A feeder's limits are totals in kW; `null` where a side is open. */
export interface FeederLimits {
  name: string;
  lowerKw: number | null;
  upperKw: number | null;
}

/** The total under a firm limit in each step of a run, and how far its minutes lay beyond the limit. */
export interface LimitFigures {
  demandKw: number[];
  minutesBeyond: number;
  kwhBeyond: number;
  worstBeyondKw: number;
}

export interface LimitResult extends LimitFigures {
  withoutBatteries: LimitFigures;
  selfConsumption: LimitFigures;
}

export interface PlanResult extends Costs {
  kappa: number;
  /** The cost is proven to be within this of the least possible. */
  gap: number;
  rounds: number;
  demandKw: number[];
  referenceKw: number[];
  homes: { id: string; chargeKw: number[]; dischargeKw: number[]; storedKwh: number[] }[];
  /** Totals. `violationKw` is positive above the upper limit, and negative below the lower. */
  feeders?: (FeederLimits & { demandKw: number[]; violationKw: number[] })[];
  /** Only with a `firmTube`; per home. */
  firm?: { violationKw: number[] };
}

export interface FrontierResult {
  points: (Costs & { kappa: number; gap: number; peakKw: number; tradeOffBound: number | null })[];
  kneeKappa: number | null;
  rounds: number;
}

/** Summed over the homes and the run. Each is left out where it is zero. */
export interface Losses {
  curtailedKwh?: number;
  unservedKwh?: number;
  crossChargedKwh?: number;
}

/** The figures of a run, or of one of its baselines. */
export interface RunFigures extends Costs, Losses {
  /** The highest mean demand per home of any step, and of any minute. */
  peakKw: number;
  minutePeakKw: number;
  /** The mean over the homes that have a battery. */
  cycles: number;
  /** Bought and sold again within a step: the mean per home, over the whole run. */
  resoldKwh: number;
}

export interface HomeResult {
  id: string;
  /** `null` with no tariff. */
  bill: number | null;
  /** Energy discharged, over capacity. */
  cycles: number;
  /** Bought and sold again within a step. */
  resoldKwh: number;
  selfConsumption: Pick<HomeResult, 'bill' | 'cycles' | 'resoldKwh'>;
  /** The compensation for a higher bill and more wear than under self-consumption. */
  payment: number;
}

export interface SimulationResult extends RunFigures {
  kappa: number;
  /** The rms of `demandKw` less `plannedKw`; `null` if no step got a plan. */
  offPlanRmsW: number | null;
  /** The homes' load is constant for this long. */
  intervalSeconds: number;
  withoutBatteries: RunFigures;
  selfConsumption: RunFigures;
  /** The nullable fields are `null` in a step that got no plan. */
  steps: {
    time: string;
    demandKw: number;
    minutePeakKw: number;
    referenceKw: number;
    rounds: number;
    plannedKw: number | null;
    kappa: number | null;
    gap: number | null;
    silent: number | null;
    unconfirmed: number | null;
  }[];
  homes: HomeResult[];
  plannedWasteKwh: number;
  feeders?: (FeederLimits & LimitResult)[];
  /** Only with a `firmTube`; the fleet's total. */
  firm?: LimitResult;
  /** Only with `--wire`. NaN, which JSON shows as `null`, marks a step that the gateway did not report. */
  gateways?: { id: string; outside: boolean; commandedKw: number[]; measuredKw: number[]; rmsErrorKw: number | null }[];
}
