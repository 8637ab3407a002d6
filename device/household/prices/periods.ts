import { MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../../../shared/time/steps.ts';
import type { TimeZone } from '../../../shared/time/time-zone.ts';

/** A market's file may leave out the rows in which the price stays the same, for up to this long. */
const LONGEST_HOLD_MS = 6 * MS_PER_HOUR;
/** How long the latest rate holds if others have an end and it has none, as a supplier writes "until further notice". */
const OPEN_END_MS = 365 * MS_PER_DAY;

export interface PriceRow {
  readonly line: number;
  readonly timeMs: number;
  /** NaN if the row does not say when it ends. */
  readonly endMs: number;
  /** Import and export, each NaN where the row has none. */
  readonly prices: readonly number[];
}

export interface Period {
  readonly fromMs: number;
  readonly untilMs: number;
  readonly prices: readonly number[];
}

/**
 * A row holds until its own end, or else until the next row. Only in a file of rows an hour or less apart does a longer
 * wait mean that rows are missing. `rows` are in order, with each time once.
 */
export function periodsOf(rows: readonly PriceRow[], marksEnd: boolean, zone: TimeZone, warnings: string[]): Period[] {
  const ordered = marksEnd ? rows.toReversed() : rows;
  const gapsMs = ordered.slice(1).map((row, n) => Math.abs(row.timeMs - ordered[n].timeMs));
  const isSeries = gapsMs.filter((gapMs) => gapMs <= MS_PER_HOUR).length >= 0.75 * gapsMs.length;
  const repeatsPrices = rows.some(({ prices }, n) => String(prices) === String(rows[n - 1]?.prices));
  const held: PriceRow[] = [];
  let usualMs = gapsMs.find((gapMs) => gapMs <= MS_PER_HOUR) ?? MS_PER_HOUR;
  const lengthOf = (row: PriceRow, gapMs = Infinity): number => {
    // An end may be written as 06:59.
    const statedMs = row.endMs - row.timeMs;
    if (statedMs > 0) return statedMs + MS_PER_MINUTE >= gapMs ? gapMs : statedMs;
    if (!isSeries) return gapMs < Infinity ? gapMs : lastLengthOf(row.timeMs);
    if (gapMs <= MS_PER_HOUR) usualMs = gapMs;
    else if (gapMs <= LONGEST_HOLD_MS && !repeatsPrices) held.push(row);
    else return usualMs;
    return gapMs;
  };
  const lastLengthOf = (timeMs: number): number => {
    if (marksEnd) return zone.minuteOfDay(timeMs) * MS_PER_MINUTE || gapsMs[gapsMs.length - 1];
    if (rows.some(({ endMs }) => endMs > 0)) return OPEN_END_MS;
    const restOfDayMs = zone.instantOf((zone.localDay(timeMs) + 1) * MS_PER_DAY) - timeMs;
    return gapsMs.length > 1 && new Set(gapsMs).size === 1 ? gapsMs[0] : restOfDayMs;
  };
  const periods = ordered.map((row, n): Period => {
    const lengthMs = lengthOf(row, gapsMs[n]);
    const fromMs = marksEnd ? row.timeMs - lengthMs : row.timeMs;
    return { fromMs, untilMs: fromMs + lengthMs, prices: row.prices };
  });
  if (held.length > 0) {
    warnings.push(
      `the price on line ${held[0].line} holds for over an hour, since no row follows; if rows are missing, add an empty one`,
    );
  }
  return marksEnd ? periods.reverse() : periods;
}
