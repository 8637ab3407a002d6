import { quote, UserError } from '../../shared/errors.ts';
import { MS_PER_HOUR, type TimeSteps } from '../../shared/time/steps.ts';
import type { TimeZone } from '../../shared/time/time-zone.ts';
import type { Channel } from '../channel.ts';
import type { Job, Role } from '../job.ts';
import type { Candidate, Choice } from './roles.ts';

/** The sign with which each role counts towards net consumption. */
export const SIGNS: Record<Role, number> = { import: 1, export: -1, load: 1, pv: -1, charge: -1, discharge: 1 };
/** The power balance may be off by this share of the load, from losses and unsynchronised readings. */
const MAX_IMBALANCE = 0.2;
/** PV yields more than this share of its energy in the best twelve hours of the day. */
const DAYLIGHT_SHARE = 0.88;

export interface Signed {
  readonly channel: Channel;
  readonly basis: Choice<Candidate>['basis'];
}

/** Settles which way is positive where the names leave it open, and gives the channels to use. */
export function settleSigns(all: readonly Signed[], zone: TimeZone, job: Job): Channel[] {
  const { file, timeSteps, findings } = job;
  for (const { channel, basis } of all) {
    const { role } = channel.label;
    // Import may well be negative all through a sunny day, and so may a lone "consumption".
    const isSigned = role === 'import' || (role === 'load' && all.length === 1);
    if (basis !== 'name' || isSigned || channel.backwardKwh <= 20 * channel.forwardKwh) continue;
    findings.warn(`${quote(channel.label.name)} is written with a minus sign, which is dropped`);
    channel.negate();
  }
  const channels = all.map(({ channel }) => channel);
  const open = all.filter(({ basis }) => basis === 'unsigned').map(({ channel }) => channel);
  if (open.length > 0 && flipSignsToBalance(channels, open)) return channels;

  const hasLoadAndPv = ['load', 'pv'].every((role) => channels.some(({ label }) => label.role === role));
  return all.flatMap(({ channel, basis }) => {
    const name = quote(channel.label.name);
    if (basis === 'feed-in') {
      if (
        !channels.some(({ label }) => label.role === 'export') &&
        daylightShareOf(channel, timeSteps) > DAYLIGHT_SHARE
      ) {
        throw new UserError(
          `${file}: ${name} may be fed into the home or into the grid; give --import ${name}, or --export with the name of the import beside it`,
        );
      }
      findings.warn(`${name} is read as import, fed into the home; if it goes to the grid, name it with --export`);
    }
    if (basis === 'unsigned' && channel.label.role === 'charge') {
      if (hasLoadAndPv || channel.forwardKwh + channel.backwardKwh === 0) return [];
      throw new UserError(
        `${file}: the battery's power must be taken out of the grid's, but nothing shows the sign of ${name}; ` +
          `give --charge ${name} if positive is charging, or --discharge ${name}`,
      );
    }
    if (basis === 'alone')
      findings.warn(`${name} is read as power from the grid; if it is not, name it with --import, --export or --load`);
    if (
      basis !== 'flag' &&
      ['import', 'load'].includes(channel.label.role) &&
      exportsAtNight(channel, timeSteps, zone)
    ) {
      findings.warn(`${name} is mostly negative at night; if positive means export, give --export ${name}`);
    }
    return [channel];
  });
}

/** The error in the power balance (grid minus battery, against load minus PV), as a share of the load. */
function imbalanceOf(channels: readonly Channel[], flipped: readonly Channel[]): number {
  const load = channels.find(({ label }) => label.role === 'load');
  if (!load || !channels.some(({ label }) => label.role === 'pv')) return Infinity;
  const signs = channels.map((channel) => {
    const { role } = channel.label;
    return (role === 'load' || role === 'pv' || flipped.includes(channel) ? -1 : 1) * SIGNS[role];
  });
  const imbalanceKwh = load.kwh.reduce((sum, _, n) => {
    const step = load.firstStep + n;
    return sum + Math.abs(channels.reduce((kwh, c, at) => kwh + signs[at] * (c.kwh[step - c.firstStep] ?? 0), 0));
  }, 0);
  return imbalanceKwh / load.forwardKwh;
}

export function isBalanced(channels: readonly Channel[]): boolean {
  return imbalanceOf(channels, []) <= MAX_IMBALANCE;
}

/** Tries both signs for the channels whose sign is unknown, and takes those with which the home's powers balance. */
function flipSignsToBalance(channels: readonly Channel[], open: readonly Channel[]): boolean {
  const withRole = (role: Role): Channel[] => open.filter(({ label }) => label.role === role);
  const [best] = [[], withRole('import'), withRole('charge'), open]
    .map((flipped) => ({ flipped, imbalance: imbalanceOf(channels, flipped) }))
    .sort((a, b) => a.imbalance - b.imbalance);
  if (!(best.imbalance <= MAX_IMBALANCE)) return false;
  for (const channel of best.flipped) {
    channel.label = { ...channel.label, role: channel.label.role === 'import' ? 'export' : 'discharge' };
  }
  return true;
}

/** The share of the energy in the fullest twelve hours of the day, which needs no zone. */
function daylightShareOf({ kwh, firstStep }: Channel, timeSteps: TimeSteps): number {
  const hours = new Float64Array(24);
  kwh.forEach((value, n) => {
    hours[Math.floor(timeSteps.startMs(firstStep + n) / MS_PER_HOUR) % 24] += Math.abs(value);
  });
  const sumOf = (from: number, count: number): number =>
    hours.reduce((sum, value, hour) => ((hour - from + 24) % 24 < count ? sum + value : sum), 0);
  return Math.max(...hours.map((_, from) => sumOf(from, 12))) / sumOf(0, 24) || 1;
}

function exportsAtNight({ kwh, firstStep }: Channel, timeSteps: TimeSteps, zone: TimeZone): boolean {
  const night = kwh.filter((_, n) => zone.minuteOfDay(timeSteps.startMs(firstStep + n)) < 4 * 60);
  return night.length >= 4 && night.filter((value) => value < 0).length > 0.8 * night.length;
}
