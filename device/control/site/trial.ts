import { type Battery, cellKwOf } from '../../battery.ts';
import type { Observation } from '../observation.ts';

/** One tick's view of the site, as the checks in this folder share it. */
export interface SiteFacts extends Observation {
  readonly battery: Battery;
  /** The battery's measured power on the AC side. */
  readonly acKw: number;
  /** Load minus PV, free of the meter's lag. */
  readonly netKw: number;
  /** The power at the cells that is being forced; `undefined` while the inverter may choose. */
  readonly setpointKw: number | undefined;
  readonly isOnGrid: boolean | null;
}

/**
 * What answered a move of the battery. `pv`: the PV did in place of the meter, so it is being curtailed. `stuck`: the
 * battery did not move. `unclear`: the load changed meanwhile. `aborted`: the setpoint was not held to the end.
 */
export type Verdict = 'meter' | 'pv' | 'nothing' | 'stuck' | 'unclear' | 'aborted';

/** A trial holds the battery at a power for as long as the meter may lag, to see what answers. */
export interface TrialRequest {
  /** Powers at the cells, the best first. */
  readonly choicesKw: readonly number[];
  /** End as soon as the meter moves. A second battery, which takes some seconds to cancel the move, passes that. */
  readonly endsOnAnswer?: boolean;
  conclude(verdict: Verdict, now: SiteFacts): void;
}

/** A meter this near to zero shows no flow that matters, and may show as much with no grid. */
export const NO_FLOW_KW = 0.05;

/** The powers at the cells that move the battery by these AC powers. */
export function movesBy({ battery, acKw }: SiteFacts, ...movesKw: number[]): number[] {
  return movesKw.map((moveKw) => cellKwOf(battery, acKw + moveKw));
}

/**
 * Moves that leave a house supplied even with no grid: more discharge, or more charge from a surplus. With no grid the
 * battery just does not follow.
 */
export function harmlessMovesBy(facts: SiteFacts, kw: number): number[] {
  if (facts.acKw > NO_FLOW_KW) return movesBy(facts, kw, -kw);
  return facts.acKw < -NO_FLOW_KW ? movesBy(facts, -kw) : movesBy(facts, -kw, kw);
}

type Powers = Pick<SiteFacts, 'acKw' | 'gridKw' | 'pvKw'>;

export function verdictOf(before: Powers, after: Powers, askedKw: number): Verdict {
  const movedKw = after.acKw - before.acKw;
  const meterKw = after.gridKw - before.gridKw;
  const share = movedKw / askedKw;
  // An inverter that is told what the meter should show moves its battery by any amount if that value is frozen.
  const isFrozen = meterKw === 0 && Math.abs(after.gridKw) > NO_FLOW_KW && Math.abs(share) >= 0.5;
  if (!isFrozen && !(share >= 0.5)) return 'stuck';
  if (!isFrozen && share > 2) return 'unclear';
  const isMatch = (kw: number): boolean => Math.abs(kw / movedKw - 1) < 0.5;
  if (Math.abs(meterKw / movedKw) > 0.3) return isMatch(meterKw) ? 'meter' : 'unclear';
  // Where PV is not measured, a meter at zero beside a battery that does not discharge is put down to it.
  const mayBePv = Math.abs(after.gridKw) < NO_FLOW_KW && Math.min(before.acKw, after.acKw) > -NO_FLOW_KW;
  if (before.pvKw === null || after.pvKw === null ? mayBePv : isMatch(after.pvKw - before.pvKw)) return 'pv';
  // A battery that is short of its setpoint may just be following the load, at an export cap or with no grid.
  return isFrozen || Math.abs(share - 1) < 0.15 ? 'nothing' : 'stuck';
}
