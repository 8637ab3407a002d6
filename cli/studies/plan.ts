import { basename } from 'node:path';
import { plural } from '../../shared/numbers.ts';
import { plannedTable } from '../../sim/report/limit-sections.ts';
import { plannedLimitsOf } from '../../sim/report/limit-series.ts';
import { describeScenario } from '../../sim/report/over-time.ts';
import { planPage } from '../../sim/report/plan-page.ts';
import { planDocumentOf } from '../../sim/results.ts';
import { firstHorizonOf, type Scenario, timeOf } from '../../sim/scenario/scenario.ts';
import { loadScenarioFile } from '../../sim/scenario/scenario-file.ts';
import { type FleetPlan, planFirstHorizon } from '../../sim/studies/open-loop.ts';
import { fixed, print, printJson, table } from '../support/output.ts';
import { limitCells, limitLines } from './limit-tables.ts';
import { checkResultPaths, csvOf, type StudyOptions, writeResult } from './result-files.ts';

const MAX_ROWS = 24;

export async function plan(file: string, options: StudyOptions & { maxRounds?: number }): Promise<void> {
  const source = loadScenarioFile(file);
  checkResultPaths(options, source);
  const scenario = firstHorizonOf(source);
  const result = await planFirstHorizon(scenario, options.maxRounds);
  const limits = plannedLimitsOf(result);
  if (options.json) printJson(planDocumentOf(result));
  else print(...summaryOf(scenario, result), ...limitLines(limits, plannedTable));
  if (options.out)
    writeResult(options.out, csvOf(rowsOf(scenario, result).map((row, n) => ({ ...row, ...limitCells(limits, n) }))));
  if (options.report) writeResult(options.report, planPage(basename(file), scenario, result));
}

function rowsOf(
  scenario: Scenario,
  { demandKw, netKw, objective, storedKwh }: FleetPlan,
): Record<string, string | number>[] {
  return demandKw.map((_, n) => ({
    time: timeOf(scenario, n),
    withoutBatteriesKw: netKw[n],
    demandKw: demandKw[n],
    referenceKw: objective.referenceKw[n],
    lowerKw: objective.lowerKw[n],
    upperKw: objective.upperKw[n],
    storedKwh: storedKwh[n],
  }));
}

function summaryOf(scenario: Scenario, result: FleetPlan): string[] {
  const { g, h, cost, gap, rounds, kappa } = result;
  const stride = Math.ceil(scenario.horizon / MAX_ROWS);
  const cellOf = (value: string | number): string => {
    if (typeof value === 'string') return value;
    return Number.isFinite(value) ? fixed(value, 3) : '-';
  };
  const rows = rowsOf(scenario, result)
    .filter((_, n) => n % stride === 0)
    .map((row) => Object.values(row).map(cellOf));
  return [
    describeScenario(scenario),
    `Means per home, in kW${stride > 1 ? `; one step in ${stride} is shown` : ''}.`,
    '',
    table([['time', 'no battery', 'planned', 'reference', 'lower', 'upper', 'stored kWh'], ...rows]),
    '',
    ...(typeof scenario.preference === 'number' ? [] : [`The rule chose kappa ${fixed(kappa, 4)}.`]),
    ...(typeof scenario.preference !== 'number' && h > scenario.preference.maxViolation + 1e-6
      ? ['The limit on tube violation is not met; this plan comes nearest.']
      : []),
    `unevenness g ${fixed(g, 4)}, tube violation h ${fixed(h, 4)}, cost ${fixed(cost, 4)} (all in kW²)`,
    `After ${plural(rounds, 'round')} the cost is proven to be within ${Math.max(gap, 1e-9).toPrecision(2)} of the least possible.`,
  ];
}
