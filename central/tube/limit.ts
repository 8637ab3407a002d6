import * as z from 'zod';
import * as setting from '../../shared/config/fields.ts';
import { MAX_HOME_KW } from '../../shared/protocol/messages.ts';

/** Ten million homes, each at `MAX_HOME_KW`. */
export const MAX_FLEET_KW = 1e7 * MAX_HOME_KW;

export const per = z.enum(['home', 'fleet']);
export type Per = z.infer<typeof per>;

export const SIDES = ['lowerKw', 'upperKw'] as const;
export type Side = (typeof SIDES)[number];

/** Bounds on the mean demand per home, or on the fleet's total. A side may be left open. */
export interface Limit {
  readonly lowerKw?: number | undefined;
  readonly upperKw?: number | undefined;
  readonly per: Per;
}

/** The tube per home, step by step. A side with no bound is infinite. */
export interface Bounds {
  readonly lowerKw: ArrayLike<number>;
  readonly upperKw: ArrayLike<number>;
}

/** A limit for a period. */
export interface Window extends Limit {
  readonly fromMs: number;
  /** `null` for no end. */
  readonly untilMs: number | null;
}

const boundKw = z.number().min(-MAX_FLEET_KW).max(MAX_FLEET_KW).optional();

export const limitKeys = { lowerKw: boundKw, upperKw: boundKw, per: per.default('home') };

/** A feeder's limits are always totals. */
export const totalKeys = {
  ...limitKeys,
  per: z.literal('fleet', "must be left out: a feeder's limits are totals").default('fleet'),
};

/** What is wrong with a limit, as key and cause. */
export function problemOf(limit: Limit): [Side, string] | undefined {
  const { lowerKw = -Infinity, upperKw = Infinity } = limit;
  if (lowerKw > upperKw) return ['lowerKw', 'must not be above upperKw'];
  const mostKw = limit.per === 'home' ? MAX_HOME_KW : MAX_FLEET_KW;
  const beyond = SIDES.find((side) => Math.abs(limit[side] ?? 0) > mostKw);
  const hint = limit.per === 'home' ? " per home; for the fleet's total, set per to fleet" : '';
  return beyond && [beyond, `must be within ±${mostKw} kW${hint}`];
}

export const validLimit = setting.crossCheck(
  (limit: Limit) =>
    limit.lowerKw === undefined && limit.upperKw === undefined
      ? ['upperKw', 'is missing; give lowerKw, upperKw or both']
      : problemOf(limit),
  ...SIDES,
  'per',
);
