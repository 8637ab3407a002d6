import { Coordinator, type StepOutcome } from '../central/coordinator.ts';
import { DEFAULT_ROUNDS } from '../central/settings.ts';
import { type Agreement, Negotiator, type Outlook } from '../device/negotiator.ts';
import { type BatteryPlan, createPlan } from '../device/solver/problem.ts';
import { NO_LOG } from '../shared/log.ts';
import { listOf } from '../shared/numbers.ts';
import { VERSION } from '../shared/version.ts';
import { MemoryWiring } from './memory-wiring.ts';
import type { Home, Scenario } from './scenario.ts';
import { VirtualClock } from './virtual-clock.ts';
import { gatewayIdOf } from './wiring.ts';

export interface FleetPlan extends StepOutcome {
  readonly homes: readonly (BatteryPlan & { readonly id: string })[];
}

/** Plans the first horizon with the future known: the real coordinator, and each gateway's real negotiator. */
export async function planFirstHorizon(scenario: Scenario, maxRounds: number): Promise<FleetPlan> {
  const { grid, firstStep, horizon, kappa, tube } = scenario;
  const rounds = { ...DEFAULT_ROUNDS, max: maxRounds };
  const wiring = new MemoryWiring();
  const clock = new VirtualClock(grid.startMs(firstStep) - rounds.leadSeconds * 1000, () => wiring.settle());
  const homes: FleetPlan['homes'][number][] = [];
  for (const [index, home] of scenario.homes.entries()) {
    const link = await wiring.gatewayLink(gatewayIdOf(index));
    const agree = ({ plan, planner }: Agreement): void => {
      homes[index] = { id: home.id, ...(planner?.details(plan.powerKw) ?? createPlan(horizon)) };
    };
    const outlook = (): Outlook => outlookOf(home, scenario);
    const negotiator = new Negotiator(link, { outlook, agree }, grid, clock, NO_LOG);
    link.listen((message) => negotiator.receive(message));
  }
  let outcome: StepOutcome | undefined;
  const onOutcome = (made: StepOutcome): void => {
    outcome = made;
  };
  const link = await wiring.coordinatorLink();
  new Coordinator({ grid, horizon, kappa, tube, rounds }, { clock, link, log: NO_LOG, onOutcome }).start();
  await clock.runUntil(grid.startMs(firstStep));
  if (!outcome) throw new Error('the coordinator committed no plan');
  return { ...outcome, homes };
}

function outlookOf({ battery, initialKwh, household }: Home, { grid, firstStep, horizon }: Scenario): Outlook {
  const forecastKw = listOf(horizon, (n) => household.netKw(firstStep + n));
  const pastKw = listOf(horizon - 1, (n) => household.netKw(firstStep - horizon + 1 + n));
  return {
    situation: {
      battery,
      stepHours: grid.hours,
      storedKwh: initialKwh,
      reserveKwh: 0,
      forecastKw,
      firstStepIsApplied: false,
    },
    role: battery.capacityKwh > 0 ? 'steered' : 'fixed',
    report: {
      pastKw: pastKw.map((kw) => (Number.isNaN(kw) ? null : kw)),
      followSteps: 1,
      measured: null,
      state: 'waiting',
      reason: '',
      version: VERSION,
    },
  };
}
