import { causeOf, quote } from '../../shared/errors.ts';
import type { Log } from '../../shared/process/log.ts';
import type { OpenAdrSettings } from './config.ts';
import type { GridEvent } from './event.ts';
import { KEPT_MS } from './event-store.ts';
import { canReport, dueReports, type Measurement } from './reports.ts';
import type { Session } from './session.ts';

const MAX_REPORTS_PER_POLL = 20;
/** HTTP statuses that refuse a report for good. It is skipped, so that it does not block the next. */
const FINAL_REFUSALS = [400, 404, 410, 413, 422];
const ALREADY_THERE = 409;

/** How far one of an event's report requests has been served. */
export interface Progress {
  readonly sentUntilMs: number;
  readonly problem?: string | undefined;
}

/** Keeps the fleet's measured demand, and sends the reports that events ask for. */
export class DemandReporter {
  /** In order of time. */
  measurements: readonly Measurement[] = [];
  progress = new Map<string, Progress>();

  constructor(
    private readonly settings: OpenAdrSettings,
    private readonly session: Session,
    private readonly log: Log,
  ) {}

  get problems(): string[] {
    return [...this.progress.values()].flatMap(({ problem }) => problem ?? []);
  }

  record(step: Measurement): void {
    const others = this.measurements.filter(
      ({ fromMs, toMs }) => (toMs <= step.fromMs || fromMs >= step.toMs) && Math.abs(toMs - step.toMs) < KEPT_MS,
    );
    this.measurements = [...others, step].sort((a, b) => a.fromMs - b.fromMs);
  }

  async send(events: readonly GridEvent[], signal: AbortSignal): Promise<void> {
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
      let sentUntilMs = this.progress.get(key)?.sentUntilMs ?? 0;
      for (const { untilMs, document } of dueReports(event, request, sentUntilMs, this.measurements, this.settings)) {
        if (allowance-- === 0 || signal.aborted) return;
        const { isSettled, cause } = await this.post(document, signal);
        if (isSettled) sentUntilMs = untilMs;
        const problem = cause && `a report on event ${quote(id)} was not taken: ${cause}`;
        this.progress.set(key, { sentUntilMs, problem });
        if (!isSettled) break;
      }
    }
  }

  private async post(document: object, signal: AbortSignal): Promise<{ isSettled: boolean; cause?: string }> {
    const url = this.session.urlOf('reports');
    try {
      const answer = await this.session.call(url, signal, document);
      if ((answer.status >= 200 && answer.status < 300) || answer.status === ALREADY_THERE) return { isSettled: true };
      return { isSettled: FINAL_REFUSALS.includes(answer.status), cause: this.session.explain(url, answer) };
    } catch (error) {
      return { isSettled: false, cause: causeOf(error) };
    }
  }
}
