import type { Frontier } from '../operator/documents.ts';
import { numberOf } from './format.ts';

export type Point = NonNullable<Frontier['survey']>['points'][number];

/** Differences below this, in kW², are within the solver's tolerance. */
const SAME_KW2 = 1e-3;

export function isFlat(points: readonly Point[]): boolean {
  const spread = (values: number[]): number => Math.max(...values) - Math.min(...values);
  return Math.max(spread(points.map(({ g }) => g)), spread(points.map(({ h }) => h))) < SAME_KW2;
}

export function nearest(points: readonly Point[], kappa: number): Point {
  return points.reduce((best, point) => (Math.abs(point.kappa - kappa) < Math.abs(best.kappa - kappa) ? point : best));
}

/** Describes a point, and how it compares with the one in use. */
export function tradeOffInWords(point: Point, inForce: Point, horizon: number): string {
  const typicalKw = (squares: number): string => numberOf(Math.sqrt(squares / horizon));
  const tube = point.h < SAME_KW2 ? 'stays inside the tube' : `${typicalKw(point.h)} kW outside the tube`;
  const state =
    `At kappa ${point.kappa}, demand per home is typically ${typicalKw(point.g)} kW from the reference (the flat target) and ${tube}. ` +
    `It peaks at ${numberOf(point.peakKw)} kW.`;
  if (point === inForce) {
    const { tradeOffBound: bound } = point;
    return bound === null
      ? state
      : `${state} Less tube violation means more uneven demand, and the reverse: at best, one falls by ${numberOf(bound, 1)} kW² for each 1 kW² that the other rises. Pick a point to compare.`;
  }
  const shift = (measure: 'g' | 'h'): string => {
    const [from, to] = [inForce[measure], point[measure]];
    if (Math.abs(to - from) < SAME_KW2) return 'stays as it is';
    if (from < SAME_KW2) return `rises from none to ${numberOf(to, 3)} kW²`;
    return `${to < from ? 'falls' : 'rises'} by ${numberOf(100 * Math.abs(to / from - 1), 0)} %`;
  };
  return `${state} Compared with the kappa in use, tube violation ${shift('h')} and unevenness ${shift('g')}.`;
}
