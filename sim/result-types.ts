// What `--json` prints and the library returns. These fields are a promise; docs/reference/scenarios.md explains them.

/** Summed squared distances in kW²: g from the reference, h from the tube. cost = kappa × g + (1 − kappa) × h. */
export interface Costs {
  g: number;
  h: number;
  cost: number;
}

export interface PlanResult extends Costs {
  kappa: number;
  /** The cost is proven to be within this of the least possible. */
  gap: number;
  rounds: number;
  demandKw: number[];
  referenceKw: number[];
  homes: { id: string; chargeKw: number[]; dischargeKw: number[]; storedKwh: number[] }[];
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

export interface SimulationResult extends Costs, Losses {
  peakKw: number;
  kappa: number;
  withoutBatteries: Costs & Losses & { peakKw: number };
  selfConsumption: Costs & Losses & { peakKw: number };
  /** The nullable fields are `null` in a step that got no plan. */
  steps: {
    time: string;
    demandKw: number;
    referenceKw: number;
    rounds: number;
    plannedKw: number | null;
    kappa: number | null;
    gap: number | null;
    silent: number | null;
    unconfirmed: number | null;
  }[];
  homes: {
    id: string;
    bill: number | null;
    cycles: number;
    selfConsumption: { bill: number | null; cycles: number };
    payment: number;
  }[];
  plannedWasteKwh: number;
  /** Only with `--wire`. NaN, which JSON shows as `null`, marks a step that the gateway did not report. */
  gateways?: { id: string; outside: boolean; commandedKw: number[]; measuredKw: number[]; rmsErrorKw: number | null }[];
}
