import type { CoordinatorListener } from '../../shared/protocol/link.ts';
import type {
  Announcement,
  Confirm,
  Departure,
  Details,
  Header,
  Offer,
  PartOffer,
  ReleaseEntries,
  Reply,
  Status,
  Upward,
} from '../../shared/protocol/messages.ts';
import type { Clock } from '../../shared/time/clock.ts';
import type { Negotiation } from '../negotiation/negotiation.ts';
import { offerOfPart } from '../negotiation/shard-split.ts';
import type { DepartureBook } from './departure-book.ts';
import type { NoticeSource, Notices } from './notices.ts';
import type { ReportBook } from './report-book.ts';
import type { ReportIntake } from './report-intake.ts';
import type { RollCall } from './roll-call.ts';
import type { MessageValidator } from './validator.ts';

/** Enough for a survey of the frontier. */
const MOST_ASKED_BY_LEADER = 3000;

/** What a pool needs from its coordinator or aggregator. */
export interface PoolOwner extends NoticeSource {
  overhear(announcement: Announcement): void;
  /** The release log to send with a poll. */
  releaseEntries(): ReleaseEntries | undefined;
  /** Gateways know of releases or resumes that the log lacks. */
  believe(entries: ReleaseEntries, gatewayId: string): void;
  onReport?(): void;
  /** A gateway has reported, gone, or been set aside. */
  onNews?(gatewayId: string): void;
  onDetails?(gatewayId: string, details: Details): void;
  onDeparture?(book: DepartureBook): void;
}

/** The parts of a pool that its gateways' messages go to. */
interface Recipients {
  readonly validator: MessageValidator;
  readonly notices: Notices;
  readonly book: ReportBook;
  readonly rollCall: RollCall;
  readonly reportIntake: ReportIntake;
  readonly negotiation: Negotiation | undefined;
  readonly isOverhearing: boolean;
  readonly isRunning: boolean;
  poll(id?: string): unknown;
  departuresOf(header: Header): DepartureBook | undefined;
  silenceDepartures(id: string): void;
}

/** Checks each message that a pool's link brings, and passes it to the part that it is for. */
export class Inbox {
  readonly listener: CoordinatorListener = {
    admits: (id: string): boolean => this.admits(id),
    receive: (id: string, message: Upward): void => {
      const problem = this.take(id, message);
      if (problem) this.setAside(id, problem);
    },
    reject: (id: string, problem: string): void => this.setAside(id, problem),
    overhear: (announcement: Announcement): void => this.owner.overhear(announcement),
    reconnected: (): void => {
      this.pool.book.outageEnd = this.pool.rollCall.now();
      this.pool.poll();
    },
  };

  constructor(
    private readonly pool: Recipients,
    private readonly owner: PoolOwner,
    private readonly clock: Pick<Clock, 'nowMs'>,
  ) {}

  private admits(id: string): boolean {
    const { isOverhearing, negotiation, validator, notices } = this.pool;
    if (validator.admits(id, isOverhearing ? MOST_ASKED_BY_LEADER : (negotiation?.messagesAskedFor ?? 0))) return true;
    notices.tellSetAside(id);
    return false;
  }

  private setAside(id: string, problem: string): void {
    const { pool } = this;
    pool.validator.reject(id, problem);
    pool.notices.tellSetAside(id);
    this.owner.onNews?.(id);
    pool.negotiation?.excuse(id);
    pool.silenceDepartures(id);
  }

  /** Like the methods below, it returns what is wrong with the message, if anything. */
  private take(id: string, message: Upward): string | undefined {
    switch (message.type) {
      case 'gone':
        return void this.takeWill(id, message.session);
      case 'details':
        return void this.owner.onDetails?.(id, message);
      case 'departure':
        return this.takeDeparture(id, message);
      case 'status':
        return this.takeReport(id, message);
      case 'offer':
        return this.takeReport(id, message) ?? this.takeAnswer(id, message);
      default:
        return this.takeAnswer(id, message);
    }
  }

  private takeAnswer(id: string, message: Offer | PartOffer | Reply | Confirm): string | undefined {
    const { negotiation, validator, notices } = this.pool;
    if (!negotiation?.concerns(message)) return undefined;
    const hold = notices.holdOf(id);
    if (negotiation.withheld.has(id) || (hold === 'excluded' && message.type !== 'confirm')) return undefined;
    const participant = negotiation.participants.get(id);
    let problem: string | undefined;
    if (message.type === 'offer') problem = validator.checkOffer(id, message, negotiation.params);
    else if (message.type === 'part' && participant)
      problem = validator.checkOffer(id, offerOfPart(participant.offer, message), negotiation.params);
    else if (message.type === 'reply' && participant)
      problem = validator.checkReply(message, participant, negotiation.params);
    if (!problem && hold && message.type === 'offer' && message.sizeKw > 0) {
      // It has not heard of its hold, so it counts with an idle battery.
      negotiation.receive(id, { ...message, planKw: message.forecastKw, sizeKw: 0, weight: 0, leastCost: 0 });
      return void negotiation.withhold(id);
    }
    return problem ?? negotiation.receive(id, message);
  }

  private takeDeparture(id: string, departure: Departure): string | undefined {
    const { pool } = this;
    const book = pool.departuresOf(departure);
    const participant = book?.negotiation.participants.get(id);
    // A held home's report counts only for a plan that it made with no battery.
    const hold = pool.notices.holdOf(id);
    if (!book || !participant || hold === 'excluded' || (hold && participant.offer.sizeKw > 0)) return undefined;
    const problem = pool.validator.checkDeparture(departure, participant);
    if (problem) return problem;
    book.take(participant, departure, this.clock.nowMs());
    this.owner.onDeparture?.(book);
    return undefined;
  }

  private takeReport(id: string, message: Status | Offer): string | undefined {
    const { pool, owner } = this;
    const problem = pool.validator.checkReport(id, message);
    if (problem || !pool.reportIntake.take(id, message)) return problem;
    const believed = message.releases && pool.isRunning ? pool.reportIntake.believed(id, message.releases) : [];
    if (believed.length > 0) owner.believe(believed, id);
    pool.notices.review(id);
    owner.onNews?.(id);
    owner.onReport?.();
    return undefined;
  }

  private takeWill(id: string, session: number): void {
    const { pool } = this;
    if (pool.book.end(id, session) === 'ask') pool.poll(id);
    else pool.silenceDepartures(id);
    this.owner.onNews?.(id);
  }
}
