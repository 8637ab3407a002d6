import { quote, UserError } from '../../shared/errors.ts';
import { formatInstant } from '../../shared/time/instant.ts';
import { MS_PER_DAY, TimeSteps } from '../../shared/time/steps.ts';
import type { Household } from '../home/plant.ts';
import { NetTable } from './net-table.ts';

const MAX_DAYS = 366;
const MINUTES = new TimeSteps(1);

export interface ReplayOptions {
  readonly file: string;
  /** The column; by default the first. */
  readonly home?: string | undefined;
  /** The time in the table that is played first; by default the first that is at the present time of day. */
  readonly fromMs?: number | undefined;
}

/** A home from a table of net kW, replayed in a loop from `nowMs` on. A gap repeats the last value. */
export function replayedHome(options: ReplayOptions, timeSteps: TimeSteps, nowMs: number): Household {
  const table = new NetTable(options.file);
  const means = looped(table, options, timeSteps, nowMs);
  if ((table.intervalMs ?? Infinity) >= timeSteps.lengthMs) return means;
  return { ...means, detail: { ...looped(table, options, MINUTES, nowMs), intervalMs: MINUTES.lengthMs } };
}

function looped(
  table: NetTable,
  { file, home, fromMs }: ReplayOptions,
  timeSteps: TimeSteps,
  nowMs: number,
): Household {
  const column = home === undefined ? 0 : table.homeIds.indexOf(home);
  if (column < 0) {
    throw new UserError(`--home: ${file} has no column ${quote(home ?? '')}; its first is ${quote(table.homeIds[0])}`);
  }
  const { first, last } = table.spanMs;
  if (fromMs !== undefined && (fromMs < first || fromMs > last)) {
    throw new UserError(`--from: ${file} runs from ${formatInstant(first)} to ${formatInstant(last)}`);
  }
  const firstStep = timeSteps.stepAt(fromMs ?? first);
  // The last row lasts for up to an hour.
  const stepsThere = Math.min(timeSteps.stepAt(last) - firstStep + 60 / timeSteps.minutes, MAX_DAYS * timeSteps.perDay);
  const valuesKw = table.resample(timeSteps, firstStep, stepsThere, column + 1)[column];
  const known = valuesKw.findLastIndex((kw) => !Number.isNaN(kw)) + 1;
  if (known === 0) throw new UserError(`${file}: column ${quote(table.homeIds[column])} has no values to play`);
  for (let n = 0; n < known; n++) if (Number.isNaN(valuesKw[n])) valuesKw[n] = n > 0 ? valuesKw[n - 1] : 0;
  // Loop over whole days, so that PV stays at the same time of day.
  const loopSteps = known >= timeSteps.perDay ? known - (known % timeSteps.perDay) : known;
  const shiftMs = fromMs === undefined ? (((nowMs - first) % MS_PER_DAY) + MS_PER_DAY) % MS_PER_DAY : 0;
  const zeroStep = timeSteps.stepAt(nowMs - shiftMs);
  const netKw = (step: number): number => valuesKw[(((step - zeroStep) % loopSteps) + loopSteps) % loopSteps];
  return { netKw, pvKw: (step: number): number => Math.max(0, -netKw(step)) };
}
