import { createHash } from 'node:crypto';
import { roundTo } from '../../shared/numbers.ts';
import { isoOf } from '../../shared/time/instant.ts';
import { MS_PER_DAY, MS_PER_HOUR } from '../../shared/time/steps.ts';
import type { OpenAdrSettings } from './config.ts';
import type { GridEvent } from './event.ts';
import type { Period, Timing } from './timing.ts';
import { MAX_INTERVALS, type ReportDescriptor } from './wire.ts';

const UNITS = new Map([
  ['DEMAND', 'KW'],
  ['USAGE', 'KWH'],
  ['READING', 'KW'],
]);
const READING_TYPES = ['MEAN', 'DIRECT_READ', 'SUMMED'];

/** The fleet's mean demand over one step. */
export interface Measurement extends Period {
  readonly kw: number;
}

type Interval = Timing['intervals'][number];

export type Report = { readonly reportName: string } & Record<string, unknown>;

export interface DueReport {
  /** The end of what it covers. */
  readonly untilMs: number;
  /** `undefined` if nothing in it was measured. */
  readonly document: Report | undefined;
}

export function canReport({ payloadType, readingType, units, historical }: ReportDescriptor): boolean {
  const ours = UNITS.get(payloadType);
  const isOurReading = READING_TYPES.includes(readingType ?? 'MEAN');
  // A reading can be of anything, so it has to name its unit.
  const asked = units?.toUpperCase() ?? (payloadType === 'READING' ? undefined : ours);
  return ours !== undefined && asked === ours && isOurReading && historical !== false;
}

/** The reports that end after `sentUntilMs` and by the last measurement, oldest first. */
export function* dueReports(
  event: GridEvent,
  request: ReportDescriptor,
  sentUntilMs: number,
  measurements: readonly Measurement[],
  settings: OpenAdrSettings,
): Generator<DueReport> {
  if (measurements.length === 0) return;
  const { timing } = event;
  const last = measurements[measurements.length - 1];
  // A report that was made while the clock was ahead must not hold back all others until that time has come.
  const doneMs = sentUntilMs > last.toMs + MS_PER_DAY ? last.fromMs : sentUntilMs;
  const open = { fromMs: Math.max(doneMs, measurements[0].fromMs), toMs: last.toMs };
  const isClientTimed =
    request.frequency === 0 ||
    request.reportIntervals === 'OPEN_INTERVALS' ||
    (timing.toMs === Infinity && !timing.cycleMs);
  const batches = isClientTimed ? stepBatches(timing, open, measurements) : requestedBatches(timing, request, open);
  for (const batch of batches) {
    const document = documentOf(event, request, batch, measurements, settings);
    if (batch.length > 0) yield { untilMs: Math.max(...batch.map(({ toMs }) => toMs)), document };
  }
}

/** One report with every step that is new, each under the id of the interval that it begins in. */
function stepBatches(timing: Timing, open: Period, measurements: readonly Measurement[]): Interval[][] {
  const steps = measurements.flatMap((step) => {
    const fromMs = Math.max(step.fromMs, timing.fromMs, open.fromMs);
    const toMs = Math.min(step.toMs, timing.toMs);
    if (fromMs >= toMs) return [];
    const inPassMs = timing.fromMs + ((fromMs - timing.fromMs) % (timing.cycleMs ?? Infinity));
    return { id: timing.intervals.findLast((interval) => interval.fromMs <= inPassMs)?.id ?? 0, fromMs, toMs };
  });
  return [steps];
}

