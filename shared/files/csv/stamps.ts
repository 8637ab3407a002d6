import { MS_PER_DAY, MS_PER_MINUTE } from '../../time/steps.ts';
import { parseOffset } from '../../time/time-zone.ts';

export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

/** A date as days since 1970-01-01: one number if it is unambiguous, or else one for each valid order. */
export type WrittenDate = number | Partial<Record<DateOrder, number>>;

/** A time as it is written, before the column's order of day and month, and its zone, are known. */
export interface Stamp {
  readonly date: WrittenDate;
  /** Undefined for a date alone. */
  readonly clockMs?: number;
  readonly offsetMinutes?: number;
}

const MAX_LENGTH = 100;
const MAX_CACHED = 50_000;
const CLOCK = /(?<![\d:+])(\d{1,2})[:h](\d\d)(?::(\d\d(?:[.,]\d{1,9})?))?(?:\s*([ap])\.?\s?m\b\.?)?/i;
const OTHER_CLOCKS = /(?<=\d{4}T|^\d{8} ?)(\d\d)(\d\d)(\d\d)?(?!\d)|(?<=\d )(\d{1,2})\.(\d\d)(?:\.(\d\d))?$/;
/** After a clock: its zone, if it has one, and the end of its span. */
const SPAN = /^(\S+\s+|)(?:-\s|(?:to|bis)\s|–)\s*(.+)$/i;
/** English, German, Dutch, French, Spanish and Italian, without accents. */
const MONTHS =
  'jan|ene|gen fe[bv] mar|maa|mrt|mrz a[pbv]r ma[yig]|mei jun|juin|giu jul|juil|lug aug|aou|ago se[pt] o[ckt]t nov de[cz]|dic'
    .split(' ')
    .map((starts) => new RegExp(`^(?:${starts})`));
/** UTC offsets in hours, for the zone abbreviations that are unambiguous. */
const ABBREVIATIONS = new Map(
  Object.entries({
    WET: 0,
    WEST: 1,
    CET: 1,
    MEZ: 1,
    CEST: 2,
    MESZ: 2,
    EET: 2,
    EEST: 3,
    AWST: 8,
    ACST: 9.5,
    ACDT: 10.5,
  }).concat(Object.entries({ AEST: 10, AEDT: 11, NZST: 12, NZDT: 13 })),
);
/** A spreadsheet counts days from 1899-12-30. */
const SPREADSHEET_EPOCH_DAYS = 25_569;

const dates = new Map<string, WrittenDate | undefined>();

export function parseStamp(cell: string): Stamp | undefined {
  if (cell.length > MAX_LENGTH) return undefined;
  const clock = CLOCK.exec(cell);
  if (!clock) return withoutColon(cell);
  let [hour, minute, second] = [Number(clock[1]), Number(clock[2]), Number(clock[3]?.replace(',', '.') ?? 0)];
  if (clock[4] && hour > 12) return undefined;
  if (clock[4]) hour = (hour % 12) + (/p/i.test(clock[4]) ? 12 : 0);
  const clockMs = Math.round(((hour * 60 + minute) * 60 + second) * 1000);
  if (minute > 59 || second >= 60 || clockMs > MS_PER_DAY) return undefined;
  const [before, after] = [cell.slice(0, clock.index), cell.slice(clock.index + clock[0].length).trim()];
  const date = cachedDate(before || after);
  if (date === undefined) return undefined;
  if (!before || !after) return { date, clockMs };
  const offsetMinutes = parseOffset(after) ?? offsetIn(after);
  return Number.isNaN(offsetMinutes) ? undefined : { date, clockMs, offsetMinutes };
}

/** Milliseconds since midnight, for a time of day alone or the start of a span such as 06:00-06:30. */
export function parseClock(cell: string): number | undefined {
  const text = withMinutes(cell);
  if (!/^\d{1,2}[:h]\d\d/.test(text)) return undefined;
  return parseStamp(`2000-01-01 ${text.replace(/-\d\d?:\d\d$/, '')}`)?.clockMs;
}

/** An hour written as 06 - 07 becomes 06:00 - 07:00. */
export function withMinutes(cell: string): string {
  const [, from, to] = /^(\d\d?)\s?[-–]\s?(\d\d?)$/.exec(cell) ?? [];
  return (Number(from) + 1) % 24 === Number(to) % 24 ? `${from}:00 - ${to}:00` : cell;
}

/** What follows the dash in a span such as 2026-01-15 06:00 - 06:30. */
export function spanEndOf(cell: string): string | undefined {
  const clock = CLOCK.exec(cell);
  return clock ? SPAN.exec(cell.slice(clock.index + clock[0].length).trim())?.[2] : undefined;
}

export function isClock(cell: string): boolean {
  return parseClock(cell) !== undefined;
}

