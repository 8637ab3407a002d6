import { basename } from 'node:path';
import type { Survey } from '../../central/fleet/outcome.ts';
import { DEFAULT_KAPPAS } from '../../central/optimiser/frontier.ts';
import { describeScenario } from '../../sim/report/over-time.ts';
import { paretoPage, THIRD_GOAL } from '../../sim/report/pareto-page.ts';
import { frontierDocumentOf } from '../../sim/results.ts';
import { firstHorizonOf, type Scenario } from '../../sim/scenario/scenario.ts';
import { loadScenarioFile } from '../../sim/scenario/scenario-file.ts';
import { surveyFirstHorizon } from '../../sim/studies/open-loop.ts';
import {
  earlyFrontiers,
  type Point,
  SENSITIVITY_SURVEYS,
  type Sensitivity,
  sensitivityOf,
} from '../../sim/studies/pareto.ts';
import { fixed, print, printJson, progress, table } from '../support/output.ts';
import { checkResultPaths, csvOf, type StudyOptions, writeResult } from './result-files.ts';

export async function pareto(
  file: string,
  options: StudyOptions & { kappas?: number[]; sensitivity: boolean },
): Promise<void> {
  const { kappas = DEFAULT_KAPPAS } = options;
  const source = loadScenarioFile(file);
  checkResultPaths(options, source);
  const scenario = firstHorizonOf(source);
  const bar = progress(1 + (options.sensitivity ? SENSITIVITY_SURVEYS : 0), 'frontiers');
  let done = 0;
  const survey = await surveyFirstHorizon(scenario, kappas);
  bar.update(++done);
  const sensitivity = options.sensitivity ? await sensitivityOf(scenario, kappas, () => bar.update(++done)) : undefined;
  bar.end();

  if (options.json) printJson({ ...frontierDocumentOf(survey), sensitivity });
  else print(...summaryOf(scenario, survey), ...(sensitivity ? sensitivitySummaryOf(sensitivity) : []));
  if (options.out) writeResult(options.out, csvOf(survey.points.map((point) => ({ ...point }))));
  if (options.report) {
    const early = await earlyFrontiers(scenario, kappas);
    writeResult(options.report, paretoPage(basename(file), scenario, { survey, sensitivity, early }));
  }
}

function summaryOf(scenario: Scenario, { points, kneeKappa }: Survey): string[] {
  const rows = points.map(({ kappa, g, h, peakKw, tradeOffBound }) => [
    String(kappa),
    fixed(g, 4),
    fixed(h, 4),
    fixed(peakKw, 3),
    tradeOffBound === null ? '-' : fixed(tradeOffBound, 2),
    kappa === kneeKappa ? 'knee' : '',
  ]);
  const largestGap = Math.max(1e-9, ...points.map(({ gap }) => gap));
  return [
    describeScenario(scenario, false),
    '',
    table([['kappa', 'unevenness g', 'tube violation h', 'peak kW', 'trade-off bound', ''], ...rows]),
    '',
    `g and h are in kW². Each point's cost is proven to be within ${largestGap.toPrecision(2)} of the least possible.`,
    ...(scenario.householdWeight > 0 ? [THIRD_GOAL] : []),
    ...(kneeKappa === null && scenario.householdWeight === 0
      ? ['There is no knee: these points are all the same plan, or lie on one line.']
      : []),
  ];
}

function sensitivitySummaryOf({ tubeWidth, initialCharge }: Sensitivity): string[] {
  const rangeOf = (values: number[]): string[] =>
    [Math.min(...values), Math.max(...values)].map((value) => fixed(value, 4));
  const row = (label: string, points: readonly Point[]): string[] => [
    label,
    ...rangeOf(points.map(({ g }) => g)),
    ...rangeOf(points.map(({ h }) => h)),
  ];
  return [
    '',
    table([
      ['sensitivity', 'least g', 'most g', 'least h', 'most h'],
      ...tubeWidth.map(({ changeKw, points }) => row(`tube width ${changeKw < 0 ? '' : '+'}${changeKw} kW`, points)),
      ...initialCharge.map(({ percent, points }) => row(`initial charge ${percent} %`, points)),
    ]),
  ];
}