/** Intervals are counted from 0, and on through the repeats. */
function* requestedBatches(timing: Timing, request: ReportDescriptor, open: Period): Generator<Interval[]> {
  const { cycleMs = 0 } = timing;
  const pass = timing.intervals.filter(({ fromMs }) => fromMs < timing.toMs);
  const intervalAt = (index: number): Interval[] => {
    const { id, fromMs, toMs } = pass[index % pass.length];
    const offsetMs = Math.floor(index / pass.length) * cycleMs;
    const exists = (cycleMs > 0 || index < pass.length) && fromMs + offsetMs < timing.toMs;
    return exists ? [{ id, fromMs: fromMs + offsetMs, toMs: Math.min(toMs + offsetMs, timing.toMs) }] : [];
  };
  if (pass.length === 0) return;
  const positive = (value: number | null | undefined): number | undefined => (value && value > 0 ? value : undefined);
  const frequency = positive(request.frequency);
  const count = Math.min(positive(request.numIntervals) ?? frequency ?? pass.length, MAX_INTERVALS);
  const every = frequency ?? count;
  const repeat = request.repeat === -1 ? Infinity : (request.repeat ?? 1);
  const start = request.startInterval ?? -1;
  // Counted one past the last interval of the first report. That ends at `start`, or begins there if too few precede.
  const startEnd = start + 1 >= count ? start + 1 : start + count;
  const firstEnd = start >= 0 ? startEnd : repeat > 1 || cycleMs ? count : pass.length;
  const passed = cycleMs ? Math.floor((open.fromMs - timing.fromMs) / cycleMs) * pass.length : 0;

  for (let report = Math.max(0, Math.floor((passed - firstEnd) / every)); report < repeat; report++) {
    const end = firstEnd + report * every;
    const [last] = intervalAt(end - 1);
    if (last && last.toMs > open.toMs) return;
    if (last && last.toMs <= open.fromMs) continue;
    const first = Math.max(0, end - count);
    const batch = Array.from({ length: end - first }, (_, n) => intervalAt(first + n)).flat();
    if (batch.every(({ toMs }) => toMs <= open.toMs) && batch.some(({ toMs }) => toMs > open.fromMs)) yield batch;
    if (!last) return;
  }
}

function documentOf(
  event: GridEvent,
  request: ReportDescriptor,
  batch: readonly Interval[],
  measurements: readonly Measurement[],
  settings: OpenAdrSettings,
): Report | undefined {
  const { wire } = event;
  const { payloadType, readingType } = request;
  const { version, clientName } = settings;
  // The standard's schema allows no negative demand or usage.
  const isSigned = settings.signedReports || payloadType === 'READING';
  let isMeasured = false;
  const intervals = batch.map(({ id, fromMs, toMs }) => {
    const intervalPeriod = { start: isoOf(fromMs), duration: `PT${(toMs - fromMs) / 1000}S` };
    const { meanKw, coveredMs } = meanOver(measurements, fromMs, toMs);
    if (coveredMs === 0) return { id, intervalPeriod, payloads: [{ type: 'DATA_QUALITY', values: ['MISSING'] }] };
    isMeasured = true;
    const value = payloadType === 'USAGE' ? (meanKw * (toMs - fromMs)) / MS_PER_HOUR : meanKw;
    const payloads: object[] = [{ type: payloadType, values: [roundTo(isSigned ? value : Math.max(0, value), 3)] }];
    if (coveredMs < toMs - fromMs) payloads.push({ type: 'DATA_QUALITY', values: ['ESTIMATED'] });
    return { id, intervalPeriod, payloads };
  });
  if (!isMeasured) return undefined;
  return {
    ...(version === '3.0' && { programID: wire.programID }),
    eventID: wire.id,
    clientName,
    reportName: nameOf(event, request, batch, settings),
    payloadDescriptors: [
      {
        objectType: 'REPORT_PAYLOAD_DESCRIPTOR',
        payloadType,
        readingType: readingType ?? (payloadType === 'USAGE' ? 'SUMMED' : 'MEAN'),
        units: UNITS.get(payloadType),
      },
    ],
    resources: [{ resourceName: 'AGGREGATED_REPORT', intervals }],
  };
}

/**
 * A server may refuse a name that any of its clients has used. So the name is the same on a retry and differs for any
 * other report, within 128 characters.
 */
function nameOf(
  { wire }: GridEvent,
  request: ReportDescriptor,
  batch: readonly Interval[],
  { clientName, clientId, targets }: OpenAdrSettings,
): string {
  const identity = JSON.stringify([clientName, clientId, targets, wire.id, wire.reportDescriptors?.indexOf(request)]);
  const span = [batch[0].fromMs, batch[batch.length - 1].toMs].map(isoOf);
  const digest = createHash('sha256').update(identity).digest('hex').slice(0, 16);
  return `${[...clientName].slice(0, 40).join('')} ${request.payloadType} ${span.join('/')} ${digest}`;
}

function meanOver(
  measurements: readonly Measurement[],
  fromMs: number,
  toMs: number,
): { meanKw: number; coveredMs: number } {
  let coveredMs = 0;
  let sum = 0;
  for (const step of measurements) {
    const overlapMs = Math.max(0, Math.min(toMs, step.toMs) - Math.max(fromMs, step.fromMs));
    coveredMs += overlapMs;
    sum += overlapMs * step.kw;
  }
  return { meanKw: sum / coveredMs, coveredMs };
}
