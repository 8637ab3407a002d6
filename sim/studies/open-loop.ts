import { Coordinator, type CoordinatorParts } from '../../central/coordinator.ts';
import type { StepOutcome, Survey } from '../../central/fleet/outcome.ts';
import { FOR_ANALYSIS } from '../../central/optimiser/accuracy.ts';
import type { Progress } from '../../central/optimiser/optimiser.ts';
import { type Agreement, Negotiator, type OfferInput } from '../../device/fleet/negotiator.ts';
import { ReleaseMemory } from '../../device/fleet/release-memory.ts';
import { StatusReporter } from '../../device/fleet/status-reporter.ts';
import { type BatteryPlan, createPlan } from '../../device/planning/solver/problem.ts';
import { listOf } from '../../shared/numbers.ts';
import { NO_LOG } from '../../shared/process/log.ts';
import type { GatewayLink } from '../../shared/protocol/link.ts';
import type { Clock } from '../../shared/time/clock.ts';
import { meteredLoadOf, policyOf, virtualClockFor } from '../runtime/coordination.ts';
import { MemoryWiring } from '../runtime/memory-wiring.ts';
import { gatewayIdOf } from '../runtime/wiring.ts';
import { coordinatorSettingsFor, type Home, type Scenario } from '../scenario/scenario.ts';
import { MemoryStorage } from '../virtual/memory-storage.ts';

// The first horizon with a perfect forecast: the real coordinator and each gateway's real negotiator, with no inverters.

const MAX_ANALYSIS_ROUNDS = 2000;

export interface FleetPlan extends Omit<StepOutcome, 'homes'> {
  readonly homes: readonly (BatteryPlan & { readonly id: string })[];
  /** The mean per home, at each step's end. */
  readonly storedKwh: readonly number[];
  /** After each round. */
  readonly trail: readonly Progress[];
}

export async function planFirstHorizon(scenario: Scenario, maxRounds = MAX_ANALYSIS_ROUNDS): Promise<FleetPlan> {
  const homes: FleetPlan['homes'][number][] = [];
  const trail: Progress[] = [];
  const outcomes: StepOutcome[] = [];
  const { coordinator, run } = await assemble(scenario, maxRounds, {
    onOutcome: (outcome: StepOutcome): void => void outcomes.push(outcome),
    onRound: (progress: Progress): void => void trail.push(progress),
    onAgreement(index: number, { plan, planner }: Agreement): void {
      homes[index] = {
        id: scenario.homes[index].id,
        ...(planner?.details(plan.powerKw) ?? createPlan(scenario.horizon)),
      };
    },
  });
  coordinator.start();
  await run();
  const storedKwh = listOf(
    scenario.horizon,
    (n) => homes.reduce((sum, home) => sum + home.storedKwh[n], 0) / homes.length,
  );
  return { ...outcomes[0], homes, storedKwh, trail };
}

export async function surveyFirstHorizon(scenario: Scenario, kappas: readonly number[]): Promise<Survey> {
  const { coordinator, run } = await assemble(scenario, MAX_ANALYSIS_ROUNDS, {});
  const [survey] = await Promise.all([coordinator.survey(kappas), run()]);
  if (!survey) throw new Error('no home took part in the survey');
  return survey;
}

interface Observers extends Pick<CoordinatorParts, 'onOutcome' | 'onRound'> {
  readonly onAgreement?: (homeIndex: number, agreement: Agreement) => void;
}

async function assemble(
  scenario: Scenario,
  maxRounds: number,
  observers: Observers,
): Promise<{ coordinator: Coordinator; run: () => Promise<void> }> {
  const { timeSteps, firstStep } = scenario;
  const settings = coordinatorSettingsFor(scenario, maxRounds);
  const wiring = new MemoryWiring();
  const clock = virtualClockFor(scenario, settings.rounds, wiring);
  for (const [index, home] of scenario.homes.entries()) {
    const link = await wiring.gatewayLink(gatewayIdOf(index));
    startNegotiator(link, home, scenario, clock, (agreement) => observers.onAgreement?.(index, agreement));
  }
  const link = await wiring.coordinatorLink();
  const parts = {
    clock,
    link,
    log: NO_LOG,
    policy: policyOf(scenario),
    meteredLoad: meteredLoadOf(scenario),
    countsOnWaste: true,
    accuracy: FOR_ANALYSIS,
  };
  return {
    coordinator: new Coordinator(settings, { ...parts, ...observers }),
    run: (): Promise<void> => clock.runUntil(timeSteps.startMs(firstStep)),
  };
}

/** A gateway's real negotiator and solver, with no inverter behind them. */
export function startNegotiator(
  link: GatewayLink,
  home: Home,
  scenario: Scenario,
  clock: Clock,
  agree: (agreement: Agreement) => void,
): void {
  const releaseMemory = new ReleaseMemory(new MemoryStorage(), NO_LOG);
  const host = {
    releaseMemory,
    reporter: new StatusReporter(link, releaseMemory, () => false, NO_LOG),
    offerInput: (): OfferInput => offerInputOf(home, scenario),
    agree,
    release: (): void => {},
    dropPlans: (): void => {},
  };
  const negotiator = new Negotiator(link, host, scenario.timeSteps, clock, NO_LOG);
  link.listen((message) => negotiator.receive(message));
}

function offerInputOf(
  { battery, initialKwh, household, householdPolicy }: Home,
  { timeSteps, firstStep, horizon, householdWeight }: Scenario,
): OfferInput {
  const forecastKw = listOf(horizon, (n) => household.netKw(firstStep + n));
  const pastKw = listOf(horizon - 1, (n) => household.netKw(firstStep - horizon + 1 + n));
  return {
    planInput: {
      battery,
      stepHours: timeSteps.hours,
      storedKwh: initialKwh,
      firstStep,
      floorKwh: 0,
      householdPolicy,
      householdWeight,
      forecastKw,
      firstStepIsApplied: false,
    },
    // In the model even a battery of zero capacity can draw power, by charging and discharging at once.
    role: battery.capacityKwh + battery.maxChargeKw > 0 ? 'steered' : 'fixed',
    pastKw: pastKw.map((kw) => (Number.isNaN(kw) ? null : kw)),
    followSteps: 1,
    measured: null,
  };
}
