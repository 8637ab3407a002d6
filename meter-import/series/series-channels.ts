import { quote, UserError } from '../../shared/errors.ts';
import { gapsOf, plural } from '../../shared/numbers.ts';
import { MS_PER_HOUR, MS_PER_MINUTE } from '../../shared/time/steps.ts';
import { Channel, checkInterval, coarsestMs, kwhPerUnit } from '../channel.ts';
import type { Signed } from '../columns/signs.ts';
import type { Job, Role, Unit } from '../job.ts';
import { addCounter } from './counter.ts';
import { measuresOf } from './measure.ts';
import { commonLengthsOf, lengthsOf, type RowTiming, type Series, usualOf } from './series.ts';

/** In a log of changes, a non-zero power that stays unchanged for longer than this counts as missing. */
const STATE_HOLD_MS = 3 * MS_PER_HOUR;

interface Part {
  readonly name: string;
  readonly unit?: Unit;
  readonly role: Role;
  readonly basis: Signed['basis'];
  readonly series: Series;
  /** Whether a counter beside it shows that it is the energy of each row. */
  readonly isEnergy: boolean;
  /** How long a row says that its value lasts; NaN if it does not. */
  statedMs(row: number): number;
}

/** Turns a home's readings into energy in each step. A series with no value at all is left out. */
export function channelsOf(all: readonly Part[], timing: RowTiming, job: Job): Signed[] {
  const parts = all.map((part) => (timing.statesUntilMs ? part : { ...part, series: atOwnPace(part) }));
  const usualGapsMs = parts.map(({ series }) => usualOf(gapsOf(series.timesMs)));
  const measured = parts.flatMap((part, n) => {
    const known = keep(part.series, (value) => !Number.isNaN(value));
    if (known.values.length === 0) {
      job.findings.ignored.set(part.name, 'empty');
      return [];
    }
    job.findings.count(
      `empty ${part.name}`,
      part.series.values.length - known.values.length,
      (total) => `${quote(part.name)} has no value in ${plural(total, 'row')}`,
    );
    const usualMs = usualGapsMs[n] || part.statedMs(known.rows[0]) || usualGapsMs.find(Boolean);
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
    const lengthsMs = timing.statesUntilMs ? holdsOf(series, lastMs, job) : intervalsOf(measured[n], timing);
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
          `${plural(total, 'reading')} of over an hour, such as line ${timing.lineOf(series.rows[at])}: ` +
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

/** A column may have a longer interval than the table, and so a value only in every second or fourth row. */
function atOwnPace({ series, statedMs }: Part): Series {
  const filled = series.values.flatMap((value, n) => (Number.isNaN(value) ? [] : n));
  if (filled.length === 0 || 1.5 * filled.length > series.values.length) return series;
  const strides = gapsOf(filled);
  const isSteady =
    strides.length > 1 && strides.filter((stride) => stride === strides[0]).length >= 0.9 * strides.length;
  const isLonger = statedMs(series.rows[filled[0]]) >= 2 * usualOf(gapsOf(series.timesMs));
  return isLonger || (isSteady && strides[0] > 1) ? keep(series, (value) => !Number.isNaN(value)) : series;
}

function intervalsOf(
  { series, usualMs, statedMs: statedMsOf }: Part & { usualMs: number },
  { marksEnd }: RowTiming,
): number[] {
  const inTurn = (list: readonly number[]): readonly number[] => (marksEnd ? list.toReversed() : list);
  const [gapsMs, rows] = [inTurn(gapsOf(series.timesMs)), inTurn(series.rows)];
  const lengthsMs = lengthsOf(gapsMs, usualMs).map((lengthMs, n) => {
    const statedMs = statedMsOf(rows[n]);
    // An end may be written as 00:14 or 00:14:59.
    const isValid = statedMs > 0 && statedMs <= Math.min(gapsMs[n] ?? Infinity, MS_PER_HOUR);
    return isValid && Math.abs(statedMs - lengthMs) > MS_PER_MINUTE ? statedMs : lengthMs;
  });
  return marksEnd ? lengthsMs.reverse() : lengthsMs;
}

function holdsOf({ timesMs, values }: Series, untilMs: number, job: Job): number[] {
  const mostMs = Math.max(STATE_HOLD_MS, coarsestMs(job));
  return gapsOf([...timesMs, untilMs]).map((gapMs, n) => (values[n] === 0 ? gapMs : Math.min(gapMs, mostMs)));
}
