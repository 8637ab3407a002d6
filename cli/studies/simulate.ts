import { basename } from 'node:path';
import { UserError } from '../../shared/errors.ts';
import { plural, quantile } from '../../shared/numbers.ts';
import { createLog, NO_LOG } from '../../shared/process/log.ts';
import { measuredTable } from '../../sim/report/limit-sections.ts';
import { measuredLimitsOf } from '../../sim/report/limit-series.ts';
import { describeScenario } from '../../sim/report/over-time.ts';
import { lossLines, runPage, trajectoriesOf } from '../../sim/report/run-page.ts';
import { offPlanLine } from '../../sim/report/within-steps.ts';
import { runDocumentOf } from '../../sim/results.ts';
import { MemoryWiring } from '../../sim/runtime/memory-wiring.ts';
import { type Scenario, timeOf, wholeRunOf } from '../../sim/scenario/scenario.ts';
import { loadScenarioFile } from '../../sim/scenario/scenario-file.ts';
import { runClosedLoop } from '../../sim/studies/closed-loop.ts';
import { minutePeakIn, type Run } from '../../sim/studies/run-summary.ts';
import { trackingErrorOf } from '../../sim/studies/tracking.ts';
import { tuneHeapForSimulation } from '../support/heap.ts';
import { fixed, print, printJson, progress, sparklines, table, warn } from '../support/output.ts';
import { limitCells, limitLines } from './limit-tables.ts';
import { checkResultPaths, csvOf, type StudyOptions, writeResult } from './result-files.ts';
import type { WireOptions } from './simulate-wire.ts';

export interface SimulateOptions extends StudyOptions, WireOptions {
  readonly steps?: number;
  readonly wire?: boolean;
  readonly kappas?: number[];
  readonly alwaysShowProgress?: boolean;
}

const REPORT_KAPPAS = [0, 0.5, 1];
const MOST_REPORT_KAPPAS = 4;

export async function simulate(file: string, options: SimulateOptions): Promise<void> {
  const { report, out, kappas = REPORT_KAPPAS } = options;
  for (const [flag, value] of Object.entries({
    '--broker': options.broker,
    '--allow-plaintext': options.allowPlaintext,
    '--real-time': options.realTime,
    '--admit': options.admit,
  })) {
    if (value !== undefined && !options.wire) throw new UserError(`${flag}: needs --wire`);
  }
  if (options.kappas && !report) throw new UserError('--kappas: needs --report');
  if (kappas.length > MOST_REPORT_KAPPAS)
    throw new UserError(`--kappas: a report compares at most ${MOST_REPORT_KAPPAS}`);
  tuneHeapForSimulation();
  const source = loadScenarioFile(file);
  checkResultPaths(options, source);
  let scenario = wholeRunOf({ ...source, steps: options.steps ?? source.steps });
  scenario.warnings.forEach(warn);

  const comparedKappas = report && !options.realTime && !options.admit ? kappas : [];
  const { steps } = scenario;
  const bar = progress(
    steps * (1 + comparedKappas.length),
    'steps',
    options.alwaysShowProgress || options.realTime || !!options.admit,
  );
  // Injected faults are expected, and their error logs would bury the result.
  const log = scenario.faults.length > 0 || scenario.homes.some(({ site }) => site) ? NO_LOG : createLog('error');
  let run: Run;
  const byKappa: Run[] = [];
  try {
    if (options.wire)
      [scenario, run] = await (await import('./simulate-wire.ts')).runOverWire(scenario, options, log, bar.update);
    else run = await runClosedLoop(scenario, { wiring: new MemoryWiring(), log, onProgress: bar.update });
    for (const preference of comparedKappas) {
      const onProgress = (done: number): void => bar.update(steps * (1 + byKappa.length) + done);
      byKappa.push(
        preference === scenario.preference
          ? run
          : await runClosedLoop({ ...scenario, preference }, { wiring: new MemoryWiring(), log, onProgress }),
      );
    }
  } finally {
    bar.end();
  }

  const limits = measuredLimitsOf(scenario, run);
  if (options.json) printJson(runDocumentOf(scenario, run));
  else print(...summaryOf(scenario, run), ...limitLines(limits, measuredTable));
  if (out) writeResult(out, csvOf(rowsOf(scenario, run).map((row, n) => ({ ...row, ...limitCells(limits, n) }))));
  if (report) writeResult(report, runPage(basename(file), scenario, run, byKappa));
}

