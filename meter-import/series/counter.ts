import { quote } from '../../shared/errors.ts';
import { gapsOf, plural, quantile, roundTo } from '../../shared/numbers.ts';
import { MS_PER_DAY, MS_PER_HOUR } from '../../shared/time/steps.ts';
import { duration } from '../../shared/wording.ts';
import { type Channel, coarsestMs, scaleOf } from '../channel.ts';
import { type Job, MAX_KW } from '../job.ts';
import type { RowTiming, Series } from './series.ts';

const SPREAD_MS = 3 * MS_PER_HOUR;
const MAX_READINGS_IN_DIP = 2000;
/** A counter that falls by less than 10 % has not been reset. Home Assistant uses the same rule. */
const RESET_BELOW = 0.9;
const LEAST_IDLE_KWH = 0.5;
const MOST_KW_AFTER_RESET = 50;

/** How often a series goes up, falls a little, and falls to near nothing. */
export function movesOf(values: readonly number[]): { rises: number; falls: number; resets: number } {
  const moves = { rises: 0, falls: 0, resets: 0 };
  for (let n = 1; n < values.length; n++) {
    if (values[n] > values[n - 1]) moves.rises++;
    else if (values[n] < values[n - 1]) moves[values[n] >= 0 && values[n] < values[n - 1] / 4 ? 'resets' : 'falls']++;
  }
  return moves;
}

/** Adds a counter's growth to the channel. The series has no NaN. */
export function addCounter(channel: Channel, series: Series, { lineOf, statesUntilMs }: RowTiming, job: Job): void {
  const logsStates = statesUntilMs !== undefined;
  const { timesMs, rows } = series;
  const kwh = series.values.map((value) => value * scaleOf(channel.label.unit));
  const { rises, falls } = movesOf(kwh);
  // A net meter runs backwards while the home exports.
  const isTwoWay = falls > 3 && falls > 0.1 * rises;
  // In a log of changes, a long silence counts as idle time if the rise after it is no more than a usual reading's.
  const usualRisesKwh = gapsOf(timesMs).flatMap((ms, n) =>
    logsStates && ms >= MS_PER_HOUR / 4 && ms <= SPREAD_MS ? [kwh[n + 1] - kwh[n]] : [],
  );
  const idleKwh = Math.max(LEAST_IDLE_KWH, quantile(usualRisesKwh, 0.95) ?? 0);
  const note = (what: string, n: number): void =>
    job.findings.count(
      `${channel.label.name} ${what}`,
      1,
      (total) => `${quote(channel.label.name)} ${what}: ${plural(total, 'time')}, first on line ${lineOf(rows[n])}`,
    );
  const isPossible = (from: number, to: number): boolean =>
    Math.abs(kwh[to] - kwh[from]) <= 5 + (MAX_KW * (timesMs[to] - timesMs[from])) / MS_PER_HOUR;
  /** The index at which the counter returns to its earlier level after a false reading at `n`. */
  const recoveryOf = (good: number, n: number): number | undefined => {
    const last = Math.min(kwh.length - 1, n + MAX_READINGS_IN_DIP);
    for (let at = n + 1; at <= last && (at === n + 1 || timesMs[at] - timesMs[n] <= MS_PER_DAY); at++) {
      if (!isPossible(good, at) || (kwh[at] < kwh[good] && !isTwoWay)) continue;
      // A counter that was reset also reaches its old value eventually, but gradually and not in one jump.
      const leaps = Math.abs(kwh[at] - kwh[at - 1]) >= 0.8 * Math.abs(kwh[good] - kwh[n]) && kwh[at] < 2 * kwh[good];
      return leaps || kwh[n] >= RESET_BELOW * kwh[good] ? at : undefined;
    }
    return undefined;
  };

  for (let good = 0, n = 1; n < kwh.length; good = n++) {
    const isOdd = (): boolean => !isPossible(good, n) || (kwh[n] < kwh[good] && !isTwoWay);
    const isSpike = !isTwoWay && kwh[good] > 0 && kwh[n + 1] >= kwh[good] && kwh[n + 1] < kwh[n];
    const recovery = isSpike ? n + 1 : isOdd() ? recoveryOf(good, n) : undefined;
    if (recovery !== undefined) {
      note('dips or spikes and comes back, which is passed over as a false reading', n);
      n = recovery;
    }
    const lengthMs = timesMs[n] - timesMs[good];
    let grownKwh = kwh[n] - kwh[good];
    if (isOdd()) {
      const isReset = kwh[n] < RESET_BELOW * kwh[good] && kwh[n] <= (MOST_KW_AFTER_RESET * lengthMs) / MS_PER_HOUR;
      note(isReset ? 'starts again from zero' : 'jumps to another level, which is not counted as energy', n);
      if (!isReset) continue;
      grownKwh = kwh[n];
    }
    if (lengthMs <= Math.max(SPREAD_MS, coarsestMs(job)) || Math.abs(grownKwh) <= idleKwh) {
      channel.add(timesMs[good], lengthMs, grownKwh);
      continue;
    }
    channel.count(grownKwh);
    job.findings.count(
      'unplaced',
      Math.abs(grownKwh),
      (total) =>
        `${roundTo(total, 3)} kWh passed while a counter was not read for over ${duration(Math.max(SPREAD_MS, coarsestMs(job)))}; ` +
        'that is in the totals but not in the table, unless --max-gap-minutes spreads it',
    );
  }
}
