import type { Log } from '../../shared/process/log.ts';
import type { CoordinatorLink } from '../../shared/protocol/link.ts';
import {
  type Announcement,
  type Departure,
  type Details,
  type Header,
  type Offer,
  PROTOCOL_VERSION,
  type ReleaseEntries,
  type Status,
  type Upward,
} from '../../shared/protocol/messages.ts';
import { ReleaseLog } from '../../shared/protocol/release-log.ts';
import type { FleetMeans } from '../optimiser/means.ts';
import type { CoordinatorSettings, RoundSettings } from '../settings.ts';
import { DepartureBook } from './departure-book.ts';
import type { FeederTree } from './feeder-tree.ts';
import { type Group, Grouping } from './groups.ts';
import { Negotiation, type NegotiationParts, type OpenParams } from './negotiation.ts';
import { type NoticeSource, Notices } from './notices.ts';
import { isGone, ReportBook } from './report-book.ts';
import { ReportIntake } from './report-intake.ts';
import { type Moment, OLD_AFTER_MS, RollCall } from './roll-call.ts';
import { type Member, Roster } from './roster.ts';
import { offerOfPart } from './shard-split.ts';
import { MessageValidator } from './validator.ts';
import { Witnesses } from './witnesses.ts';

/** Enough for a survey of the frontier. */
const MOST_ASKED_BY_LEADER = 3000;
const INQUIRE_EVERY_MS = 10_000;

export interface GatewayPoolSettings extends Pick<CoordinatorSettings, 'timeSteps' | 'maxHomeKw' | 'aggregators'> {
  readonly rounds: Pick<RoundSettings, 'deadlineSeconds'>;
}

export interface GatewayPoolParts {
  readonly clock: NegotiationParts['clock'];
  readonly link: CoordinatorLink;
  readonly log: Log;
}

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

/** A negotiation whose offers are in. */
export interface CollectedOffers {
  readonly negotiation: Negotiation;
  readonly fleetMeans: FleetMeans;
  /** Members that made no offer. Their demand is estimated from their last one. */
  readonly silent: readonly Member[];
  /** Both are set if there are firm limits. */
  readonly tree?: FeederTree;
  readonly groups?: readonly Group[];
}

/** The gateways on one link: their roster and reports, the checks on their messages, and the current negotiation. */
export class GatewayPool {
  readonly roster: Roster;
  readonly book: ReportBook;
  readonly rollCall: RollCall;
  readonly reportIntake: ReportIntake;
  readonly validator: MessageValidator;
  readonly notices: Notices;
  readonly releases = new ReleaseLog();
  readonly witnesses = new Witnesses(this.releases);
  /** When the release in force began, and when the last plan that steers was opened. */
  releaseBegan: Moment | undefined;
  steeringOpened: Moment | undefined;
  /** Whether the gateways are answering another coordinator, whose rounds this one does not hear. */
  isOverhearing = false;
  private readonly grouping: Grouping;
  private negotiation: Negotiation | undefined;
  /** Of the running step and the next. */
  private departureBooks: DepartureBook[] = [];
  private isRunning = false;

  constructor(
    private readonly settings: GatewayPoolSettings,
    private readonly parts: GatewayPoolParts,
    private readonly owner: PoolOwner,
  ) {
    const { clock, link, log } = parts;
    this.roster = new Roster(settings.timeSteps, log);
    this.grouping = new Grouping(this.roster);
    this.book = new ReportBook(clock);
    this.rollCall = new RollCall(link, clock);
    this.reportIntake = new ReportIntake(settings, clock, this);
    this.validator = new MessageValidator(settings, clock, log);
    this.notices = new Notices(owner, { link, clock, book: this.book, validator: this.validator });
    link.listen({
      admits: (id: string): boolean => this.admits(id),
      receive: (id: string, message: Upward): void => this.receive(id, message),
      reject: (id: string, problem: string): void => this.setAside(id, problem),
      overhear: (announcement: Announcement): void => owner.overhear(announcement),
      reconnected: (): void => {
        this.book.outageEnd = this.rollCall.now();
        this.poll();
      },
    });
  }

  get isEmpty(): boolean {
    return this.roster.members.size + this.book.reports.size === 0;
  }

  start(): void {
    this.isRunning = true;
  }

  stop(): void {
    this.isRunning = false;
    this.interrupt();
  }

  /** Asks one gateway for its status or, with no id, all of them. */
  poll(id?: string): Moment | undefined {
    return this.isRunning ? this.rollCall.poll(this.owner.releaseEntries(), id) : undefined;
  }