/** Reads what follows the clock: undefined if it gives no offset, and NaN if it makes no sense. */
function offsetIn(suffix: string): number | undefined {
  // The end of a span is dropped. With no space it is told from an offset by `readTimes`, which sees the whole column.
  const [, own = suffix, end] = SPAN.exec(suffix) ?? [];
  const [, endTime, endZone = ''] = /^(.*?)\s*(\(.*\))?$/.exec(end ?? '') ?? [];
  if (end && !/^[\d\s:./+TZ-]+(?:Uhr|h)?$/.test(endTime) && !isClock(endTime) && !parseStamp(endTime))
    return Number.NaN;
  const text = (own.trim() || endZone).replace(/^(?:Uhr|h)$/i, '').replace(/(?<=\d)\s*[[(].*[\])]$/, '');
  const bare = text.replace(/[\s()]|(?<=\d) ?UTC$/g, '').replace('−', '-');
  if (bare === '' || /^(?:[ECMP][SD]T|BST|IST|CET\/CEST)$/.test(bare)) return undefined;
  return parseOffset(bare) ?? (ABBREVIATIONS.get(bare.toUpperCase()) ?? Number.NaN) * 60;
}

function withoutColon(cell: string): Stamp | undefined {
  const other = OTHER_CLOCKS.exec(cell);
  if (other && !/^1\d{11,}$/.test(cell)) {
    const clock = other.slice(1).filter(Boolean).join(':');
    return parseStamp(`${cell.slice(0, other.index)} ${clock}${cell.slice(other.index + other[0].length)}`);
  }
  if (/^1\d{9}(?:\.\d+|\d{3}|\d{6}|\d{9})?$/.test(cell)) {
    const timeMs = Math.round(Number(`${cell.slice(0, 10)}.${cell.slice(10).replace('.', '')}`) * 1000);
    return { date: Math.floor(timeMs / MS_PER_DAY), clockMs: timeMs % MS_PER_DAY, offsetMinutes: 0 };
  }
  if (/^[3-5]\d{4}(?:[.,]\d+)?$/.test(cell)) {
    const days = Number(cell.replace(',', '.')) - SPREADSHEET_EPOCH_DAYS;
    // Five decimals of a day resolve only about a second, so a time close to a whole minute is rounded to it.
    const [exactMs, minuteMs] = [(days % 1) * MS_PER_DAY, Math.round((days % 1) * 1440) * MS_PER_MINUTE];
    const clockMs = Math.abs(exactMs - minuteMs) < 5000 ? minuteMs : Math.round(exactMs / 1000) * 1000;
    return { date: Math.floor(days), clockMs };
  }
  const date = cachedDate(cell);
  return date === undefined ? undefined : { date };
}

function cachedDate(text: string): WrittenDate | undefined {
  const known = dates.get(text);
  if (known !== undefined) return known;
  if (dates.size >= MAX_CACHED) dates.clear();
  const date = parseDate(text);
  // A slice of a string keeps the whole file alive; a copy does not.
  if (date !== undefined) dates.set([...text].join(''), date);
  return date;
}

function parseDate(written: string): WrittenDate | undefined {
  const text = written
    .normalize('NFD')
    .toLowerCase()
    .replace(/\p{M}|^'|(?<=\d)(?:st|nd|rd|th)\b|\b(?:of|de|at|um)\b|日/gu, '')
    .replace(/(?:(?<=\d)t)?[\s,_-]*$/, '')
    .replace(/[年月]/g, '-')
    .trim();
  // A weekday may come first.
  const parts =
    /^(?:[a-z]{2,10}\.?,? )?(\d{1,4}|[a-z]{3,10})[-/., ]+(\d{1,2}|[a-z]{3,10})[-/., ]+(\d{1,4})\.?$/.exec(text) ??
    /^(19\d\d|20\d\d)(\d\d)(\d\d)$/.exec(text);
  if (!parts) return undefined;
  const [, first, second, third] = parts;
  if (/^\d{4}$/.test(first)) return dayOf(first, second, third);
  if (/^[a-z]/.test(first)) return dayOf(third, first, second);
  if (/^[a-z]/.test(second)) return dayOf(third, second, first);
  const dmy = dayOf(third, second, first);
  // A date with points is read day first, unless that gives no valid date.
  const mdy = text.includes('.') && dmy !== undefined ? undefined : dayOf(third, first, second);
  const ymd = third.length === 2 && text.includes('-') ? dayOf(first, second, third) : undefined;
  return (dmy ?? mdy ?? ymd) === undefined ? undefined : { dmy, mdy, ymd };
}

function dayOf(yearText: string, monthText: string, dayText: string): number | undefined {
  const year = Number(yearText) + (yearText.length !== 2 ? 0 : Number(yearText) < 70 ? 2000 : 1900);
  const month = /^\d/.test(monthText) ? Number(monthText) - 1 : MONTHS.findIndex((start) => start.test(monthText));
  const date = new Date(Date.UTC(year, month, Number(dayText)));
  const isReal = date.getUTCMonth() === month && date.getUTCDate() === Number(dayText);
  return isReal && year >= 1970 && year < 2200 ? date.getTime() / MS_PER_DAY : undefined;
}
