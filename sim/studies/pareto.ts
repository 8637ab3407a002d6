import type { Survey } from '../../central/fleet/outcome.ts';
import type { FrontierPoint } from '../../central/optimiser/frontier.ts';
import { quantile, roundTo } from '../../shared/numbers.ts';
import type { Scenario } from '../scenario/scenario.ts';
import { planFirstHorizon, surveyFirstHorizon } from './open-loop.ts';

export type Point = Pick<FrontierPoint, 'kappa' | 'g' | 'h'>;

export interface Sensitivity {
  /** The frontier with the tube this much wider, half on each side. */
  readonly tubeWidth: readonly { readonly changeKw: number; readonly points: readonly Point[] }[];
  /** The frontier with every battery starting at this charge. */
  readonly initialCharge: readonly { readonly percent: number; readonly points: readonly Point[] }[];
}

const INITIAL_PERCENTS = [0, 25, 50, 100];
/** In units of the tube's median width. A tube of no width can only grow, and a one-sided one has no width. */
const WIDTH_CHANGES = { some: [-1, -0.5, 0, 1], none: [0, 0.5, 1, 2] };
const DEFAULT_WIDTH_KW = 0.2;
export const SENSITIVITY_SURVEYS = INITIAL_PERCENTS.length + WIDTH_CHANGES.some.length;

export async function sensitivityOf(
  scenario: Scenario,
  kappas: readonly number[],
  onSurvey: () => void,
): Promise<Sensitivity> {
  const pointsOf = async (variant: Partial<Scenario>): Promise<Point[]> => {
    const { points }: Survey = await surveyFirstHorizon({ ...scenario, ...variant }, kappas);
    onSurvey();
    return points.map(({ kappa, g, h }) => ({ kappa, g, h }));
  };
  const widthKw = quantile(scenario.tube.map(({ lowerKw, upperKw }) => upperKw - lowerKw).filter(Number.isFinite), 0.5);
  const tubeWidth = [];
  for (const change of widthKw === 0 ? WIDTH_CHANGES.none : WIDTH_CHANGES.some) {
    const changeKw = roundTo(change * (widthKw || DEFAULT_WIDTH_KW), 6);
    const tube = scenario.tube.map((entry) => {
      const marginKw = Math.max(changeKw, entry.lowerKw - entry.upperKw) / 2;
      return {
        ...entry,
        lowerKw: entry.lowerKw - marginKw,
        upperKw: Math.max(entry.upperKw + marginKw, entry.lowerKw - marginKw),
      };
    });
    tubeWidth.push({ changeKw, points: await pointsOf({ tube }) });
  }
  const initialCharge = [];
  for (const percent of INITIAL_PERCENTS) {
    const homes = scenario.homes.map((home) => ({ ...home, initialKwh: (percent / 100) * home.battery.capacityKwh }));
    initialCharge.push({ percent, points: await pointsOf({ homes }) });
  }
  return { tubeWidth, initialCharge };
}

/** Where each kappa's plan stands after one, two and three rounds, starting from idle batteries. */
export async function earlyFrontiers(scenario: Scenario, kappas: readonly number[]): Promise<Point[][]> {
  const frontiers: Point[][] = [[], [], []];
  for (const kappa of kappas) {
    const { trail, g, h } = await planFirstHorizon({ ...scenario, preference: kappa }, frontiers.length);
    for (const [index, points] of frontiers.entries())
      points.push({ kappa, g: trail[index]?.g ?? g, h: trail[index]?.h ?? h });
  }
  return frontiers;
}