  /** Asks a gateway for its details, and says whether it did. Version 0.1.0 and aggregators have none. */
  inquire(id: string): boolean {
    const report = this.book.reports.get(id);
    const nowMs = this.parts.clock.uptimeMs();
    if (report?.session === undefined || report.condition?.shard) return false;
    if (nowMs - (report.inquiredAtMs ?? -Infinity) < INQUIRE_EVERY_MS) return false;
    report.inquiredAtMs = nowMs;
    this.parts.link.send(id, { v: PROTOCOL_VERSION, type: 'inquiry' });
    return true;
  }

  /** Call when the operator has held or resumed a home. The plan that is being made is not begun again. */
  applyHold(id: string): void {
    const hold = this.notices.holdOf(id);
    if (hold === 'excluded') this.roster.members.delete(id);
    if (hold && this.negotiation?.participants.get(id)?.offer.sizeKw) this.negotiation.withhold(id);
    if (hold) for (const book of this.departureBooks) book.silence(id);
    this.notices.tellHold(id);
  }

  /** Whether a gateway is gone, or has missed its turn to report. Version 0.1.0 reports only once a step. */
  isAway(id: string): boolean {
    const report = this.book.reports.get(id);
    if (!report) return this.validator.problemOf(id) === undefined;
    const silentMs = this.parts.clock.uptimeMs() - report.heardAtMs;
    return isGone(report) || silentMs > this.settings.timeSteps.lengthMs + OLD_AFTER_MS;
  }

  forget(id: string): void {
    this.roster.members.delete(id);
    this.book.reports.delete(id);
    this.validator.forget(id);
  }

  /** Call for each new release. Only what gateways say from here on confirms it. */
  beginRelease(): void {
    this.releaseBegan = this.rollCall.now();
    this.poll();
  }

  /** Collects offers until the uptime `untilMs` at the latest. `undefined` if none came, or if it was interrupted. */
  async collectOffers(params: OpenParams, untilMs: number, tree?: FeederTree): Promise<CollectedOffers | undefined> {
    const { roster } = this;
    const negotiation = new Negotiation(
      params,
      {
        ...this.parts,
        deadlineMs: this.settings.rounds.deadlineSeconds * 1000,
        heldIds: new Set(this.notices.heldIds),
      },
      tree?.meters,
    );
    const { latecomers = [], answerTimes = [] } = this.negotiation ?? {};
    this.interrupt();
    this.negotiation = negotiation;
    this.isOverhearing = false;
    this.validator.reset();
    this.notices.reset();
    this.validator.meters = tree?.meters;
    this.book.forgetLongSilent();
    const opened = this.reportIntake.open(negotiation);
    if (!params.released) this.steeringOpened = opened;
    const members = [...roster.members.values()].filter(({ offer }) => offer.forecastKw.length === params.horizon);
    const usual = members.filter(({ silent }) => !silent);
    // Only known gateways are asked again. Aggregators and late newcomers count as known: they need over one deadline.
    const known = new Set([...members.map(({ id }) => id), ...this.settings.aggregators, ...latecomers]);
    for (const [id, times] of answerTimes) if (known.has(id)) negotiation.answerTimes.set(id, times);
    await negotiation.gather(
      [...known],
      usual.map(({ id }) => id),
      untilMs,
    );
    // The only gateway of a fleet has nobody to bear it out.
    const { unproven } = this.witnesses;
    if (unproven.length > 0 && this.book.reports.size === 1 && members.length <= 1 && !negotiation.isAbandoned)
      this.owner.believe(unproven, [...this.book.reports.keys()][0]);
    if (tree) await negotiation.split(tree, untilMs);
    if (negotiation.isAbandoned || negotiation.homes.length === 0) return undefined;
    const silent = members.filter(({ id }) => !negotiation.participants.has(id) && !tree?.meters.has(id));
    const estimates = silent.map((member) => roster.estimateSilent(member, params.step));
    for (const { id, offer } of negotiation.homes) estimates.push(...roster.estimateForgotten(id, offer));
    const offers = { negotiation, silent, fleetMeans: negotiation.fleetMeans(estimates) };
    return tree ? { ...offers, tree, groups: this.regroup(offers, tree) } : offers;
  }

  /** Puts the homes into the tree's groups, each of which can then be given a price of its own. */
  regroup({ negotiation, silent }: CollectedOffers, tree: FeederTree): Group[] {
    const groups = this.grouping.groupsOf(negotiation, silent, tree);
    negotiation.regroup(tree, groups);
    return groups;
  }

