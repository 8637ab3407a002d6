import { quote, UserError } from '../../shared/errors.ts';
import { listOf, plural, quantile } from '../../shared/numbers.ts';
import { MS_PER_MINUTE } from '../../shared/time/steps.ts';
import type { Job } from '../job.ts';

const NEIGHBOURS = 5;
/** Where readings come at irregular intervals, each is held for up to this long. */
const IRREGULAR_HOLD_MS = 15 * MS_PER_MINUTE;

/** The readings of one quantity, in order of time and each time once. NaN is a row with no value. */
export interface Series {
  readonly timesMs: readonly number[];
  readonly values: readonly number[];
  /** The index of each reading's row in the table. */
  readonly rows: readonly number[];
}

/** How a table's times relate to its values. */
export interface RowTiming {
  readonly marksEnd: boolean;
  /** Set if a row is written only when its value changes: the time at which the log ends. */
  readonly statesUntilMs?: number;
  lineOf(row: number): number;
}

export interface SeriesSource {
  readonly name: string;
  /** Indexes of the table's rows, in order of time. */
  readonly rows: readonly number[];
  readonly timesMs: Float64Array;
  valueAt(position: number): number;
  lineOf(row: number): number;
}

export function seriesOf(source: SeriesSource, job: Job, repeats = job.options.repeats): Series {
  const [timesMs, values, rows]: number[][] = [[], [], []];
  source.rows.forEach((row, position) => {
    const [value, last] = [source.valueAt(position), values.length - 1];
    if (timesMs[last] !== source.timesMs[row]) {
      timesMs.push(source.timesMs[row]);
      values.push(value);
      rows.push(row);
    } else if (!Number.isNaN(value)) {
      const place = { file: job.file, name: source.name, lines: [source.lineOf(rows[last]), source.lineOf(row)] };
      values[last] = Number.isNaN(values[last]) ? value : merged(values[last], value, place, repeats);
    }
  });
  return { timesMs, values, rows };
}

/** One value from two that were given for the same time. */
export function merged(
  first: number,
  second: number,
  { file, name, lines }: { file: string; name: string; lines: number[] },
  repeats: 'last' | 'sum' | undefined,
): number {
  if (repeats === 'sum') return first + second;
  if (repeats === 'last' || first === second) return second;
  throw new UserError(
    `${file}:${lines[1]}: ${quote(name)} has another value for this time on line ${lines[0]}. ` +
      'If clocks went back then, check --timezone; if rows are of different homes or quantities, give --home-column or ' +
      '--series-column; if the later row corrects the earlier, give --repeats last',
  );
}

export function noteRepeats({ findings, options }: Job, count: number, line: number): void {
  const treatment = options.repeats === 'sum' ? 'are added up' : 'count once';
  findings.count(
    'repeats',
    count,
    (total) => `repeated times ${treatment}: ${plural(total, 'row')}, such as line ${line}`,
  );
}

/** The median interval. Of two middle values it takes the lower, because a missing row can only make a gap longer. */
export function usualOf(gapsMs: readonly number[]): number {
  return gapsMs.length > 0 ? quantile(gapsMs, 0.499) : Number.NaN;
}

/**
 * How long each reading lasts: until the next, unless that is much later than the nearby intervals, which means that
 * rows are missing. The interval may change within a file. `gapsMs` has one entry fewer than there are readings.
 */
export function lengthsOf(gapsMs: readonly number[], usualMs: number): number[] {
  const steady = gapsMs.filter((gapMs, n) => Math.abs(gapMs - gapsMs[n - 1]) <= 0.1 * gapMs).length;
  const holdMs = gapsMs.length > 2 * NEIGHBOURS && steady < gapsMs.length / 2 ? IRREGULAR_HOLD_MS : 0;
  return listOf(gapsMs.length + 1, (n) => {
    const gapMs = gapsMs[n] ?? Infinity;
    if (gapMs <= holdMs || (gapMs === gapsMs[n - 1] && gapMs === gapsMs[n + 1])) return gapMs;
    const sides = [gapsMs.slice(Math.max(0, n - NEIGHBOURS), n), gapsMs.slice(n + 1, n + 1 + NEIGHBOURS)];
    const [beforeMs, afterMs] = sides.map((side) => (side.length < 3 ? usualMs : usualOf(side)));
    return gapMs <= 1.5 * Math.max(beforeMs, afterMs) ? gapMs : beforeMs;
  });
}

/** The most common reading intervals, to report to the user. */
export function commonLengthsOf(lengthsMs: readonly number[]): number[] {
  const counts = new Map<number, number>();
  for (const ms of lengthsMs) {
    const rounded = ms < MS_PER_MINUTE ? Math.round(ms / 1000) * 1000 : Math.round(ms / MS_PER_MINUTE) * MS_PER_MINUTE;
    counts.set(rounded, (counts.get(rounded) ?? 0) + 1);
  }
  const common = [...counts].filter(([ms, count]) => ms > 0 && count >= 0.04 * lengthsMs.length && count > 2);
  return common.length > 0 && common.length <= 3 ? common.map(([ms]) => ms) : [usualOf(lengthsMs)];
}
