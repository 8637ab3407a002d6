import { quote, UserError } from '../../shared/errors.ts';
import { splitCells, unguard } from '../../shared/files/csv/cells.ts';
import { parseNumber } from '../../shared/files/csv/numbers.ts';
import { parseStamp } from '../../shared/files/csv/stamps.ts';
import { type Row, rowsOf } from '../../shared/files/csv/table.ts';
import { plural } from '../../shared/numbers.ts';
import { MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../../shared/time/steps.ts';
import { TimeZone } from '../../shared/time/time-zone.ts';
import { Channel, checkInterval, isPower, kwhPerUnit } from '../channel.ts';
import { unitOf } from '../columns/names.ts';
import { flaggedAmong } from '../columns/roles.ts';
import { groupBy, type Job, ONLY_HOME, type Role, type Unit } from '../job.ts';
import { noteRepeats } from '../series/series.ts';
import type { Reading } from './reading.ts';

// Australia's meter data file format: a 200 record names a meter's channel, each 300 record below it is one day, and
// 400 records give the quality of parts of that day.

const FIRST_RECORD = /^[ "]*(?:100[ "]*([,;\t|])[ "]*NEM1[23]|200[ "]*([,;\t|]).*\n[\s,;"]*300[ "]*\2)/im;
/** Market time is UTC+10 all year. */
const MARKET_OFFSET_MS = 10 * MS_PER_HOUR;
/** The market names directions from the grid's side: E is its export and the home's import. N is the net of both. */
const SUFFIX_ROLES: Record<string, Role | undefined> = { E: 'import', B: 'export', N: 'import' };

interface Stream {
  readonly nmi: string;
  readonly suffix: string;
  readonly unit?: Unit;
  readonly intervalMs: number;
}

interface Day {
  readonly stream: Stream;
  readonly line: number;
  readonly startMs: number;
  readonly values: number[];
  readonly updated: number;
  quality: string;
}

/** The delimiter, if the text is NEM12. */
export function nem12DelimiterOf(text: string): string | undefined {
  const match = FIRST_RECORD.exec(text.slice(0, 20_000));
  return match?.[1] ?? match?.[2];
}

export function readNem12(text: string, delimiter: string, job: Job): Reading {
  const days = readDays(rowsOf(text, job.file), delimiter, job);
  const suffixes = [...new Set(days.map(({ stream }) => stream.suffix))].map((name) => ({ name }));
  const flagged = flaggedAmong(suffixes, job);
  const homes = [...groupBy(days, ({ stream }) => stream.nmi)].map(([nmi, own]): [string, () => Channel[]] => {
    const hasGross = own.some(({ stream }) => /^[EB]/.test(stream.suffix));
    const roleOf = (suffix: string): Role | undefined => {
      if (flagged.length > 0) return flagged.find(({ item }) => item.name === suffix)?.role;
      return suffix[0] === 'N' && hasGross ? undefined : SUFFIX_ROLES[suffix[0]];
    };
    const read = (): Channel[] =>
      [...groupBy(own, ({ stream }) => stream.suffix)].flatMap(([suffix, list]) => {
        const role = roleOf(suffix);
        if (role) return [channelOf(list, role, job)];
        job.findings.ignored.set(suffix, flagged.length > 0 ? 'no flag names it' : 'neither import nor export');
        return [];
      });
    return [nmi, read];
  });
  return {
    layout: 'NEM12',
    times: 'in market time, which is UTC+10 all year',
    zone: TimeZone.named(job.options.timezone ?? '+10:00'),
    homes: new Map(homes),
  };
}

function readDays(rows: readonly Row[], delimiter: string, job: Job): Day[] {
  const days: Day[] = [];
  let stream: Stream | undefined;
  for (const { line, text } of rows) {
    const fail = (cause: string): UserError => new UserError(`${job.file}:${line}: ${cause}`);
    const cells = splitCells(text, delimiter);
    if (!cells) throw fail('a quote is opened and not closed');
    const record = String(parseNumber(cells[0]));
    if (record === '250' || (record === '100' && /NEM13/i.test(cells[1]))) {
      throw fail('this is NEM13, with one reading in months, which is too coarse; ask for interval data (NEM12)');
    } else if (record === '200') {
      const minutes = Number(cells[8]);
      if (!Number.isInteger(minutes) || minutes < 1 || 1440 % minutes !== 0) {
        throw fail(`the interval length ${quote(cells[8] ?? '')} is not a number of minutes that divides a day`);
      }
      const [nmi, suffix] = [unguard(cells[1]) || ONLY_HOME, (cells[4] || cells[3]).toUpperCase()];
      stream = {
        nmi,
        suffix,
        unit: job.options.unit ?? unitOf(cells[7].toLowerCase()),
        intervalMs: minutes * MS_PER_MINUTE,
      };
    } else if (record === '300') {
      if (!stream) throw fail('a 300 record comes before any 200 record, so its meter and unit are unknown');
      days.push(dayOf(cells, stream, line, fail));
    } else if (record === '400') {
      const day = days.at(-1);
      const [from, to] = [Number(cells[1]), Number(cells[2])];
      if (!day || !(from >= 1 && to >= from && to <= day.values.length)) {
        throw fail('this 400 record does not name intervals of a 300 record above it');
      }
      day.quality =
        day.quality.slice(0, from - 1) + (cells[3]?.[0] ?? 'A').repeat(to - from + 1) + day.quality.slice(to);
    } else if (stream && cells.filter(Boolean).length > 1 && !['100', '500', '900'].includes(record)) {
      throw fail(`${quote(cells[0])} is not a kind of NEM12 record`);
    }
  }
  return days;
}

