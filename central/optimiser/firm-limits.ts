import { listOf } from '../../shared/numbers.ts';
import type { Bounds } from '../tube/limit.ts';

export const MAX_FEEDERS = 2000;
/** The most feeders above a home. */
export const MAX_FEEDER_DEPTH = 8;

/** A limit counts as kept within this: so much for each home, and for at least ten. */
export function keptWithinKw(homes: number, perHomeKw = 0.001): number {
  return perHomeKw * Math.max(homes, 10);
}

/**
 * Narrows the bounds, so that the batteries hold energy back for a load that the forecast misses. The first step has no
 * margin, since the correction guards it; its waste is added to the second's. A side moves at most to the middle.
 */
export function withMargins({ lowerKw, upperKw }: Bounds, errorKw: number, wasteKw: number): Bounds {
  const within = (n: number, marginKw: number): number =>
    n === 0 ? 0 : Math.min(marginKw, (upperKw[n] - lowerKw[n]) / 2);
  return {
    lowerKw: listOf(lowerKw.length, (n) => lowerKw[n] + within(n, errorKw + (n === 1 ? 2 : 1) * wasteKw)),
    upperKw: listOf(upperKw.length, (n) => upperKw[n] - within(n, errorKw)),
  };
}

/** A set of homes whose total demand has limits. They are totals in kW, and cover the feeders below it too. */
export interface Feeder extends Bounds {
  readonly name: string;
  readonly parent?: string | undefined;
  /**
   * Its own gateways, without those of the feeders below. An aggregator's id stands for its whole shard, less any
   * gateway that is listed somewhere as `aggregator/gateway`.
   */
  readonly gateways: readonly string[];
  /** The gateway that reads the meter at its head. It is no home, and is in no feeder's `gateways`. */
  readonly meter?: string | undefined;
}

/** Names are unique, each parent exists, there is no circle, and no gateway is listed twice. */
export interface FirmLimits {
  readonly feeders: readonly Feeder[];
  /** On the whole fleet, per home like the tube. */
  readonly fleet?: Bounds | undefined;
}
