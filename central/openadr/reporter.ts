import { causeOf, quote } from '../../shared/errors.ts';
import type { Log } from '../../shared/process/log.ts';
import { isoOf } from '../../shared/time/instant.ts';
import { MS_PER_DAY } from '../../shared/time/steps.ts';
import type { OpenAdrSettings } from './config.ts';
import type { GridEvent } from './event.ts';
import { canReport, dueReports, type Measurement, type Report } from './reports.ts';
import type { Session } from './session.ts';
import { KEPT_MS } from './timing.ts';

const MAX_REPORTS_PER_POLL = 20;
/** HTTP statuses that refuse a report for good. It is skipped, so that it does not block the next. */
const FINAL_REFUSALS = [400, 404, 409, 410, 413, 422];
const ALREADY_THERE = 409;
const LOSS_ALARM_MS = MS_PER_DAY;

/** In place of a name: another coordinator may have sent the next report. */
export const ANY_REPORT = '*';

/** How far one of an event's report requests has been served. */
export interface Progress {
  readonly sentUntilMs: number;
  readonly problem?: string | undefined;
  /** The name of a report that may have arrived, though no answer said so. */
  readonly unconfirmed?: string | undefined;
}

type Outcome =
  { readonly result: 'taken' } | { readonly result: 'lost' | 'waiting' | 'unknown'; readonly cause: string };

/** Keeps the fleet's measured demand, and sends the reports that events ask for. */
export class DemandReporter {
  /** In order of time. */
  measurements: readonly Measurement[] = [];
  progress = new Map<string, Progress>();
  /** The latest report that was given up. A later one that gets through does not make up for it. */
  loss: { readonly atMs: number; readonly problem: string } | undefined;

  constructor(
    private readonly settings: OpenAdrSettings,
    private readonly session: Session,
    private readonly log: Log,
  ) {}

  get problems(): string[] {
    return [this.loss, ...this.progress.values()].flatMap((entry) => entry?.problem ?? []);
  }

  record(step: Measurement): void {
    const others = this.measurements.filter(
      ({ fromMs, toMs }) => (toMs <= step.fromMs || fromMs >= step.toMs) && Math.abs(toMs - step.toMs) < KEPT_MS,
    );
    this.measurements = [...others, step].sort((a, b) => a.fromMs - b.fromMs);
  }

  /** `measurementsFor` gives the demand that an event asks about, which is a feeder's if that is its target. */
  async send(
    events: readonly GridEvent[],
    measurementsFor: (event: GridEvent) => readonly Measurement[],
    nowMs: number,
    signal: AbortSignal,
  ): Promise<void> {
    if (this.loss && Math.abs(nowMs - this.loss.atMs) > LOSS_ALARM_MS) this.loss = undefined;
    const requests = events.flatMap((event) =>
      (event.wire.reportDescriptors ?? []).map((request, index) => ({
        event,
        request,
        key: `${event.wire.id}/${index}/${request.payloadType}`,
      })),
    );
    const keys = new Set(requests.map(({ key }) => key));
    this.progress = new Map([...this.progress].filter(([key]) => keys.has(key)));
    let allowance = MAX_REPORTS_PER_POLL;
    for (const { event, request, key } of requests) {
      const { id } = event.wire;
      if (!canReport(request)) {
        if (!this.progress.has(key))
          this.log.warn({ event: id, request }, 'cannot give an OpenADR report of this kind');
        this.progress.set(key, { sentUntilMs: 0 });
        continue;
      }
      const due = dueReports(
        event,
        request,
        this.progress.get(key)?.sentUntilMs ?? 0,
        measurementsFor(event),
        this.settings,
      );
      for (const { untilMs, document } of due) {
        if (allowance-- === 0 || signal.aborted) return;
        const before = this.progress.get(key) ?? { sentUntilMs: 0 };
        // Noted before the call, since a stop may save the progress in the middle of it.
        const trying = { ...before, unconfirmed: document?.reportName };
        this.progress.set(key, trying);
        const outcome = await this.post(document, before.unconfirmed, signal);
        if (outcome.result === 'waiting' || outcome.result === 'unknown') {
          const problem = `a report on event ${quote(id)} was not taken: ${outcome.cause}`;
          this.progress.set(key, { ...(outcome.result === 'unknown' ? trying : before), problem });
          break;
        }
        this.progress.set(key, { sentUntilMs: untilMs });
        if (outcome.result !== 'lost') continue;
        const until = isoOf(untilMs);
        this.loss = {
          atMs: nowMs,
          problem: `the report on event ${quote(id)} up to ${until} is lost: ${outcome.cause}`,
        };
        this.log.warn({ event: id, until, cause: outcome.cause }, 'an OpenADR report is lost');
      }
    }
  }

  private async post(
    report: Report | undefined,
    unconfirmed: string | undefined,
    signal: AbortSignal,
  ): Promise<Outcome> {
    if (!report) return { result: 'lost', cause: 'nothing was measured in its time' };
    const url = this.session.urlOf('reports');
    try {
      const answer = await this.session.call(url, signal, report);
      const { status } = answer;
      // A conflict means that the report is there only if an earlier try could have put it there.
      const isRepeat = status === ALREADY_THERE && [report.reportName, ANY_REPORT].includes(unconfirmed ?? '');
      if ((status >= 200 && status < 300) || isRepeat) return { result: 'taken' };
      const result = FINAL_REFUSALS.includes(status) ? 'lost' : status >= 500 ? 'unknown' : 'waiting';
      return { result, cause: this.session.explain(url, answer) };
    } catch (error) {
      return { result: 'unknown', cause: causeOf(error) };
    }
  }
}