function dayOf(cells: readonly string[], stream: Stream, line: number, fail: (cause: string) => UserError): Day {
  const date = parseStamp(cells[1] ?? '')?.date;
  if (typeof date !== 'number') throw fail(`${quote(cells[1] ?? '')} is not a date such as 20260115`);
  const count = MS_PER_DAY / stream.intervalMs;
  const flagAt = cells.findIndex((cell, n) => n > 1 && /^[AEFNSV]\d{0,2}$/i.test(cell));
  const found = (flagAt < 0 ? cells.findLastIndex(Boolean) + 1 : flagAt) - 2;
  if (found !== count) {
    throw fail(
      `${plural(found, 'value')}, but a day of ${stream.intervalMs / MS_PER_MINUTE}-minute intervals has ${count}`,
    );
  }
  const values = cells.slice(2, 2 + count).map((cell, n) => {
    // The format has no mark between thousands, so a comma is a spreadsheet's decimal mark.
    const value = parseNumber(cell, cell.includes(',') ? ',' : '.');
    if (value === undefined) throw fail(`interval ${n + 1}: ${quote(cell)} is not a number`);
    return value;
  });
  const quality = (cells[2 + count]?.[0] ?? 'A').repeat(count);
  return {
    stream,
    line,
    startMs: date * MS_PER_DAY - MARKET_OFFSET_MS,
    values,
    quality,
    updated: Number(cells[5 + count]) || 0,
  };
}

function channelOf(list: readonly Day[], role: Role, job: Job): Channel {
  const unitIn = ({ stream, line }: Day): Unit => {
    if (stream.unit) return stream.unit;
    throw new UserError(
      `${job.file}:${line}: channel ${quote(stream.suffix)} is not in Wh, kWh or MWh; give its unit with --unit`,
    );
  };
  const days = [...groupBy(list, ({ startMs }) => startMs).values()].map((copies) => newestOf(copies, job));
  days.sort((a, b) => a.startMs - b.startMs);
  const unit = unitIn(days[0]);
  const label = { name: days[0].stream.suffix, role, unit, kind: isPower(unit) ? 'power' : 'energy' } as const;
  const channel = new Channel(label, job, days[0].startMs, days[days.length - 1].startMs + MS_PER_DAY);
  for (const day of days) {
    const { intervalMs } = day.stream;
    const [scale, quality] = [kwhPerUnit(unitIn(day), intervalMs), day.quality.toUpperCase()];
    checkInterval(job, intervalMs);
    channel.intervalsMs.add(intervalMs);
    day.values.forEach((value, n) => {
      // Quality flag N marks a zero that was never measured.
      if (!Number.isNaN(value) && quality[n] !== 'N')
        channel.add(day.startMs + n * intervalMs, intervalMs, value * scale);
    });
    job.findings.count(
      'unmeasured',
      day.values.filter((value, n) => Number.isNaN(value) || quality[n] === 'N').length,
      (total) => `${plural(total, 'interval')} with no value, first on line ${day.line}`,
    );
    job.findings.count(
      'estimated',
      quality.replace(/[^EFS]/g, '').length,
      (total) => `${plural(total, 'value')} marked as estimated or substituted are used as they are`,
    );
  }
  return channel;
}

/** A day may be sent again with better values. */
function newestOf(copies: readonly Day[], job: Job): Day {
  const newest = copies.reduce((kept, day) => (day.updated >= kept.updated ? day : kept));
  if (copies.length === 1) return newest;
  if (copies.every(({ values }) => String(values) === String(newest.values))) {
    noteRepeats({ ...job, options: {} }, copies.length - 1, copies[1].line);
  } else {
    job.findings.count(
      'revised',
      1,
      (total) =>
        `${plural(total, 'day')} came again with other values; the latest is used, such as line ${newest.line}`,
    );
  }
  return newest;
}
