import { MS_PER_DAY, MS_PER_MINUTE } from '../../shared/time/steps.ts';
import type { Status, Step } from '../operator/documents.ts';

let zoneName: string | null = null;
let offsetAt = (timeMs: number): number => -new Date(timeMs).getTimezoneOffset();

/** Times are shown in the coordinator's zone or, if it has none, in the browser's. */
export function useZone(name: string | null): void {
  if (name === zoneName || name === null) return;
  zoneName = name;
  const minutesIn = (text: string): number => {
    const match = /([+−-])(\d\d?):?(\d\d)?$/.exec(text);
    return match ? (match[1] === '+' ? 1 : -1) * (Number(match[2]) * 60 + Number(match[3] ?? 0)) : 0;
  };
  if (/^(?:Z|UTC|GMT)?(?:[+-][\d:]+)?$/i.test(name)) offsetAt = (): number => minutesIn(name);
  else {
    const format = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' });
    offsetAt = (timeMs: number): number => minutesIn(format.format(timeMs));
  }
}

export function zone(): string {
  return zoneName ?? Intl.DateTimeFormat().resolvedOptions().timeZone;
}

export function localMs(timeMs: number): number {
  return timeMs + offsetAt(timeMs) * MS_PER_MINUTE;
}

type Time = number | string;

/** As a datetime-local field holds it. */
export function fieldOf(time: Time): string {
  return new Date(localMs(new Date(time).getTime())).toISOString().slice(0, 16);
}

/** A time that the clock shows twice is taken as the first. */
export function instantOf(field: string): string {
  const shownMs = Date.parse(`${field}Z`);
  const [earlyMs, lateMs] = [-1, 1].map((days) => shownMs - offsetAt(shownMs + days * MS_PER_DAY) * MS_PER_MINUTE);
  return new Date(localMs(earlyMs) !== shownMs && localMs(lateMs) === shownMs ? lateMs : earlyMs).toISOString();
}

export function clockOf(time: Time): string {
  return fieldOf(time).slice(11);
}

export function weekdayOf(time: Time): string {
  return new Date(`${fieldOf(time)}Z`).toUTCString().slice(0, 3);
}

/** Tue 17:00 */
export function momentOf(time: Time): string {
  return `${weekdayOf(time)} ${clockOf(time)}`;
}

/** 14 Apr 17:00 */
export function dateOf(time: Time): string {
  return `${new Date(`${fieldOf(time)}Z`).toUTCString().slice(5, 11).replace(/^0/, '')} ${clockOf(time)}`;
}

/** Tuesday 14 April 2026, of a date such as 2026-04-14. */
export function longDateOf(date: string): string {
  return new Date(date).toLocaleDateString('en-GB', { dateStyle: 'full', timeZone: 'UTC' }).replace(',', '');
}

/** 2 h 30 min */
export function durationOf(minutes: number): string {
  const [hours, rest] = [Math.floor(minutes / 60), minutes % 60];
  return [hours > 0 && `${hours} h`, (rest > 0 || hours === 0) && `${rest} min`].filter(Boolean).join(' ');
}

/** Shows the times in one of the coordinator's texts in the page's format. */
export function withDates(text: string): string {
  const instants = /(?<=(?:from|until|at) )\d{4}-\d\d-\d\dT\d\d:\d\d(?:Z|[+-]\d\d:\d\d)/g;
  return text.replace(instants, (instant) => (Date.parse(instant) ? dateOf(instant) : instant));
}

function decimalsFor(value: number): number {
  return 2 - Number(Math.abs(value) >= 10) - Number(Math.abs(value) >= 1000);
}

export function numberOf(value: number, decimals = decimalsFor(value)): string {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return (Number(value.toFixed(decimals)) + 0).toLocaleString('en', digits).replace('-', '−');
}

export function plural(count: number, noun: string): string {
  return `${numberOf(count, 0)} ${noun}${Math.round(count) === 1 ? '' : 's'}`;
}

/** The homes that a step's measurement covers, and those that the fleet then had. */
export function coverageOf({ homes, measuredHomes }: Step, plan: Status['plan']): { share: number; text: string } {
  const covered = Math.round(measuredHomes ?? 0);
  const all = Math.max(covered, Math.round(homes ?? plan?.homes ?? 0));
  return { share: covered / all, text: `${numberOf(covered, 0)} of ${plural(all, 'home')}` };
}

export function boundsOf(lowerKw: number | null, upperKw: number | null): string {
  if (lowerKw === null) return upperKw === null ? 'no bounds' : `at most ${numberOf(upperKw)} kW`;
  return upperKw === null ? `at least ${numberOf(lowerKw)} kW` : `${numberOf(lowerKw)} to ${numberOf(upperKw)} kW`;
}

/** Ends the message of a change of any bound. */
export const WHEN_IN_FORCE = 'within a minute where gateways report, and otherwise from the next plan';

export function sentence(text: string): string {
  return `${text[0].toUpperCase()}${text.slice(1)}${/[.!?]$/.test(text) ? '' : '.'}`;
}
