import { quote } from '../shared/errors.ts';
import { plural } from '../shared/numbers.ts';
import { MS_PER_HOUR } from '../shared/time/steps.ts';
import type { Channel } from './channel.ts';
import { isBalanced, SIGNS } from './columns/signs.ts';
import { groupBy, type Job } from './job.ts';

/** A step is given the mean of its readings if they cover at least this much of it. */
const LEAST_COVER = 0.5;

export interface NetSeries {
  readonly firstStep: number;
  /** NaN where it is not known. */
  readonly netKw: Float64Array;
}

const isGrid = ({ label }: Channel): boolean => label.role === 'import' || label.role === 'export';
const isLoadOrPv = ({ label }: Channel): boolean => label.role === 'load' || label.role === 'pv';

/** What the totals of import and export are taken from: the grid's meter if there is one. */
export function meteredOf(channels: readonly Channel[]): Channel[] {
  return channels.filter(channels.some(isGrid) ? isGrid : isLoadOrPv);
}

/** The channels that sum to consumption minus generation, as it would be with no battery. */
export function termsOf(channels: readonly Channel[], { findings }: Job): Channel[] {
  const [own, atGrid] = [channels.filter(isLoadOrPv), channels.filter((channel) => !isLoadOrPv(channel))];
  if (!channels.some(isGrid)) return own;
  if (new Set(own.map(({ label }) => label.role)).size < 2) return atGrid;
  // Without a battery column, grid power may still include a battery, so load and PV are preferred.
  const hasBattery = !atGrid.every(isGrid);
  if (!isBalanced(channels)) {
    findings.warn(
      `load less PV does not match the grid${hasBattery ? ' and battery, which are' : "'s power; load and PV are"} used. ` +
        `${hasBattery ? '--load and --pv' : '--import and --export'} select the other columns`,
    );
  }
  return hasBattery ? atGrid : own;
}

export function netOf(terms: readonly Channel[], job: Job): NetSeries {
  const { timeSteps, findings } = job;
  const firstStep = Math.min(...terms.map((channel) => channel.firstStep));
  const steps = Math.max(...terms.map((channel) => channel.firstStep + channel.kwh.length)) - firstStep;
  const netKw = new Float64Array(steps);
  const sums = [...groupBy(terms, ({ label }) => label.role).values()]
    .flatMap((same) =>
      takeTurns(same, firstStep, steps, timeSteps.lengthMs) ? [same] : same.map((channel) => [channel]),
    )
    .map((group) => ({ group, ...sumOf(group, firstStep, steps) }))
    .map((sum) => ({ ...sum, from: sum.coveredMs.findIndex(Boolean), to: sum.coveredMs.findLastIndex(Boolean) }));
  // The longest record of consumption says when the home was measured. Panels or a second meter may come later.
  const rank = ({ group, from, to }: (typeof sums)[number]): number =>
    (group.some(({ label, isOptional }) => !isOptional && ['import', 'load'].includes(label.role)) ? steps : 0) +
    to -
    from;
  const main = sums.reduce((best, sum) => (rank(sum) > rank(best) ? sum : best));
  for (const sum of sums) {
    const { group, kwh, coveredMs, from, to } = sum;
    const { role, name } = group[0].label;
    const isOptional = group.every((channel) => channel.isOptional);
    let absent = 0;
    for (let n = 0; n < steps; n++) {
      if (coveredMs[n] >= LEAST_COVER * timeSteps.lengthMs) {
        netKw[n] += (SIGNS[role] * kwh[n] * MS_PER_HOUR) / Math.min(coveredMs[n], timeSteps.lengthMs);
      } else if (sum === main || (n > from && n < to && !isOptional)) netKw[n] = Number.NaN;
      else if (main.coveredMs[n] >= LEAST_COVER * timeSteps.lengthMs) absent++;
    }
    findings.count(
      `absent ${name}`,
      absent,
      (total) => `${quote(name)} covers only a part of the time, and counts as 0 in ${plural(total, 'step')}`,
    );
  }
  const [from, to] = [netKw.findIndex(Number.isFinite), netKw.findLastIndex(Number.isFinite)];
  const known = netKw.slice(from, to + 1);
  interpolateGaps(known, job);
  return { firstStep: firstStep + from, netKw: known };
}

function sumOf(
  group: readonly Channel[],
  firstStep: number,
  steps: number,
): { kwh: Float64Array; coveredMs: Float64Array } {
  const [kwh, coveredMs] = [new Float64Array(steps), new Float64Array(steps)];
  for (const channel of group) {
    for (let n = 0, at = channel.firstStep - firstStep; n < channel.kwh.length; n++, at++) {
      kwh[at] += channel.kwh[n];
      coveredMs[at] += channel.coveredMs[n];
    }
  }
  return { kwh, coveredMs };
}

/**
 * Whether channels alternate, like day and night registers, so that one covers a step. Phases overlap, so each is
 * needed.
 */
function takeTurns(same: readonly Channel[], firstStep: number, steps: number, stepMs: number): boolean {
  if (same.length === 1) return true;
  let [covered, twice, twiceUsed] = [0, 0, 0];
  sumOf(same, firstStep, steps).coveredMs.forEach((ms, n) => {
    if (ms > 0) covered++;
    if (ms <= 1.25 * stepMs) return;
    twice++;
    // The idle register may show 0 for some of the time, and nothing for the rest.
    if (same.filter((channel) => channel.kwh[firstStep + n - channel.firstStep]).length > 1) twiceUsed++;
  });
  return twiceUsed <= 0.1 * covered && twice <= 0.9 * covered;
}

/** Interpolates linearly across gaps of up to --max-gap-minutes. */
function interpolateGaps(netKw: Float64Array, { timeSteps, options, findings }: Job): void {
  const mostSteps = (options.maxGapMinutes ?? 0) / timeSteps.minutes;
  for (let last = 0, n = 1; n < netKw.length; n++) {
    if (Number.isNaN(netKw[n])) continue;
    if (n - last > 1 && n - last - 1 <= mostSteps) {
      for (let at = last + 1; at < n; at++)
        netKw[at] = netKw[last] + ((netKw[n] - netKw[last]) * (at - last)) / (n - last);
      findings.count(
        'bridged',
        n - last - 1,
        (total) => `${plural(total, 'step')} with no reading filled by a straight line`,
      );
    }
    last = n;
  }
}
