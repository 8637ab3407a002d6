import * as z from 'zod';
import { causeOf } from '../../shared/errors.ts';
import type { Log } from '../../shared/process/log.ts';
import type { Cancel, Clock } from '../../shared/time/clock.ts';
import type { OpenAdrSettings } from './config.ts';
import { type GridEvent, readEvent } from './event.ts';
import { EventStore } from './event-store.ts';
import { Schedule } from './limits.ts';
import { Lister } from './listing.ts';
import { oldRun, Pager } from './pager.ts';
import { ANY_REPORT, DemandReporter } from './reporter.ts';
import type { Measurement } from './reports.ts';
import { Session } from './session.ts';
import { isForFleet, targetNamesOf } from './targets.ts';
import { wireEvent } from './wire.ts';

const POLL_DEADLINE_SECONDS = 120;
const RESUME_SECONDS = 1;
const FIRST_RETRY_SECONDS = 10;
const LONGEST_RETRY_SECONDS = 300;

const snapshotSchema = z.object({
  version: z.literal(1),
  subscription: z.string(),
  events: z.array(z.object({ wire: wireEvent, choices: z.object({ seenAtMs: z.number(), draw: z.number() }) })),
  measurements: z.array(z.object({ fromMs: z.number(), toMs: z.number(), kw: z.number() })),
  reportedUntilMs: z.array(z.tuple([z.string(), z.number()])),
  unconfirmedReports: z.record(z.string(), z.string().optional()).default({}),
  lostReport: z.object({ atMs: z.number(), problem: z.string() }).optional(),
  oldRuns: z.array(z.tuple([z.string(), z.array(oldRun)])).default([]),
});

/** Plain JSON, with no secret in it. */
export type OpenAdrSnapshot = z.infer<typeof snapshotSchema>;

export type SavedReports = Pick<OpenAdrSnapshot, 'measurements' | 'reportedUntilMs'>;

export interface GridLimits {
  readonly lowerKw?: number;
  readonly upperKw?: number;
  readonly per: 'fleet' | 'home';
  readonly source: string;
}

/** The feeders that have a target of their own. The operator may change them at any time. */
export interface TargetedFeeders {
  targets(): readonly string[];
  /** The total demand of the feeders with these targets in the last week, in order of time. */
  measurements(targets: readonly string[]): readonly Measurement[];
}

const NO_FEEDERS: TargetedFeeders = { targets: (): string[] => [], measurements: (): Measurement[] => [] };

/** A polling OpenADR 3 client (a VEN): capacity limits come in, and demand reports go out. */
export class OpenAdrClient {
  /** A standby follows the limits, and leaves the reports to the leader. */
  mayReport = (): boolean => true;
  private readonly session: Session;
  private readonly lister: Lister;
  private readonly eventStore: EventStore;
  private readonly reporter: DemandReporter;
  /** Of `scheduled`, by a feeder's target or, for the fleet, `undefined`. */
  private schedules = new Map<string | undefined, Schedule>();
  private scheduled: readonly GridEvent[] = [];
  private run: AbortController | undefined;
  private cancelPoll: Cancel = () => {};
  private failures = 0;
  /** Polls in a row that ended before the list did. */
  private pauses = 0;
  private hasListed = false;
  private outage: string | undefined;

  /** Throws a `UserError` if a file that the settings name cannot be used. */
  constructor(
    private readonly settings: OpenAdrSettings,
    private readonly clock: Clock,
    private readonly log: Log,
    private readonly feeders = NO_FEEDERS,
  ) {
    this.session = new Session(settings, clock);
    this.lister = new Lister(this.session, settings, clock);
    this.eventStore = new EventStore(settings, log);
    this.reporter = new DemandReporter(settings, this.session, log);
  }

  /** The text of the `openadr` alarm. It clears when its cause does. */
  get problem(): string | undefined {
    const unread = this.pauses > 1 ? "the server's old events are still being read, so a limit may be missing" : [];
    const [first, ...others] = [this.outage ?? unread, this.eventStore.problems, this.reporter.problems].flat();
    return first && `OpenADR: ${first}${others.length > 0 ? ` (and ${others.length} more)` : ''}`;
  }

  start(): void {
    if (this.run) return;
    this.run = new AbortController();
    this.pollAfter(0, this.run.signal);
  }

  stop(): void {
    this.cancelPoll();
    this.run?.abort();
    this.run = undefined;
  }

  /**
   * The tightest limits within a step, on the fleet or on a feeder's target. Import is positive, so a limit on export is
   * a lower bound below zero.
   */
  limitsAt(fromMs: number, toMs: number, target?: string): GridLimits | undefined {
    const schedule = this.scheduleOf(target);
    const [upper, lower] = (['import', 'export'] as const).map((side) =>
      schedule?.tightest(side, { fromMs, toMs }, this.outage !== undefined),
    );
    const names = [upper, lower].flatMap((dayLimit) =>
      dayLimit ? `${dayLimit.eventId}${dayLimit.isFallback ? ' (fallback)' : ''}` : [],
    );
    if (names.length === 0) return undefined;
    return {
      ...(lower && { lowerKw: 0 - lower.kw }),
      ...(upper && { upperKw: upper.kw }),
      per: target === undefined ? this.settings.per : 'fleet',
      source: `OpenADR ${[...new Set(names)].join(', ')}`,
    };
  }

  /** Any report that this completes goes out with the next poll. */
  recordDemand(fromMs: number, toMs: number, fleetTotalKw: number): void {
    if (!this.settings.reports || !Number.isFinite(fleetTotalKw) || !(fromMs < toMs)) return;
    this.reporter.record({ fromMs, toMs, kw: fleetTotalKw });
  }

