import type { GatewayStatusFields, Offer, Status } from '../../shared/protocol/messages.ts';
import type { Clock } from '../../shared/time/clock.ts';
import { MS_PER_DAY } from '../../shared/time/steps.ts';
import { type Moment, OLD_AFTER_MS } from './roll-call.ts';
import { MAX_GATEWAYS } from './validator.ts';

/** As long as the roster keeps a silent home. */
const REMEMBERED_MS = 2 * MS_PER_DAY;

/** What one gateway has last said of itself. */
export interface Report {
  /** `undefined` if only its will has been heard. */
  condition?: Pick<GatewayStatusFields, 'state' | 'reason' | 'version' | 'shard' | 'hold'>;
  /** `undefined` for a gateway of version 0.1.0, whose reports count in order of arrival. */
  session?: number | undefined;
  seq: number;
  /** The condition is no older than this. */
  asOf?: Moment | undefined;
  /** The latest report of another session that has led to a poll. */
  askedAbout?: { readonly session: number | undefined; readonly seq: number };
  /** A report or will of another session has come, and the answer to a poll must show which is the later. */
  isInDoubt?: boolean;
  endedSession?: number;
  /** The uptime at which it was last asked for its details. */
  inquiredAtMs?: number;
  /** The uptime at which the last report arrived. */
  heardAtMs: number;
  /** The latest moment as of which it has confirmed a release. */
  releasedAsOf?: Moment | undefined;
  /** By this step, the plan of its last offer has run out. */
  planEndStep?: number;
}

/** The newest report of each gateway, in whatever order they arrive. */
export class ReportBook {
  readonly reports = new Map<string, Report>();
  /** Reports from before this moment are old, because later ones may have been missed. */
  outageEnd: Moment | undefined;

  constructor(private readonly clock: Pick<Clock, 'nowMs' | 'uptimeMs'>) {}

  isOld({ asOf, isInDoubt }: Report): boolean {
    if (!asOf || isInDoubt || asOf.order < (this.outageEnd?.order ?? 0)) return true;
    return this.clock.uptimeMs() - asOf.uptimeMs >= OLD_AFTER_MS;
  }

  heardAtWallMs({ heardAtMs }: Report): number {
    return this.clock.nowMs() - (this.clock.uptimeMs() - heardAtMs);
  }

  /**
   * Takes a report that was made after `asOf`, unless a newer one is known. Within a session `seq` decides. Between
   * sessions only a later `asOf` does; without one the verdict is `ask`, and a poll will settle it.
   */
  take(id: string, message: Status | Offer, asOf: Moment | undefined): 'taken' | 'stale' | 'ask' {
    const { state, reason, version, shard, hold, session, seq = 0 } = message;
    const report = this.reportOf(id);
    const isLater = (asOf?.order ?? 0) > (report.asOf?.order ?? 0);
    const isSameSession = session !== undefined && session === report.session;
    report.heardAtMs = this.clock.uptimeMs();
    if (isSameSession ? seq <= report.seq : session === undefined && !isLater) return 'stale';
    if (!isSameSession && !isLater && report.condition) {
      const { askedAbout } = report;
      report.isInDoubt = true;
      // Each poll brings a report, so a poll for every copy of a late one would grow into a storm.
      if (askedAbout && askedAbout.session === session && seq <= askedAbout.seq) return 'stale';
      report.askedAbout = { session, seq };
      return 'ask';
    }
    report.condition = { state, reason, version, ...(shard && { shard }), ...(hold && { hold }) };
    report.session = session;
    report.seq = seq;
    if (isLater) Object.assign(report, { asOf, isInDoubt: false });
    if (session !== undefined) report.releasedAsOf = message.released ? report.asOf : undefined;
    else if (state === 'released') report.releasedAsOf = asOf;
    return report.asOf || isSameSession ? 'taken' : 'ask';
  }

  /** Takes a will. It ends only the session that it names, so a late one cannot end a newer connection. */
  end(id: string, session: number): 'taken' | 'ask' {
    const report = this.reportOf(id);
    if (!report.condition) report.session = session;
    const isCurrent = session === report.session;
    if (isCurrent || !isGone(report)) report.endedSession = session;
    if (!isCurrent) report.isInDoubt = true;
    return isCurrent ? 'taken' : 'ask';
  }

  forgetLongSilent(): void {
    const nowMs = this.clock.uptimeMs();
    for (const [id, { heardAtMs }] of this.reports) if (nowMs - heardAtMs > REMEMBERED_MS) this.reports.delete(id);
  }

  private reportOf(id: string): Report {
    const report = this.reports.get(id) ?? { seq: 0, heardAtMs: this.clock.uptimeMs() };
    if (this.reports.size < MAX_GATEWAYS) this.reports.set(id, report);
    return report;
  }
}

export function isGone({ session, endedSession }: Report): boolean {
  return session !== undefined && session === endedSession;
}
