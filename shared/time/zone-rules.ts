import { readlinkSync } from 'node:fs';

/** A named zone's offset at an instant, in minutes east of Greenwich. */
export type ZoneRule = (timeMs: number) => number;

let prefersDate = false;

/**
 * From now on, zones are read through `Date` where that is sure to agree with `Intl`. Both use the runtime's one table
 * of zones, but `Intl`'s first formatter opens the data of every locale, which takes 9 MiB. Call it first in a
 * program that has no worker threads: `Date` follows the TZ variable of the whole process.
 */
export function readZonesThroughDate(): void {
  prefersDate = process.platform === 'linux';
  // Adding or removing a variable can crash a thread that looks up a host meanwhile. Replacing one is safe.
  if (prefersDate) process.env.TZ ??= machineZoneName();
}

/** `undefined` if the runtime knows no such zone. */
export function zoneRuleOf(name: string): ZoneRule | undefined {
  if (suitsDate(name)) return (timeMs: number): number => offsetByDate(name, timeMs);
  try {
    const format = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' });
    return (timeMs: number): number => offsetByIntl(format, timeMs);
  } catch {
    return undefined;
  }
}

export function machineZoneName(): string {
  const name = process.env.TZ ?? linkedZoneName();
  if (prefersDate && /^(Etc\/)?UTC$/.test(name)) return 'UTC';
  if (suitsDate(name)) return name;
  // An empty or unknown TZ gives no name, or one that is no zone. The machine's clock then shows UTC.
  const { timeZone = 'UTC' } = Intl.DateTimeFormat().resolvedOptions();
  return timeZone === 'Etc/Unknown' ? 'UTC' : timeZone;
}

/** `Date` takes a name that it does not know for UTC, so it gets only those that the runtime lists. */
function suitsDate(name: string): boolean {
  return prefersDate && Intl.supportedValuesOf('timeZone').includes(name);
}

function linkedZoneName(): string {
  try {
    return readlinkSync('/etc/localtime').replace(/^.*\/zoneinfo\//, '');
  } catch {
    return '';
  }
}

function offsetByDate(name: string, timeMs: number): number {
  const before = process.env.TZ;
  process.env.TZ = name;
  const minutes = 0 - Math.trunc(new Date(timeMs).getTimezoneOffset());
  process.env.TZ = before;
  return minutes;
}

function offsetByIntl(format: Intl.DateTimeFormat, timeMs: number): number {
  const match = /GMT([+−-])(\d\d):(\d\d)/.exec(format.format(timeMs));
  return match ? (match[1] === '+' ? 1 : -1) * (Number(match[2]) * 60 + Number(match[3])) + 0 : 0;
}