  get savedReports(): SavedReports {
    const { measurements, progress } = this.reporter;
    return {
      measurements: [...measurements],
      reportedUntilMs: [...progress].map(([key, { sentUntilMs }]) => [key, sentUntilMs]),
    };
  }

  /** Goes on from where another coordinator's reports had got to. */
  takeOverReports({ measurements, reportedUntilMs }: SavedReports): void {
    this.reporter.measurements = measurements;
    this.reporter.progress = new Map(
      reportedUntilMs.map(([key, sentUntilMs]) => [key, { sentUntilMs, unconfirmed: ANY_REPORT }]),
    );
  }

  snapshot(): OpenAdrSnapshot {
    return {
      version: 1,
      subscription: this.subscription,
      events: this.eventStore.events.map(({ wire, choices }) => ({ wire, choices })),
      ...this.savedReports,
      unconfirmedReports: Object.fromEntries(
        [...this.reporter.progress].map(([key, { unconfirmed }]) => [key, unconfirmed]),
      ),
      lostReport: this.reporter.loss,
      oldRuns: [...this.lister.pagers].map(([key, { runs }]) => [key, runs]),
    };
  }

  /** Call it before `start`. What cannot be used is left out, since the next poll brings the events again. */
  restore(snapshot: unknown): void {
    if (snapshot === undefined || snapshot === null) return;
    try {
      const saved = snapshotSchema.safeParse(snapshot).data;
      if (!saved) throw new Error('they are damaged, or from a later version');
      if (saved.subscription !== this.subscription) throw new Error('the server, program or targets have changed');
      this.eventStore.events = saved.events.map(({ wire, choices }) => readEvent(wire, choices));
      this.reporter.measurements = saved.measurements;
      this.reporter.progress = new Map(
        saved.reportedUntilMs.map(([key, sentUntilMs]) => [
          key,
          { sentUntilMs, unconfirmed: saved.unconfirmedReports[key] },
        ]),
      );
      if (this.settings.reports) this.reporter.loss = saved.lostReport;
      this.lister.pagers = new Map(saved.oldRuns.map(([key, runs]) => [key, new Pager(runs)]));
    } catch (error) {
      this.log.warn({ cause: causeOf(error) }, 'the saved OpenADR events are not used');
    }
  }

  private scheduleOf(target: string | undefined): Schedule | undefined {
    const { events } = this.eventStore;
    if (this.scheduled !== events) {
      const byTarget = new Map<string | undefined, GridEvent[]>();
      for (const event of events) {
        const names = new Set<string | undefined>(targetNamesOf(event.wire, this.settings));
        if (isForFleet(event.wire, this.settings)) names.add(undefined);
        for (const name of names) byTarget.get(name)?.push(event) ?? byTarget.set(name, [event]);
      }
      this.schedules = new Map([...byTarget].map(([name, own]) => [name, new Schedule(own)]));
      this.scheduled = events;
    }
    return this.schedules.get(target);
  }

  private measurementsFor({ wire }: GridEvent): readonly Measurement[] {
    if (isForFleet(wire, this.settings)) return this.reporter.measurements;
    return this.feeders.measurements(targetNamesOf(wire, this.settings) ?? []);
  }

  private get subscription(): string {
    const { url, program, targets, targetType } = this.settings;
    const { origin, pathname } = new URL(url);
    return JSON.stringify([origin, pathname, program, targetType, targets.toSorted()]);
  }

  private pollAfter(seconds: number, stopped: AbortSignal): void {
    // Jitter, so that clients that lost the server together do not retry together.
    this.cancelPoll = this.clock.after(seconds * 1000 * (1 - Math.random() / 10), () => this.poll(stopped));
  }

  private async poll(stopped: AbortSignal): Promise<void> {
    const { settings, eventStore, clock } = this;
    const before = this.problem;
    const attempt = new AbortController();
    const abort = (): void => attempt.abort();
    const deadline = setTimeout(abort, POLL_DEADLINE_SECONDS * 1000);
    stopped.addEventListener('abort', abort);
    try {
      const expectedIds = eventStore.unfinished(clock.nowMs()).map(({ wire }) => wire.id);
      const feederTargets = this.feeders.targets();
      const listing = await this.lister.fetch(expectedIds, feederTargets, attempt.signal);
      eventStore.update(listing, feederTargets, clock.nowMs());
      this.pauses = listing.isWhole ? 0 : this.pauses + 1;
      this.failures = 0;
      this.hasListed = true;
      this.outage = undefined;
      if (settings.reports && this.mayReport())
        await this.reporter.send(
          eventStore.events,
          (event) => this.measurementsFor(event),
          clock.nowMs(),
          attempt.signal,
        );
    } catch (error) {
      if (stopped.aborted) return;
      const cause = attempt.signal.aborted ? `the poll took more than ${POLL_DEADLINE_SECONDS} s` : causeOf(error);
      // One lost poll is no outage, but a first poll that fails is likely a mistake in the config.
      if (++this.failures > 1 || !this.hasListed) this.outage = `cannot fetch events: ${cause}`;
    } finally {
      clearTimeout(deadline);
      stopped.removeEventListener('abort', abort);
    }
    if (stopped.aborted) return;
    const { problem, failures } = this;
    if (problem && problem !== before) this.log.warn({ problem }, 'OpenADR has a problem');
    if (!problem && before) this.log.info({}, 'OpenADR has recovered');
    const retrySeconds = Math.min(FIRST_RETRY_SECONDS, settings.pollSeconds) * 2 ** (failures - 1);
    const usualSeconds = this.pauses > 0 ? RESUME_SECONDS : settings.pollSeconds;
    this.pollAfter(failures === 0 ? usualSeconds : Math.min(retrySeconds, LONGEST_RETRY_SECONDS), stopped);
  }
}