function rowsOf(scenario: Scenario, run: Run): Record<string, string | number | undefined>[] {
  return run.steps.map((step, n) => ({
    time: timeOf(scenario, n),
    withoutBatteriesKw: run.withoutBatteries.demandKw[n],
    selfConsumptionKw: run.selfConsumption.demandKw[n],
    demandKw: run.coordinated.demandKw[n],
    plannedKw: step?.plannedKw,
    referenceKw: run.objective.referenceKw[n],
    lowerKw: run.objective.lowerKw[n],
    upperKw: run.objective.upperKw[n],
    storedKwh: run.coordinated.storedKwh[n],
    kappa: step?.kappa,
    rounds: step?.rounds,
    gap: step?.gap,
    minutePeakKw: minutePeakIn(run.coordinated, n),
    withoutBatteriesMinutePeakKw: minutePeakIn(run.withoutBatteries, n),
    selfConsumptionMinutePeakKw: minutePeakIn(run.selfConsumption, n),
    cycles: run.coordinated.byStep.cycles[n],
    selfConsumptionCycles: run.selfConsumption.byStep.cycles[n],
    resoldKwh: run.coordinated.byStep.resoldKwh[n],
    withoutBatteriesResoldKwh: run.withoutBatteries.byStep.resoldKwh[n],
    selfConsumptionResoldKwh: run.selfConsumption.byStep.resoldKwh[n],
  }));
}

function summaryOf(scenario: Scenario, run: Run): string[] {
  const trajectories = trajectoriesOf(run);
  const idleCost = run.withoutBatteries.cost;
  const rows = trajectories.map(([name, { peakKw, g, h, cost }]) => [
    name,
    ...[peakKw, g, h, cost].map((value) => fixed(value, 2)),
    idleCost > 0 && cost !== idleCost ? `${fixed(100 * (1 - cost / idleCost), 0)} %` : '-',
  ]);
  const chart = sparklines(trajectories.map(([, { demandKw }]) => demandKw));
  const rounds = run.steps.map((step) => step?.rounds ?? 0);
  const unplanned = run.steps.filter((step) => !step).length;
  return [
    `${describeScenario(scenario)}, ${scenario.forecast} forecast`,
    '',
    `Demand per home, from ${fixed(chart.lowest, 2)} to ${fixed(chart.highest, 2)} kW`,
    ...trajectories.flatMap(([name], index) => [name, `  ${chart.lines[index]}`]),
    '',
    table([['', 'peak kW', 'unevenness g', 'tube violation h', 'cost', 'cost saved'], ...rows]),
    '',
    `g, h and cost are in kW², and less is better. Rounds per step: median ${quantile(rounds, 0.5)}, most ${quantile(rounds, 1)}.`,
    ...(typeof scenario.preference === 'number'
      ? []
      : [`Costs are weighted with the median of the kappas that the rule chose, ${fixed(run.kappa, 3)}.`]),
    ...(unplanned > 0 ? [`${plural(unplanned, 'step')} got no plan.`] : []),
    '',
    ...withinStepLines(run),
    ...lossLines(run),
    ...householdLines(run),
    ...run.tracks
      .filter(({ outside }) => outside)
      .map((track) => {
        const error = trackingErrorOf(track);
        return `${track.gateway}: ${error ? `its battery kept within ${fixed(1000 * error.worstKw, 0)} W of what was commanded` : 'took part, but no commanded step was measured'}.`;
      }),
  ];
}

function withinStepLines(run: Run): string[] {
  const rows = trajectoriesOf(run).map(([name, { minutePeakKw, cycles, resoldKwh }]) => [
    name,
    ...[minutePeakKw, cycles, resoldKwh].map((value) => fixed(value, 2)),
  ]);
  return [
    table([['', 'peak kW by minute', 'cycles per battery', 'resold kWh per home'], ...rows]),
    '',
    'Resold energy is bought and sold again within a step.',
    offPlanLine(run),
  ].filter((line) => line !== undefined);
}

function householdLines({ homes, plannedWasteKwh }: Run): string[] {
  const meanOf = (values: number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;
  const billed = homes.filter(({ bill }) => bill !== null);
  const payments = homes.map(({ payment }) => payment);
  const [bill, billAlone] = [billed, billed.map((home) => home.selfConsumption)].map((each) =>
    fixed(meanOf(each.map((home) => home.bill ?? 0)), 2),
  );
  return [
    billed.length > 0 && `Bill per home: ${bill}, against ${billAlone} when self-consuming.`,
    (billed.length > 0 || meanOf(payments) > 0) &&
      `Payment that leaves no home worse off: ${fixed(meanOf(payments), 2)} on average, ${fixed(quantile(payments, 1), 2)} at most.`,
    plannedWasteKwh >= 0.005 &&
      `The mean plan counted on wasting ${fixed(plannedWasteKwh, 2)} kWh per home, which is never carried out.`,
  ].filter((line) => line !== false);
}
