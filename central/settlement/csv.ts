import { setImmediate } from 'node:timers/promises';
import { MS_PER_DAY, MS_PER_MINUTE } from '../../shared/time/steps.ts';
import type { TimeZone } from '../../shared/time/time-zone.ts';
import type { Tally } from './tallies.ts';

/** So many rows are written between two turns of the event loop. */
const CHUNK_ROWS = 1000;

export const DIVISIONS = ['period', 'month', 'day', 'step'] as const;

interface Timed {
  readonly timeMs: number;
  readonly minutes: number;
}

interface Span {
  readonly fromMs: number;
  readonly untilMs: number;
}

/** The steps that begin in the span, with rows for each part that `by` divides it into. */
export interface Request extends Span {
  readonly by: (typeof DIVISIONS)[number];
  readonly zone: TimeZone;
  /** The present length of a step. */
  readonly stepMinutes: number;
}

export interface StepReader<Step> {
  firstFrom(fromMs: number): number;
  between(fromMs: number, untilMs: number): Step[];
  /** How much is read between two turns of the event loop. */
  readonly chunkMs: number;
}

/** Streams the file, and delays no round however long the period. Parts with no step between them are joined in one. */
export async function* settlementCsvOf<Step extends Timed>(
  request: Request,
  reader: StepReader<Step>,
  tally: Tally<Step>,
): AsyncGenerator<string> {
  const { zone, stepMinutes } = request;
  let doneMs: number | undefined;
  let lines = [`from,until,${tally.columns}\n`];
  // Rows name the edges of steps, so that their minutes add up to their length.
  const edgeOf = (timeMs: number, minutes: number): number =>
    Math.ceil(timeMs / (minutes * MS_PER_MINUTE)) * minutes * MS_PER_MINUTE;
  async function* flush(): AsyncGenerator<string> {
    yield lines.join('');
    lines = [];
    await setImmediate();
  }
  async function* writeUntil(untilMs: number, fromMs = doneMs ?? untilMs): AsyncGenerator<string> {
    doneMs = Math.max(fromMs, untilMs);
    if (untilMs <= fromMs) return;
    const times = [fromMs, untilMs].map((timeMs) => zone.format(timeMs));
    for (const cells of tally.takeRows((untilMs - fromMs) / MS_PER_MINUTE))
      if (lines.push(`${times},${cells}\n`) >= CHUNK_ROWS) yield* flush();
  }

  let [part, last]: [Span?, Step?] = [];
  for (let startMs = reader.firstFrom(request.fromMs); startMs < request.untilMs; ) {
    const endMs = Math.min(startMs + reader.chunkMs, request.untilMs);
    for (const step of reader.between(startMs, endMs)) {
      // A step is added once the next is known, which cuts it short if the length of a step has been changed.
      if (last) tally.add(last, Math.min(last.minutes, (step.timeMs - last.timeMs) / MS_PER_MINUTE));
      if (!part || step.timeMs >= part.untilMs) {
        if (part && last) yield* writeUntil(Math.min(edgeOf(part.untilMs, last.minutes), step.timeMs));
        part = partOf(step, request);
        doneMs ??= edgeOf(request.fromMs, step.minutes);
        yield* writeUntil(edgeOf(part.fromMs, step.minutes));
      }
      last = step;
    }
    yield* flush();
    startMs = reader.firstFrom(endMs);
  }
  if (part && last) {
    tally.add(last, last.minutes);
    yield* writeUntil(edgeOf(part.untilMs, last.minutes));
  }
  yield* writeUntil(
    edgeOf(request.untilMs, last?.minutes ?? stepMinutes),
    doneMs ?? edgeOf(request.fromMs, stepMinutes),
  );
  yield lines.join('');
}

/** From the first moment of one local date to that of another, which are days since 1970-01-01. */
export function spanOfDays(zone: TimeZone, firstDay: number, endDay = firstDay + 1): Span {
  return { fromMs: zone.instantOf(firstDay * MS_PER_DAY), untilMs: zone.instantOf(endDay * MS_PER_DAY) };
}

function partOf({ timeMs }: Timed, { by, zone, fromMs, untilMs }: Request): Span {
  if (by === 'period') return { fromMs, untilMs };
  if (by === 'step') return { fromMs: timeMs, untilMs: timeMs + 1 };
  const day = zone.localDay(timeMs);
  const date = new Date(day * MS_PER_DAY);
  const firstOf = (months: number): number => Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + months) / MS_PER_DAY;
  const whole = by === 'day' ? spanOfDays(zone, day) : spanOfDays(zone, firstOf(0), firstOf(1));
  return { fromMs: Math.max(whole.fromMs, fromMs), untilMs: Math.min(whole.untilMs, untilMs) };
}
