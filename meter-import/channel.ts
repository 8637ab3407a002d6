import { UserError } from '../shared/errors.ts';
import { formatInstant } from '../shared/time/instant.ts';
import { MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE, type TimeSteps } from '../shared/time/steps.ts';
import { duration } from '../shared/wording.ts';
import type { Job, Role, Unit } from './job.ts';

const MAX_YEARS = 30;
/** The longest interval accepted by default: an hour, plus a margin for a late logger. */
const COARSEST_MS = 65 * MS_PER_MINUTE;

export interface ChannelLabel {
  readonly name: string;
  readonly role: Role;
  readonly unit: Unit;
  readonly kind: 'power' | 'energy' | 'counter';
}

/** One measured quantity of one home, as energy in each step. */
export class Channel {
  readonly firstStep: number;
  readonly kwh: Float64Array;
  /** How much of each step the readings cover. */
  readonly coveredMs: Float64Array;
  /** The sums of the positive and of the negative readings. Both are positive. */
  forwardKwh = 0;
  backwardKwh = 0;
  /** Whether having no reading means that nothing was used. */
  isOptional = false;
  /** The usual lengths of a reading. */
  readonly intervalsMs = new Set<number>();
  private readonly timeSteps: TimeSteps;

  constructor(
    public label: ChannelLabel,
    { file, timeSteps }: Job,
    fromMs: number,
    toMs: number,
  ) {
    checkSpan(file, fromMs, toMs);
    this.timeSteps = timeSteps;
    this.firstStep = timeSteps.stepAt(fromMs);
    this.kwh = new Float64Array(timeSteps.stepAt(toMs) - this.firstStep + 1);
    this.coveredMs = new Float64Array(this.kwh.length);
  }

  /** Energy that counts in the totals, though it cannot be put in a step. */
  count(kwh: number): void {
    if (kwh > 0) this.forwardKwh += kwh;
    else this.backwardKwh -= kwh;
  }

  negate(): void {
    [this.forwardKwh, this.backwardKwh] = [this.backwardKwh, this.forwardKwh];
    this.kwh.set(this.kwh.map((kwh) => -kwh));
  }

  add(startMs: number, lengthMs: number, kwh: number): void {
    this.count(kwh);
    const endMs = startMs + lengthMs;
    for (let atMs = startMs, step = this.timeSteps.stepAt(startMs); atMs < endMs; step++) {
      const partMs = Math.min(endMs, this.timeSteps.startMs(step + 1)) - atMs;
      this.kwh[step - this.firstStep] += kwh * (partMs / lengthMs);
      this.coveredMs[step - this.firstStep] += partMs;
      atMs += partMs;
    }
  }
}

export function isPower(unit: Unit): boolean {
  return !unit.endsWith('h');
}

/** What a value is multiplied by to give kW or kWh. */
export function scaleOf(unit: Unit): number {
  return unit[0] === 'k' ? 1 : unit[0] === 'M' ? 1000 : 0.001;
}

/** The kWh that a value of 1 stands for, in a reading of this length. */
export function kwhPerUnit(unit: Unit, lengthMs: number): number {
  return scaleOf(unit) * (isPower(unit) ? lengthMs / MS_PER_HOUR : 1);
}

export function checkSpan(file: string, fromMs: number, toMs: number): void {
  if (toMs - fromMs <= MAX_YEARS * 366 * MS_PER_DAY) return;
  const span = `${formatInstant(fromMs)} to ${formatInstant(toMs)}`;
  throw new UserError(`${file}: its times run from ${span}, which is more than the limit of ${MAX_YEARS} years`);
}

/** The longest reading that is spread evenly over its steps. */
export function coarsestMs({ options }: Job): number {
  return Math.max(COARSEST_MS, (options.maxGapMinutes ?? 0) * MS_PER_MINUTE);
}

export function checkInterval(job: Job, intervalMs: number): void {
  if (intervalMs <= coarsestMs(job)) return;
  // A day may have 25 hours.
  const minutes = Math.ceil(intervalMs / MS_PER_HOUR + 1) * 60;
  const interval = intervalMs === MS_PER_DAY ? 'a day or more (daily totals)' : duration(intervalMs);
  throw new UserError(
    `${job.file}: the interval between readings is ${interval}, which is too coarse to show a peak; ` +
      `export them again at 60 minutes or finer. --max-gap-minutes ${minutes} would spread each one evenly`,
  );
}