  /** Commits, and returns the gateways that did not confirm. */
  async commit(
    { negotiation, tree }: CollectedOffers,
    round: number,
    blend: number,
    untilMs: number,
  ): Promise<string[]> {
    this.witnesses.isBeforeFirstPlan = false;
    const { step, corrects } = negotiation.params;
    this.departureBooks = this.departureBooks.filter((book) => book.negotiation.params.step === step - 1);
    if (corrects) this.departureBooks.push(new DepartureBook(negotiation, tree, this.parts.link));
    await negotiation.commit(round, blend, untilMs);
    const present = [...negotiation.participants.values()].filter(({ id }) => this.notices.holdOf(id) !== 'excluded');
    this.roster.update(
      step,
      present.map((home) => ({
        id: home.id,
        offer: home.offer,
        committedKw: negotiation.committedKw(home),
        condition: this.book.reports.get(home.id)?.condition ?? home.offer,
      })),
    );
    if (tree) this.grouping.remember(negotiation, tree);
    return present.filter(({ id, confirmed }) => !confirmed && !negotiation.withheld.has(id)).map(({ id }) => id);
  }

  /** The homes that have not confirmed their commit. An aggregator says how many of its own. */
  unconfirmedHomes({ negotiation }: CollectedOffers): number {
    let homes = 0;
    for (const { id, offer, confirmed } of negotiation.homes) {
      if (!confirmed && !negotiation.withheld.has(id))
        homes += this.book.reports.get(id)?.condition?.shard?.unconfirmedHomes || Math.ceil(offer.homes);
    }
    return homes;
  }

  /** The reports on a committed plan's first step, if it is a recent one that asked for them. */
  departuresOf(header: Header): DepartureBook | undefined {
    return this.departureBooks.find(({ negotiation }) => negotiation.concerns(header));
  }

  interrupt(): void {
    this.negotiation?.abandon();
  }

  private admits(id: string): boolean {
    const askedFor = this.isOverhearing ? MOST_ASKED_BY_LEADER : (this.negotiation?.messagesAskedFor ?? 0);
    if (this.validator.admits(id, askedFor)) return true;
    this.notices.tellSetAside(id);
    return false;
  }

  private receive(id: string, message: Upward): void {
    const { negotiation, validator } = this;
    if (message.type === 'gone') {
      if (this.book.end(id, message.session) === 'ask') this.poll(id);
      else for (const book of this.departureBooks) book.silence(id);
      this.owner.onNews?.(id);
      return;
    }
    if (message.type === 'details') return void this.owner.onDetails?.(id, message);
    if (message.type === 'departure') return void this.takeDeparture(id, message);
    if (message.type === 'status' || message.type === 'offer') {
      const problem = validator.checkReport(id, message);
      if (problem) return void this.setAside(id, problem);
      this.takeReport(id, message);
    }
    if (message.type === 'status' || !negotiation?.concerns(message)) return;
    const hold = this.notices.holdOf(id);
    if (negotiation.withheld.has(id) || (hold === 'excluded' && message.type !== 'confirm')) return;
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
    problem ??= negotiation.receive(id, message);
    if (problem) this.setAside(id, problem);
  }

  private setAside(id: string, problem: string): void {
    this.validator.reject(id, problem);
    this.notices.tellSetAside(id);
    this.owner.onNews?.(id);
    this.negotiation?.excuse(id);
    for (const book of this.departureBooks) book.silence(id);
  }

  private takeDeparture(id: string, departure: Departure): void {
    const book = this.departuresOf(departure);
    const participant = book?.negotiation.participants.get(id);
    // A held home's report counts only for a plan that it made with no battery.
    const hold = this.notices.holdOf(id);
    if (!book || !participant || hold === 'excluded' || (hold && participant.offer.sizeKw > 0)) return;
    const problem = this.validator.checkDeparture(departure, participant);
    if (problem) return void this.setAside(id, problem);
    book.take(participant, departure, this.parts.clock.nowMs());
    this.owner.onDeparture?.(book);
  }

  private takeReport(id: string, message: Status | Offer): void {
    if (!this.reportIntake.take(id, message)) return;
    const believed = message.releases && this.isRunning ? this.reportIntake.believed(id, message.releases) : [];
    if (believed.length > 0) this.owner.believe(believed, id);
    this.notices.review(id);
    this.owner.onNews?.(id);
    this.owner.onReport?.();
  }
}
