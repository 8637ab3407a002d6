import { quote, UserError } from '../../shared/errors.ts';
import { MS_PER_HOUR, MS_PER_MINUTE } from '../../shared/time/steps.ts';
import { Channel, checkInterval, coarsestMs, kwhPerUnit } from '../channel.ts';
import type { Signed } from '../columns/signs.ts';
import type { Job, Role, Unit } from '../job.ts';
import { counted } from '../wording.ts';
import { addCounter } from './counter.ts';
import { measuresOf } from './measure.ts';
import { commonLengthsOf, gapsOf, lengthsOf, type RowTiming, type Series, usualOf } from './series.ts';

/** In a log of changes, a non-zero power that stays unchanged for longer than this counts as missing. */
const STATE_HOLD_MS = 3 * MS_PER_HOUR;

interface Part {
  readonly name: string;
  readonly unit?: Unit;
  readonly role: Role;
  readonly basis: Signed['basis'];
  readonly series: Series;
}

/** Turns a home's readings into energy in each step. A series with no value at all is left out. */
export function channelsOf(parts: readonly Part[], timing: RowTiming, job: Job): Signed[] {
  const usualGapsMs = parts.map(({ series }) => usualOf(gapsOf(series.timesMs)));
  const measured = parts.flatMap((part, n) => {
    const known = keep(part.series, (value) => !Number.isNaN(value));
    job.findings.count(
      `empty ${part.name}`,
      part.series.values.length - known.values.length,
      (total) => `${quote(part.name)} has no value in ${counted(total, 'row')}`,
    );
    if (known.values.length === 0) return [];
    const usualMs = usualGapsMs[n] || timing.statedMs(known.rows[0]) || usualGapsMs.find(Boolean);
    if (usualMs) return [{ ...part, known, usualMs }];
    throw new UserError(`${job.file}: ${quote(part.name)} has only one reading, which shows no interval`);
  });
  // A sensor that seldom changes says nothing about how often it is read.
  if (measured.length > 0) checkInterval(job, Math.min(...measured.map(({ usualMs }) => usualMs)));

  return measuresOf(measured, job, timing.statesUntilMs !== undefined).map(({ kind, unit }, n) => {
    const { name, role, basis, series, known, usualMs } = measured[n];
    const { timesMs, values } = series;
    const lastMs = timing.statesUntilMs ?? timesMs[timesMs.length - 1];
    const marginMs = Math.max(coarsestMs(job), usualMs);
    const channel = new Channel({ name, role, kind, unit }, job, timesMs[0] - marginMs, lastMs + marginMs);
    if (kind === 'counter') {
      // A logger that has just started writes 0 until it has read the meter.
      const readings = known.values[0] === 0 && known.values[1] > 1000 ? keep(known, (value) => value !== 0) : known;
      const last = readings.values.length - 1;
      addCounter(channel, readings, timing, job);
      if (timing.statesUntilMs && !Number.isNaN(values[values.length - 1])) {
        channel.add(readings.timesMs[last], lastMs - readings.timesMs[last], 0);
      }
      for (const ms of commonLengthsOf([...gapsOf(known.timesMs), usualMs])) channel.intervalsMs.add(ms);
      return { channel, basis };
    }
    const lengthsMs = timing.statesUntilMs ? holdsOf(series, lastMs, job) : intervalsOf(series, usualMs, timing);
    values.forEach((value, at) => {
      const lengthMs = lengthsMs[at];
      if (Number.isNaN(value) || lengthMs === 0) return;
      const kwh = value * kwhPerUnit(unit, lengthMs);
      if (timing.statesUntilMs || lengthMs <= coarsestMs(job)) {
        channel.add(timesMs[at] - (timing.marksEnd ? lengthMs : 0), lengthMs, kwh);
        return;
      }
      channel.count(kwh);
      job.findings.count(
        'coarse',
        1,
        (total) =>
          `${counted(total, 'reading')} of over an hour, such as line ${timing.lineOf(series.rows[at])}: ` +
          'in the totals but not in the table, unless --max-gap-minutes spreads them',
      );
    });
    for (const ms of commonLengthsOf(lengthsMs)) channel.intervalsMs.add(ms);
    return { channel, basis };
  });
}

function keep({ timesMs, values, rows }: Series, test: (value: number) => boolean): Series {
  const isKept = (_: number, n: number): boolean => test(values[n]);
  return { timesMs: timesMs.filter(isKept), values: values.filter(isKept), rows: rows.filter(isKept) };
}

function intervalsOf({ timesMs, rows }: Series, usualMs: number, timing: RowTiming): number[] {
  const gapsMs = gapsOf(timesMs);
  if (timing.marksEnd) return lengthsOf(gapsMs.reverse(), usualMs).reverse();
  return lengthsOf(gapsMs, usualMs).map((lengthMs, n) => {
    const statedMs = timing.statedMs(rows[n]);
    // An end may be written as 00:14 or 00:14:59, and across a clock change it is an hour out.
    const isValid = statedMs > 0 && statedMs <= Math.min(gapsMs[n] ?? Infinity, MS_PER_HOUR);
    return isValid && Math.abs(statedMs - lengthMs) > MS_PER_MINUTE ? statedMs : lengthMs;
  });
}

function holdsOf({ timesMs, values }: Series, untilMs: number, job: Job): number[] {
  const mostMs = Math.max(STATE_HOLD_MS, coarsestMs(job));
  return gapsOf([...timesMs, untilMs]).map((gapMs, n) => (values[n] === 0 ? gapMs : Math.min(gapMs, mostMs)));
}
