import { quote } from '../../errors.ts';
import { formatOffset, INSTANT_EXAMPLE } from '../../time/instant.ts';
import { MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../../time/steps.ts';
import { parseOffset, TimeZone } from '../../time/time-zone.ts';
import { numberedHoursOf } from './hours.ts';
import {
  DATE_ORDERS,
  type DateOrder,
  isClock,
  parseStamp,
  type Stamp,
  spanEndOf,
  type WrittenDate,
  withMinutes,
} from './stamps.ts';
import type { Row, Table } from './table.ts';

const ORDER_NAMES: Record<DateOrder, string> = { dmy: 'day first', mdy: 'month first', ymd: 'year first' };

export interface TimeOptions {
  /** By default the first column of dates. A column of times of day or numbered hours to its right is joined to it. */
  readonly column?: number;
  /** The column in which each row ends, as a date and time or as a time of day. */
  readonly endColumn?: number;
  /** The zone of times that have no offset, unless the column's name gives one. */
  readonly timezone?: string;
  readonly dateOrder?: DateOrder;
  /** How the user can state the zone, and the order of day and month, as the end of a message. */
  readonly zoneAdvice?: string;
  readonly orderAdvice?: string;
  /** Where rows of several series are mixed, tells them apart, so that each has its own repeated hour. */
  readonly seriesOf?: (row: Row) => string;
  /** A time that the clock skips becomes NaN, where otherwise it is refused. */
  readonly allowSkipped?: boolean;
  /** Each time ends an interval, so the moment at which the clock jumps may be written as it was just before. */
  readonly marksEnd?: boolean;
  /** Dates with no time of day are known to be days, and not the firsts of months. */
  readonly hasRowADay?: boolean;
  /** For a known layout: the order that holds unless the rows show another. */
  readonly usualOrder?: DateOrder;
}

export interface Times {
  /** For each of the table's rows. */
  readonly timesMs: Float64Array;
  /** The one or two columns that were read. */
  readonly columns: readonly number[];
  /** The zone that was applied; undefined if every time has its offset. */
  readonly zone?: TimeZone;
  /** The offset of the first time that has one. */
  readonly offsetMinutes?: number;
  /** Assumptions made while reading the rows, which should be shown to the user. */
  readonly warnings: readonly string[];
  /** When a row says that it ends, in `endColumn` or in a span such as 06:00 - 06:30. NaN if it does not. */
  endMsOf(index: number): number;
}

/** Reads a column of times, in any usual spelling. An ambiguous time is refused, never guessed. */
export function readTimes(table: Table, options: TimeOptions = {}): Times {
  const { rows } = table;
  const column = options.column ?? Math.max(table.timeColumn, 0);
  if (rows.length === 0) throw table.error(table.headerLine, 'there are no rows below the header');
  const hours = numberedHoursOf(table, column);
  const clockColumn = hours ? undefined : clockColumnOf(table, column);
  const columns = [column, hours?.column ?? clockColumn].filter((index) => index !== undefined);
  const written = (row: Row): string =>
    clockColumn === undefined
      ? table.cell(row, column)
      : `${table.cell(row, column).replace(/[ T]0?0:00(:00)?$/, '')} ${withMinutes(table.cell(row, clockColumn))}`;
  // In 06:00-06:30 the second part could be an offset, but an offset does not change from row to row.
  const ends = rows.slice(0, 50).map((row) => /:\d\d ?-(\d\d?:\d\d)$/.exec(written(row))?.[1]);
  const isSpan = new Set(ends).size > 2 && ends.every(Boolean);
  const textOf = isSpan ? (row: Row): string => written(row).replace(/ ?-[\d:]+$/, '') : written;
  const stamps = rows.map((row, index): Stamp => {
    const stamp = parseStamp(textOf(row));
    if (!stamp) throw table.error(row.line, `${quote(textOf(row))} is not a date and time such as ${INSTANT_EXAMPLE}`);
    if (!hours) return stamp;
    return { ...stamp, clockMs: (hours.numbers[index] - (options.marksEnd ? 0 : hours.first)) * MS_PER_HOUR };
  });

  const warnings: string[] = [];
  const order = orderOf(table, stamps, textOf, options, warnings);
  const zoneName = zoneIn(columns.map((index) => table.header[index]).join(' ')) ?? options.timezone;
  let zone: TimeZone | undefined;
  const timesMs = new Float64Array(rows.length);
  const repeated = new Map<string, Repeat[]>();
  const lastHours = new Map<number | undefined, number>();
  for (const [index, hour] of hours?.first ? hours.numbers.entries() : []) {
    const day = dayIn(stamps[index].date, order);
    lastHours.set(day, Math.max(hour, lastHours.get(day) ?? 0));
  }
  stamps.forEach(({ date, clockMs = 0, offsetMinutes }, index) => {
    const day = dayIn(date, order) ?? Number.NaN;
    const localMs = day * MS_PER_DAY + clockMs;
    if (offsetMinutes !== undefined) {
      timesMs[index] = localMs - offsetMinutes * MS_PER_MINUTE;
      return;
    }
    const row = rows[index];
    if (zoneName === undefined) {
      const advice = options.zoneAdvice ?? `write times such as ${INSTANT_EXAMPLE}`;
      throw table.error(row.line, `${quote(textOf(row))} has no UTC offset; ${advice}`);
    }
    zone ??= TimeZone.named(zoneName);
    // Hours that run to 23 or 25 are counted from midnight, whatever the clock does.
    const isCounted = (lastHours.get(day) ?? 24) !== 24;
    const instants = isCounted ? [zone.instantOf(day * MS_PER_DAY) + clockMs] : zone.instantsOf(localMs);
    if (instants.length === 0 && options.marksEnd) instants.push(...zone.instantsOf(localMs - 1).map((ms) => ms + 1));
    timesMs[index] = instants[0] ?? Number.NaN;
    if (instants.length === 0 && !options.allowSkipped) {
      throw table.error(row.line, `clocks in ${zone.name} skip ${quote(textOf(row))}; is that the table's zone?`);
    }
    if (instants.length < 2) return;
    const key = `${day} ${options.seriesOf?.(row) ?? ''}`;
    if (!repeated.has(key)) repeated.set(key, []);
    repeated.get(key)?.push({ index, text: row.text, earlyMs: instants[0], lateMs: instants[1] });
  });
  if (repeated.size > 0) {
    const isNewestFirst = timesMs.reduce((sum, ms, n) => sum + (Math.sign(ms - timesMs[n - 1]) || 0), 0) < 0;
    for (const hour of repeated.values()) {
      for (const { index, lateMs } of secondPassOf(isNewestFirst ? hour.reverse() : hour)) timesMs[index] = lateMs;
    }
  }
  const offsetMinutes = stamps.find((stamp) => stamp.offsetMinutes !== undefined)?.offsetMinutes;
  const hasSpans = isSpan || spanEndOf(written(rows[0])) !== undefined;
  const endMsOf = (index: number): number => {
    const { endColumn } = options;
    if (endColumn === undefined && !hasSpans) return Number.NaN;
    const row = rows[index];
    const text =
      endColumn === undefined
        ? isSpan
          ? /[\d:]+$/.exec(written(row))?.[0]
          : spanEndOf(written(row))
        : table.cell(row, endColumn);
    const clock = zone ?? TimeZone.named(formatOffset(parseStamp(textOf(row))?.offsetMinutes ?? 0));
    return endOf(text ?? '', timesMs[index], order, clock);
  };
  return { timesMs, columns, zone, offsetMinutes, warnings, endMsOf };
}

/** The first moment after the start at which the clock shows this. A time of day alone may be on the next day. */
function endOf(text: string, startMs: number, order: DateOrder, zone: TimeZone): number {
  const hasDate = !isClock(text);
  const end = parseStamp(hasDate ? text : `2000-01-01 ${text}`);
  if (!end || Number.isNaN(startMs)) return Number.NaN;
  const today = zone.localDay(startMs);
  const days = hasDate ? [dayIn(end.date, order) ?? []].flat() : [today, today + 1];
  const instantsMs = days.flatMap((day) => {
    const localMs = day * MS_PER_DAY + (end.clockMs ?? 0);
    if (end.offsetMinutes === undefined) return [zone.instantOf(localMs), ...zone.instantsOf(localMs)];
    return localMs - end.offsetMinutes * MS_PER_MINUTE;
  });
  return instantsMs.find((ms) => ms > startMs) ?? Number.NaN;
}

function clockColumnOf(table: Table, column: number): number | undefined {
  const sample = table.rows.slice(0, 20);
  if (sample.some((row) => parseStamp(table.cell(row, column))?.clockMs)) return undefined;
  return [column + 1, column - 1, column + 2].find((index) => index >= 0 && isClock(table.cell(sample[0], index)));
}

/** As in "Time (UTC)", "MTU (CET/CEST)" or "Start [Europe/Berlin]". */
function zoneIn(name: string): string | undefined {
  const offset = /(?<![a-z])(?:UTC|GMT)(?: ?[+-]\d[\d:]*)?(?![a-z])|(?<=[a-z])(?:UTC|GMT)$/i
    .exec(name)?.[0]
    .replace(' ', '');
  if (offset && parseOffset(offset) !== undefined) return offset.toUpperCase();
  const european = /\b([CEW])ET\/\1EST\b/.exec(name)?.[1];
  if (european) return { C: 'Europe/Brussels', E: 'Europe/Athens', W: 'Europe/Lisbon' }[european];
  return TimeZone.find(/\b(?:Africa|America|Asia|Australia|Europe|Pacific)\/[\w/-]+/.exec(name)?.[0] ?? '')?.name;
}

function dayIn(date: WrittenDate, order: DateOrder): number | undefined {
  return typeof date === 'number' ? date : date[order];
}

function orderOf(
  table: Table,
  stamps: readonly Stamp[],
  textOf: (row: Row) => string,
  options: TimeOptions,
  warnings: string[],
): DateOrder {
  let orders: readonly DateOrder[] = options.dateOrder ? [options.dateOrder] : DATE_ORDERS;
  const dates = new Set<WrittenDate>();
  stamps.forEach(({ date }, index) => {
    if (dates.has(date)) return;
    dates.add(date);
    const left = orders.filter((order) => dayIn(date, order) !== undefined);
    if (left.length === 0) {
      const like = options.dateOrder ? '' : ', as in the rows above';
      const row = table.rows[index];
      throw table.error(row.line, `${quote(textOf(row))} is not a date with the ${ORDER_NAMES[orders[0]]}${like}`);
    }
    orders = left;
  });
  const open = stamps.findIndex(({ date }) => orders.some((order) => dayIn(date, order) !== dayIn(date, orders[0])));
  if (open < 0) return orders[0];

  // If only one date order makes the days consecutive, that order is taken.
  const unbroken = orders.filter((order) => {
    const days = new Set([...dates].map((date) => dayIn(date, order) ?? Number.NaN));
    const runOn = [...days].filter((day) => days.has(day + 1)).length;
    return runOn > 0 && 2 * runOn >= days.size - 1 && (options.hasRowADay || stamps.some(({ clockMs }) => clockMs));
  });
  const { usualOrder } = options;
  if (usualOrder && orders.includes(usualOrder) && (unbroken.length !== 1 || unbroken[0] === usualOrder))
    return usualOrder;
  const row = table.rows[open];
  if (unbroken.length !== 1) {
    const readings = orders.map((order) => `the ${ORDER_NAMES[order]}`).join(' or ');
    const advice = options.orderAdvice ?? 'write dates such as 2026-01-15';
    throw table.error(row.line, `${quote(textOf(row))} may have ${readings}; ${advice}`);
  }
  warnings.push(
    `dates such as ${quote(textOf(row))} are read with the ${ORDER_NAMES[unbroken[0]]}, since only then do the days follow each other`,
  );
  return unbroken[0];
}

/** A row whose time the clock shows twice. */
interface Repeat {
  readonly index: number;
  readonly text: string;
  readonly earlyMs: number;
  readonly lateMs: number;
}

/** The rows after the clock went back or, if the rows were sorted by their text, the second of each time. */
function secondPassOf(hour: readonly Repeat[]): readonly Repeat[] {
  const stepsBack = hour.flatMap(({ earlyMs }, n) => (n > 0 && earlyMs < hour[n - 1].earlyMs ? [n] : []));
  if (stepsBack.length === 1) return hour.slice(stepsBack[0]);
  const [firsts, lasts] = [hour.toReversed(), hour].map((list) => new Map(list.map((row) => [row.earlyMs, row])));
  return hour.filter((row) => {
    const [first, last] = [firsts.get(row.earlyMs), lasts.get(row.earlyMs)];
    return row.text !== first?.text || (row === last && row !== first);
  });
}
