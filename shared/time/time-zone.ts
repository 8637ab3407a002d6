import * as z from 'zod';
import { quote, UserError } from '../errors.ts';
import { formatInstant } from './instant.ts';
import { MS_PER_DAY, MS_PER_MINUTE } from './steps.ts';
import { type ZoneRule, zoneRuleOf } from './zone-rules.ts';

const FIXED_OFFSET = /^(?:UTC|GMT)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?$/i;
/** The runtime also knows abbreviations, but takes BST for Bangladesh and EST for a zone with no summer time. */
const ZONE_NAME = /^(?:[CEW]ET|[a-z][\w+/-]{3,63})$/i;
const MAX_DAYS_CACHED = 20_000;
const MAX_ZONES_CACHED = 100;

/** The offset through one UTC day. No zone changes it twice in a day. */
interface Day {
  readonly beforeMinutes: number;
  readonly changeMs: number;
  readonly afterMinutes: number;
}

/**
 * A place's wall clock. A "local time" is what that clock shows, as milliseconds counted as if it were UTC.
 * The zone's rule is asked about each day once, so every method suits a hot loop.
 */
export class TimeZone {
  private static readonly known = new Map<string, TimeZone>();
  private readonly days = new Map<number, Day>();

  private constructor(
    readonly name: string,
    private readonly rule: number | ZoneRule,
  ) {}

  /** An IANA name such as Europe/Berlin, or UTC, or a fixed offset such as +10:00. */
  static named(name: string, place = 'the time zone'): TimeZone {
    const zone = TimeZone.find(name);
    if (!zone) throw new UserError(`${place} ${invalidZoneMessage(name)}`);
    return zone;
  }

  static find(name: string): TimeZone | undefined {
    let zone = TimeZone.known.get(name);
    if (zone) return zone;
    const rule = ruleOf(name);
    if (rule === undefined) return undefined;
    zone = new TimeZone(name, rule);
    if (TimeZone.known.size < MAX_ZONES_CACHED) TimeZone.known.set(name, zone);
    return zone;
  }

  /** Positive east of Greenwich. */
  offsetMinutes(timeMs: number): number {
    if (typeof this.rule === 'number') return this.rule;
    const index = Math.floor(timeMs / MS_PER_DAY);
    const day = this.days.get(index) ?? this.learn(index, this.rule);
    return timeMs < day.changeMs ? day.beforeMinutes : day.afterMinutes;
  }

  localMs(timeMs: number): number {
    return timeMs + this.offsetMinutes(timeMs) * MS_PER_MINUTE;
  }

  /** To the minute, with the offset that the zone then has. */
  format(timeMs: number): string {
    return formatInstant(timeMs, this.offsetMinutes(timeMs));
  }

  /** The local date, in days since 1970-01-01. */
  localDay(timeMs: number): number {
    return Math.floor(this.localMs(timeMs) / MS_PER_DAY);
  }

  /** From 0 to below 1440. */
  minuteOfDay(timeMs: number): number {
    const localMs = this.localMs(timeMs);
    return (localMs - Math.floor(localMs / MS_PER_DAY) * MS_PER_DAY) / MS_PER_MINUTE;
  }

  /** 1 for Monday to 7 for Sunday. */
  weekday(timeMs: number): number {
    return ((((this.localDay(timeMs) + 3) % 7) + 7) % 7) + 1;
  }

  /** When the clock shows this: once, twice in a repeated hour (the earlier first), or never in a skipped one. */
  instantsOf(localMs: number): number[] {
    const early = localMs - this.offsetMinutes(localMs - MS_PER_DAY) * MS_PER_MINUTE;
    const late = localMs - this.offsetMinutes(localMs + MS_PER_DAY) * MS_PER_MINUTE;
    return early === late ? [early] : [early, late].filter((timeMs) => this.localMs(timeMs) === localMs);
  }

  /** The first time that the clock shows this. A skipped time is read as if the clock had not yet changed. */
  instantOf(localMs: number): number {
    const early = localMs - this.offsetMinutes(localMs - MS_PER_DAY) * MS_PER_MINUTE;
    return this.localMs(early) === localMs ? early : (this.instantsOf(localMs)[0] ?? early);
  }

  private learn(index: number, offsetAt: ZoneRule): Day {
    let [fromMs, changeMs] = [index * MS_PER_DAY, (index + 1) * MS_PER_DAY];
    const beforeMinutes = this.days.get(index - 1)?.afterMinutes ?? offsetAt(fromMs);
    const afterMinutes = offsetAt(changeMs);
    while (beforeMinutes !== afterMinutes && changeMs - fromMs > MS_PER_MINUTE) {
      const middleMs = Math.floor((fromMs + changeMs) / 2 / MS_PER_MINUTE) * MS_PER_MINUTE;
      if (offsetAt(middleMs) === beforeMinutes) fromMs = middleMs;
      else changeMs = middleMs;
    }
    if (this.days.size >= MAX_DAYS_CACHED) this.days.clear();
    const day = { beforeMinutes, changeMs, afterMinutes };
    this.days.set(index, day);
    return day;
  }
}

/** The setting that names a zone. It stays text; `TimeZone.named` gives the zone. */
export const timezone = z.string().superRefine((name, context) => {
  if (!TimeZone.find(name)) context.addIssue(invalidZoneMessage(name));
});

/** Minutes east of Greenwich in text such as +10:00, -0330 or UTC+1. */
export function parseOffset(text: string): number | undefined {
  if (/^(?:Z|UTC|GMT)$/i.test(text)) return 0;
  const match = FIXED_OFFSET.exec(text);
  return match ? (match[1] === '-' ? -1 : 1) * (Number(match[2]) * 60 + Number(match[3] ?? 0)) + 0 : undefined;
}

function invalidZoneMessage(name: string): string {
  return `must be a name such as Europe/Berlin or Australia/Sydney, or UTC, or an offset such as +10:00, not ${quote(name)}`;
}

function ruleOf(name: string): number | ZoneRule | undefined {
  const offsetMinutes = parseOffset(name);
  return offsetMinutes ?? (ZONE_NAME.test(name) ? zoneRuleOf(name) : undefined);
}
