import type { Survey } from '../central/outcome.ts';
import type { FleetPlan } from './open-loop.ts';
import { timeOf } from './report/over-time.ts';
import type { Course, Run } from './run-summary.ts';
import type { Scenario } from './scenario.ts';
import { trackingErrorOf } from './tracking.ts';

// What `--json` prints and the library returns. These fields are a promise; docs/scenarios.md explains them.

/** Sums of squares in kW²: g from the reference, h from the tube, and cost = kappa × g + (1 − kappa) × h. */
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

export interface SimulationResult extends Costs {
  peakKw: number;
  kappa: number;
  withoutBatteries: Costs & { peakKw: number };
  selfConsumption: Costs & { peakKw: number };
  /** The fields that may be `null` are so in a step that got no plan. */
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
  /** Only with `--wire`. NaN, which JSON shows as `null`, stands where nothing was heard. */
  gateways?: { id: string; outside: boolean; commandedKw: number[]; measuredKw: number[]; rmsErrorKw: number | null }[];
}

export function planDocumentOf({ g, h, cost, kappa, gap, rounds, demandKw, goals, homes }: FleetPlan): PlanResult {
  return {
    g,
    h,
    cost,
    kappa,
    gap,
    rounds,
    demandKw: [...demandKw],
    referenceKw: Array.from(goals.referenceKw),
    homes: homes.map(({ id, chargeKw, dischargeKw, storedKwh }) => ({
      id,
      chargeKw: [...chargeKw],
      dischargeKw: [...dischargeKw],
      storedKwh: [...storedKwh],
    })),
  };
}

export function frontierDocumentOf({ points, kneeKappa, rounds }: Survey): FrontierResult {
  return { points: [...points], kneeKappa, rounds };
}

export function runDocumentOf(scenario: Scenario, run: Run): SimulationResult {
  const figuresOf = ({ g, h, cost, peakKw }: Course): SimulationResult['withoutBatteries'] => ({ g, h, cost, peakKw });
  const gateways = run.tracks.map((track) => ({
    id: track.gateway,
    outside: track.outside,
    commandedKw: track.commandedKw.slice(0, run.steps.length),
    measuredKw: track.measuredKw.slice(0, run.steps.length),
    rmsErrorKw: trackingErrorOf(track)?.rmsKw ?? null,
  }));
  return {
    ...figuresOf(run.coordinated),
    kappa: run.kappa,
    withoutBatteries: figuresOf(run.withoutBatteries),
    selfConsumption: figuresOf(run.selfConsumption),
    steps: run.steps.map((step, n) => ({
      time: timeOf(scenario, n),
      demandKw: run.coordinated.demandKw[n],
      referenceKw: run.goals.referenceKw[n],
      ...(step ?? { rounds: 0, plannedKw: null, kappa: null, gap: null, silent: null, unconfirmed: null }),
    })),
    homes: [...run.homes],
    plannedWasteKwh: run.plannedWasteKwh,
    ...(gateways.length > 0 && { gateways }),
  };
}
