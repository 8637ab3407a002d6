import type { Log } from '../../shared/process/log.ts';
import type { CoordinatorLink } from '../../shared/protocol/link.ts';
import { type Header, PROTOCOL_VERSION } from '../../shared/protocol/messages.ts';
import { ReleaseLog } from '../../shared/protocol/release-log.ts';
import type { FeederTree } from '../negotiation/feeder-tree.ts';
import { Negotiation, type NegotiationParts, type OpenParams } from '../negotiation/negotiation.ts';
import type { CoordinatorSettings, RoundSettings } from '../settings.ts';
import { type CollectedOffers, collectedOffersOf } from './collected-offers.ts';
import { DepartureBook } from './departure-book.ts';
import { type Group, Grouping } from './groups.ts';
import { Inbox, type PoolOwner } from './inbox.ts';
import { Notices } from './notices.ts';
import { isGone, ReportBook } from './report-book.ts';
import { ReportIntake } from './report-intake.ts';
import { type Moment, OLD_AFTER_MS, RollCall } from './roll-call.ts';
import { Roster } from './roster.ts';
import { MessageValidator } from './validator.ts';
import { Witnesses } from './witnesses.ts';

const INQUIRE_EVERY_MS = 10_000;

export interface GatewayPoolSettings extends Pick<CoordinatorSettings, 'timeSteps' | 'maxHomeKw' | 'aggregators'> {
  readonly rounds: Pick<RoundSettings, 'deadlineSeconds'>;
}

export interface GatewayPoolParts {
  readonly clock: NegotiationParts['clock'];
  readonly link: CoordinatorLink;
  readonly log: Log;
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
  isRunning = false;
  /** The latest. */
  negotiation: Negotiation | undefined;
  private readonly grouping: Grouping;
  /** Of the running step and the next. */
  private departureBooks: DepartureBook[] = [];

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
    link.listen(new Inbox(this, owner, clock).listener);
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
    if (hold) this.silenceDepartures(id);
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
    const offers = collectedOffersOf(negotiation, members, roster, tree);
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

  /** The reports on a committed plan's first step, if it is a recent one that asked for them. */
  departuresOf(header: Header): DepartureBook | undefined {
    return this.departureBooks.find(({ negotiation }) => negotiation.concerns(header));
  }

  silenceDepartures(id: string): void {
    for (const book of this.departureBooks) book.silence(id);
  }

  interrupt(): void {
    this.negotiation?.abandon();
  }
}
