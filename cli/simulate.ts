import { describePreference } from '../central/rounds/preference.ts';
import { brokerUrl } from '../shared/broker-settings.ts';
import { UserError } from '../shared/errors.ts';
import { formatInstant } from '../shared/instant.ts';
import { createLog } from '../shared/log.ts';
import { quantile } from '../shared/numbers.ts';
import { type Course, type Run, runClosedLoop } from '../sim/closed-loop.ts';
import { MemoryWiring } from '../sim/memory-wiring.ts';
import { type Scenario, wholeRunOf } from '../sim/scenario.ts';
import { loadScenarioFile } from '../sim/scenario-file.ts';
import type { Wiring } from '../sim/wiring.ts';
import { fixed, type OutputOptions, plural, print, printJson, progress, sparklines, table, warn } from './output.ts';

export interface SimulateOptions extends OutputOptions {
  readonly steps?: number;
  readonly wire?: boolean;
  readonly broker?: string;
  readonly alwaysShowProgress?: boolean;
}

export async function simulate(file: string, options: SimulateOptions): Promise<void> {
  if (options.broker !== undefined) {
    if (!options.wire) throw new UserError('--broker: needs --wire');
    const { error } = brokerUrl.safeParse(options.broker);
    if (error) throw new UserError(`--broker: ${error.issues[0].message}`);
  }
  const source = loadScenarioFile(file);
  const scenario = wholeRunOf({ ...source, steps: options.steps ?? source.steps });
  scenario.warnings.forEach(warn);
  const log = createLog('error');
  let wiring: Wiring = new MemoryWiring();
  if (options.wire) {
    const { SocketWiring, MAX_WIRED_HOMES } = await import('../sim/socket-wiring.ts');
    if (scenario.homes.length > MAX_WIRED_HOMES)
      throw new UserError(`${file}: homes: --wire takes at most ${MAX_WIRED_HOMES}`);
    wiring = await SocketWiring.create(options.broker, log);
  }
  const bar = progress(scenario.steps, 'steps', options.alwaysShowProgress);
  let run: Run;
  try {
    run = await runClosedLoop(scenario, { wiring, log, onProgress: bar.update });
  } finally {
    bar.end();
    await wiring.close();
  }
  if (options.json) printJson(documentOf(scenario, run));
  else print(...summaryOf(scenario, run));
}

function documentOf({ grid, firstStep, utcOffsetMinutes }: Scenario, run: Run): object {
  const figuresOf = ({ g, h, cost, peakKw }: Course): object => ({ g, h, cost, peakKw });
  return {
    ...figuresOf(run.coordinated),
    withoutBatteries: figuresOf(run.withoutBatteries),
    selfConsumption: figuresOf(run.selfConsumption),
    steps: run.steps.map((step, n) => ({
      time: formatInstant(grid.startMs(firstStep + n), utcOffsetMinutes),
      demandKw: run.coordinated.demandKw[n],
      referenceKw: run.goals.referenceKw[n],
      rounds: step?.rounds ?? 0,
      plannedKw: step?.plannedKw ?? null,
    })),
  };
}

function summaryOf(scenario: Scenario, run: Run): string[] {
  const { homes, steps, grid, firstStep, utcOffsetMinutes, preference, forecast } = scenario;
  const courses: [string, Course][] = [
    ['no batteries', run.withoutBatteries],
    ['self-consumption', run.selfConsumption],
    ['Evenkeel', run.coordinated],
  ];
  const idleCost = run.withoutBatteries.cost;
  const rows = courses.map(([name, { peakKw, g, h, cost }]) => [
    name,
    ...[peakKw, g, h, cost].map((value) => fixed(value, 2)),
    idleCost > 0 && cost !== idleCost ? `${fixed(100 * (1 - cost / idleCost), 0)} %` : '-',
  ]);
  const chart = sparklines(courses.map(([, { demandKw }]) => demandKw));
  const rounds = run.steps.map((step) => step?.rounds ?? 0);
  return [
    `${plural(homes.length, 'home')}, ${plural(steps, 'step')} of ${grid.minutes} minutes from ` +
      `${formatInstant(grid.startMs(firstStep), utcOffsetMinutes)}, ${describePreference(preference)}, ${forecast} forecast`,
    '',
    `Demand per home, from ${fixed(chart.lowest, 2)} to ${fixed(chart.highest, 2)} kW`,
    ...courses.flatMap(([name], index) => [name, `  ${chart.lines[index]}`]),
    '',
    table([['', 'peak kW', 'unevenness g', 'tube violation h', 'cost', 'cost saved'], ...rows]),
    '',
    `g, h and cost are in kW², and less is better. Rounds per step: median ${quantile(rounds, 0.5)}, most ${quantile(rounds, 1)}.`,
  ];
}
