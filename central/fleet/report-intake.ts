import type { Offer, ReleaseEntries, Status } from '../../shared/protocol/messages.ts';
import type { Clock } from '../../shared/time/clock.ts';
import type { Negotiation } from '../negotiation/negotiation.ts';
import type { CoordinatorSettings } from '../settings.ts';
import { isGone, type ReportBook } from './report-book.ts';
import { type Moment, OLD_AFTER_MS, type RollCall } from './roll-call.ts';
import { noteCondition, planEndOf, type Roster } from './roster.ts';
import type { Witnesses } from './witnesses.ts';

export interface ReportIntakeParts {
  readonly book: ReportBook;
  readonly rollCall: RollCall;
  readonly roster: Roster;
  readonly witnesses: Witnesses;
  poll(id: string): void;
}

/** Dates what gateways say of their state, and enters it in the report book and the roster. */
export class ReportIntake {
  private opened: { readonly negotiation: Negotiation; readonly moment: Moment } | undefined;

  constructor(
    private readonly settings: Pick<CoordinatorSettings, 'timeSteps' | 'aggregators'>,
    private readonly clock: Pick<Clock, 'nowMs'>,
    private readonly parts: ReportIntakeParts,
  ) {}

  /** An offer for this negotiation is no older than the moment returned. */
  open(negotiation: Negotiation): Moment {
    this.opened = { negotiation, moment: this.parts.rollCall.now() };
    return this.opened.moment;
  }

  /** Asks again those that have not answered the poll of that moment, but did answer the one before. */
  repeatPoll({ order, uptimeMs }: Moment): void {
    for (const [id, report] of this.parts.book.reports) {
      const { session, asOf, heardAtMs } = report;
      const isMissing = (asOf?.order ?? 0) < order && uptimeMs - heardAtMs < OLD_AFTER_MS;
      if (isMissing && session !== undefined && !isGone(report)) this.parts.poll(id);
    }
  }

  /** Returns whether the gateway now has a state in the book. */
  take(id: string, message: Status | Offer): boolean {
    const { book, rollCall, roster } = this.parts;
    const { negotiation, moment } = this.opened ?? {};
    const offer = message.type === 'offer' ? message : undefined;
    const isOwnOffer = offer !== undefined && negotiation?.concerns(offer);
    const isUnstamped = message.session === undefined;
    if (isUnstamped && !isOwnOffer && offer && offer.run === negotiation?.params.run) return false;
    const asOf = isOwnOffer ? moment : isUnstamped ? rollCall.now() : rollCall.momentOf(message.poll);
    const verdict = book.take(id, message, asOf);
    if (verdict === 'ask') this.parts.poll(id);

    const report = book.reports.get(id);
    if (!report?.condition) return false;
    const step = this.settings.timeSteps.stepAt(this.clock.nowMs());
    // Only an offer for about the next step can become a plan.
    if (offer && offer.sizeKw > 0 && Math.abs(offer.step - step) <= 1) report.planEndStep = planEndOf(offer);
    if (isUnstamped && isOwnOffer && negotiation?.params.released && provesRelease(offer)) report.releasedAsOf = asOf;
    // The exclusion may be another coordinator's, or lost with a database. The home will make no offer all the same.
    if (report.condition.hold === 'excluded') roster.members.delete(id);
    const member = roster.members.get(id);
    if (member && verdict === 'taken') noteCondition(member, report.condition, step);
    return true;
  }

  /** The entries of a gateway's release log that can be believed. */
  believed(id: string, entries: ReleaseEntries): ReleaseEntries {
    return this.settings.aggregators.includes(id) ? entries : this.parts.witnesses.hear(id, entries);
  }
}

/**
 * Whether an offer of version 0.1.0 for a released plan shows that no battery is forced. A fault may be a release that
 * failed, and an aggregator of that version tells of missing homes only in its reason.
 */
function provesRelease({ state, reason }: Offer): boolean {
  return state === 'aggregating' ? reason.includes(', 0 silent, 0 set aside') : state !== 'fault';
}
