import { DEFAULT_KAPPAS } from '../central/optimiser/frontier.ts';
import { quote, UserError } from '../shared/errors.ts';
import { NO_LOG } from '../shared/process/log.ts';
import type { FrontierResult, PlanResult, SimulationResult } from './result-types.ts';
import { frontierDocumentOf, planDocumentOf, runDocumentOf } from './results.ts';
import { MemoryWiring } from './runtime/memory-wiring.ts';
import { firstHorizonOf, wholeRunOf } from './scenario/scenario.ts';
import { loadScenarioFile, MAX_STEPS, parseScenario, type ScenarioFile } from './scenario/scenario-file.ts';
import type { Checked, ScenarioInput } from './scenario-input.ts';
import { runClosedLoop } from './studies/closed-loop.ts';
import { planFirstHorizon, surveyFirstHorizon } from './studies/open-loop.ts';

export type { FrontierResult, PlanResult, ScenarioInput, SimulationResult };

/** The best plan for a scenario's first horizon, with a perfect forecast. */
export async function plan<Scenario extends ScenarioInput = ScenarioInput>(
  scenario: Checked<Scenario>,
  options: { maxRounds?: number } = {},
): Promise<PlanResult> {
  checkKeys(options, 'maxRounds');
  checkCount('maxRounds', options.maxRounds, 10_000);
  return planDocumentOf(await planFirstHorizon(firstHorizonOf(sourceOf(scenario)), options.maxRounds));
}

/** The Pareto frontier of that horizon. By default at kappa 0, 0.05 … 1, 0.01 and 0.99. */
export async function frontier<Scenario extends ScenarioInput = ScenarioInput>(
  scenario: Checked<Scenario>,
  options: { kappas?: readonly number[] } = {},
): Promise<FrontierResult> {
  checkKeys(options, 'kappas');
  const { kappas = DEFAULT_KAPPAS } = options;
  if (!Array.isArray(kappas)) throw new UserError('kappas: must be a list, such as [0, 0.5, 1]');
  checkCount('the number of kappas', kappas.length, 201);
  if (!kappas.every((kappa) => typeof kappa === 'number' && kappa >= 0 && kappa <= 1))
    throw new UserError('kappas: each must be from 0 to 1');
  return frontierDocumentOf(await surveyFirstHorizon(firstHorizonOf(sourceOf(scenario)), kappas));
}

/** Simulates the closed loop in this process, and compares it with no batteries and with self-consumption. */
export async function simulate<Scenario extends ScenarioInput = ScenarioInput>(
  scenario: Checked<Scenario>,
  options: { steps?: number } = {},
): Promise<SimulationResult> {
  checkKeys(options, 'steps');
  checkCount('steps', options.steps, MAX_STEPS);
  const source = sourceOf(scenario);
  const whole = wholeRunOf({ ...source, steps: options.steps ?? source.steps });
  return runDocumentOf(whole, await runClosedLoop(whole, { wiring: new MemoryWiring(), log: NO_LOG }));
}

function sourceOf(scenario: ScenarioInput): ScenarioFile {
  return typeof scenario === 'string' ? loadScenarioFile(scenario) : parseScenario(scenario);
}

function checkKeys(options: object, known: string): void {
  const unknown = Object.keys(options).find((key) => key !== known);
  if (unknown !== undefined) throw new UserError(`options: ${quote(unknown)} is unknown; the only one is ${known}`);
}

function checkCount(name: string, count: number | undefined, most: number): void {
  if (count === undefined || (Number.isInteger(count) && count >= 1 && count <= most)) return;
  throw new UserError(`${name}: must be a whole number from 1 to ${most}, not ${count}`);
}
