import type { Survey } from '../../central/fleet/outcome.ts';
import { plural, roundTo } from '../../shared/numbers.ts';
import type { Scenario } from '../scenario/scenario.ts';
import type { Point, Sensitivity } from '../studies/pareto.ts';
import { COLOURS, chartOf, SERIES_COLOURS, type Series } from './chart.ts';
import { figure, type Markup } from './markup.ts';
import { describeScenario } from './over-time.ts';
import { htmlTable, pageOf, section } from './page.ts';

/** The note shown with a frontier when the objective includes the households' own costs. */
export const THIRD_GOAL =
  "These plans also minimise the households' own costs (bills and battery wear), which are not shown. So one kappa's plan may be worse than another's in both g and h. Each gap includes the households' costs.";

export interface Analysis {
  readonly survey: Survey;
  readonly sensitivity: Sensitivity | undefined;
  /** The frontier after one, two and three rounds. */
  readonly early: readonly (readonly Point[])[];
}

export function paretoPage(name: string, scenario: Scenario, { survey, sensitivity, early }: Analysis): string {
  const points = survey.points.toSorted((a, b) => a.kappa - b.kappa);
  const { kneeKappa } = survey;
  const kappas = points.map(({ kappa }) => kappa);
  const [first, last] = [points[0], points[points.length - 1]];
  const byKappa = (name: string, colour: string, y: number[]): Series => ({
    name,
    colour,
    style: 'dots',
    x: kappas,
    y,
  });
  // Where labels would collide, those of the knee and the two ends have priority.
  const rank = (index: number): number =>
    kappas[index] === kneeKappa ? 0 : index === 0 || index === kappas.length - 1 ? 1 : 2;
  const notes = [...kappas.keys()]
    .sort((a, b) => rank(a) - rank(b))
    .map((index) => [index, `κ ${kappas[index]}${kappas[index] === kneeKappa ? ', the knee' : ''}`] as const);

  const scores = chartOf({
    half: true,
    x: { title: 'kappa' },
    y: { title: 'sum of squares (kW²)', fromZero: true },
    series: [
      byKappa(
        'unevenness g',
        COLOURS.main,
        points.map(({ g }) => g),
      ),
      byKappa(
        'tube violation h',
        COLOURS.tube,
        points.map(({ h }) => h),
      ),
      byKappa(
        'cost',
        COLOURS.ink,
        points.map(({ cost }) => cost),
      ),
    ],
  });
  const bounds = chartOf({
    half: true,
    x: { title: 'kappa' },
    y: { title: 'kW² saved per kW² given up', scale: 'log' },
    series: [
      {
        name: 'theoretical maximum',
        colour: COLOURS.idle,
        dashed: true,
        x: kappas,
        y: kappas.map((kappa) => Math.max(kappa / (1 - kappa), (1 - kappa) / kappa)),
      },
      byKappa(
        'trade-off bound',
        COLOURS.main,
        points.map(({ tradeOffBound }) => tradeOffBound ?? Number.NaN),
      ),
    ],
  });
  const family = (members: readonly (readonly [string, readonly Point[]])[]): Markup =>
    frontierChart(
      members.map(([name, each], index) => ({ ...curveOf(each), name, colour: SERIES_COLOURS[index] })),
      true,
    );
  const widthName = (kw: number): string =>
    kw === 0 ? 'as given' : `${figure(Math.abs(kw))} kW ${kw < 0 ? 'narrower' : 'wider'}`;
  const isOnePoint = Math.abs(first.g - last.g) + Math.abs(first.h - last.h) < 1e-4;

  return pageOf({
    title: `Pareto frontier of ${name}`,
    subtitle: `${describeScenario(scenario, false)}, perfect forecast`,
    facts: [
      [`${figure(first.g)} to ${figure(last.g)} kW²`, `unevenness g, from kappa ${first.kappa} to ${last.kappa}`],
      [`${figure(roundTo(first.h, 6))} to ${figure(last.h)} kW²`, 'tube violation h'],
      [kneeKappa === null ? 'none' : `kappa ${kneeKappa}`, 'knee: where the frontier bends most'],
      [String(survey.rounds), `rounds to compute ${plural(points.length, 'point')}`],
    ],
    sections: [
      section(
        'The frontier',
        scenario.householdWeight > 0
          ? THIRD_GOAL
          : isOnePoint
            ? 'Flattening demand and staying in the tube do not conflict here, so every kappa gives the same plan.'
            : 'Each point is the best plan for one kappa: no plan has both a lower g and a lower h. A higher kappa gives flatter demand, but goes further outside the tube.',
        frontierChart([{ ...curveOf(points), colour: COLOURS.main, width: 2, notes }], false),
      ),
      section(
        'Goals by kappa',
        'Unevenness g and tube violation h of the best plan per kappa. The cost is kappa × g + (1 − kappa) × h.',
        scores,
        'half',
      ),
      section(
        'Trade-off bound by kappa',
        'What changing kappa can gain. With a bound of 2, accepting 1 kW² more of g or h saves at most 2 kW² of the other.',
        bounds,
        'half',
      ),
      !!sensitivity &&
        section(
          'Sensitivity to tube width',
          'The frontier with a narrower or wider tube. Each limit moves by half of the change.',
          family(sensitivity.tubeWidth.map(({ changeKw, points }) => [widthName(changeKw), points])),
          'half',
        ),
      !!sensitivity &&
        section(
          'Sensitivity to initial charge',
          'The frontier when every battery starts at the given state of charge.',
          family(sensitivity.initialCharge.map(({ percent, points }) => [`${percent} %`, points])),
          'half',
        ),
      section(
        'The frontier after few rounds',
        'How close the plans are to the final frontier if the negotiation stops early. Each starts from idle batteries.',
        frontierChart(
          [
            ...early.map((each, index) => ({
              ...curveOf(each),
              name: plural(index + 1, 'round'),
              colour: SERIES_COLOURS[[0, 1, 3][index]],
            })),
            { ...curveOf(points), name: 'final', colour: COLOURS.main },
          ],
          false,
        ),
      ),
      section(
        'Points',
        "The gap is a proven limit on how far a plan's cost can be above the optimum.",
        htmlTable(
          ['kappa', 'g (kW²)', 'h (kW²)', 'cost (kW²)', 'peak (kW)', 'trade-off bound', 'gap (kW²)'],
          points.map((point) => [
            String(point.kappa),
            ...[point.g, point.h, point.cost].map((value) => value.toFixed(4)),
            point.peakKw.toFixed(3),
            figure(point.tradeOffBound),
            figure(point.gap, 1),
          ]),
        ),
      ),
    ],
  });
}

function curveOf(points: readonly Point[]): Pick<Series, 'x' | 'y' | 'style'> {
  const sorted = points.toSorted((a, b) => a.kappa - b.kappa);
  return { style: 'dots', x: sorted.map(({ g }) => g), y: sorted.map(({ h }) => h) };
}

function frontierChart(series: readonly Series[], half: boolean): Markup {
  return chartOf({
    half,
    height: half ? 300 : 380,
    x: { title: 'unevenness g (kW²)' },
    y: { title: 'tube violation h (kW²)' },
    series,
  });
}
