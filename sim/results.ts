import type { Survey } from '../central/fleet/outcome.ts';
import type {
  FeederLimits,
  FrontierResult,
  LimitFigures,
  LimitResult,
  PlanResult,
  RunFigures,
  SimulationResult,
} from './result-types.ts';
import { type Scenario, timeOf } from './scenario/scenario.ts';
import type { FleetPlan } from './studies/open-loop.ts';
import { minutePeakIn, type Run, type Trajectory } from './studies/run-summary.ts';
import { trackingErrorOf } from './studies/tracking.ts';

export function planDocumentOf(plan: FleetPlan): PlanResult {
  const { g, h, cost, kappa, gap, rounds, demandKw, objective, homes, feeders, firm } = plan;
  return {
    g,
    h,
    cost,
    kappa,
    gap,
    rounds,
    demandKw: [...demandKw],
    referenceKw: Array.from(objective.referenceKw),
    homes: homes.map(({ id, chargeKw, dischargeKw, storedKwh }) => ({
      id,
      chargeKw: [...chargeKw],
      dischargeKw: [...dischargeKw],
      storedKwh: [...storedKwh],
    })),
    ...(feeders && {
      feeders: feeders.map((feeder) => ({
        ...limitsOf(feeder.name, feeder.lowerKw[0], feeder.upperKw[0]),
        demandKw: [...feeder.demandKw],
        violationKw: [...feeder.violationKw],
      })),
    }),
    ...(firm && { firm: { violationKw: [...firm.violationKw] } }),
  };
}

function limitsOf(name: string, lowerKw: number, upperKw: number): FeederLimits {
  return { name, lowerKw: lowerKw > -Infinity ? lowerKw : null, upperKw: upperKw < Infinity ? upperKw : null };
}

function limitResultsOf({ feeders }: Scenario, run: Run): Pick<SimulationResult, 'feeders' | 'firm'> {
  const resultOf = (pick: (trajectory: Trajectory) => LimitFigures): LimitResult => ({
    ...pick(run.coordinated),
    withoutBatteries: pick(run.withoutBatteries),
    selfConsumption: pick(run.selfConsumption),
  });
  const results = feeders.map(({ name, lowerKw, upperKw }, at) => ({
    ...limitsOf(name, lowerKw, upperKw),
    ...resultOf((trajectory) => trajectory.feeders[at]),
  }));
  const { firm } = run.coordinated;
  return {
    ...(results.length > 0 && { feeders: results }),
    ...(firm && { firm: resultOf((trajectory) => trajectory.firm ?? firm) }),
  };
}

export function frontierDocumentOf({ points, kneeKappa, rounds }: Survey): FrontierResult {
  return { points: [...points], kneeKappa, rounds };
}

export function runDocumentOf(scenario: Scenario, run: Run): SimulationResult {
  const figuresOf = ({ g, h, cost, peakKw, minutePeakKw, cycles, resoldKwh, losses }: Trajectory): RunFigures => ({
    g,
    h,
    cost,
    peakKw,
    minutePeakKw,
    cycles,
    resoldKwh,
    ...losses,
  });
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
    offPlanRmsW: run.offPlanRmsKw === null ? null : 1000 * run.offPlanRmsKw,
    intervalSeconds: scenario.intervalMs / 1000,
    withoutBatteries: figuresOf(run.withoutBatteries),
    selfConsumption: figuresOf(run.selfConsumption),
    steps: run.steps.map((step, n) => ({
      time: timeOf(scenario, n),
      demandKw: run.coordinated.demandKw[n],
      minutePeakKw: minutePeakIn(run.coordinated, n),
      referenceKw: run.objective.referenceKw[n],
      ...(step ?? { rounds: 0, plannedKw: null, kappa: null, gap: null, silent: null, unconfirmed: null }),
    })),
    homes: [...run.homes],
    plannedWasteKwh: run.plannedWasteKwh,
    ...limitResultsOf(scenario, run),
    ...(gateways.length > 0 && { gateways }),
  };
}
