import type { CoordinatorLink } from '../../shared/protocol/link.ts';
import {
  type Confirm,
  type Header,
  isSamePlan,
  type Offer,
  type Open,
  type PartOffer,
  type Reply,
} from '../../shared/protocol/messages.ts';
import type { Clock } from '../../shared/time/clock.ts';
import type { FleetMeans, RoundMeans } from '../optimiser/means.ts';
import { AnswerTimes } from './answer-times.ts';
import type { FeederTree } from './feeder-tree.ts';
import { newPart, type Part, type Participant } from './participant.ts';
import { Rounds } from './rounds.ts';
import { ShardSplit } from './shard-split.ts';
import { type LossHandling, Waiter } from './waiter.ts';

/** A gateway's offer is awaited for this many deadlines. */
const ATTEMPTS = 4;
/** If more than this share of the usual gateways is missing, the broker is probably down, so keep asking. */
const OUTAGE_SHARE = 0.25;

export type OpenParams = Omit<Open, 'type' | 'timeMs'>;

export interface NegotiationParts {
  readonly link: CoordinatorLink;
  readonly clock: Pick<Clock, 'nowMs' | 'uptimeMs' | 'after'>;
  readonly deadlineMs: number;
  /** The homes that the operator holds. They are opened as if the fleet were released. */
  readonly heldIds?: ReadonlySet<string>;
}

/** The messages of one plan: offers, rounds and commits, each with a deadline. */
export class Negotiation {
  readonly participants = new Map<string, Participant>();
  /** Gateways whose offers came after the rounds had begun. */
  readonly latecomers = new Set<string>();
  /** Held homes that have offered their battery all the same. A commit would steer it, so they get none. */
  readonly withheld = new Set<string>();
  /** Of the known gateways. Each negotiation hands these on to the next. */
  readonly answerTimes = new Map<string, AnswerTimes>();
  private readonly header: Header;
  private readonly waiter: Waiter;
  private readonly rounds: Rounds;
  private readonly openedAtMs: number;
  private shardSplit: ShardSplit | undefined;
  private phase: 'offers' | 'parts' | 'rounds' | 'commit' = 'offers';

  constructor(
    readonly params: OpenParams,
    private readonly parts: NegotiationParts,
    private readonly meters?: ReadonlySet<string>,
  ) {
    const { v, run, plan, step, householdWeight, headroom = 0 } = params;
    this.header = { v, run, plan, step };
    this.waiter = new Waiter(parts.clock, parts.deadlineMs);
    this.rounds = new Rounds(this.header, parts.link, this.waiter, householdWeight + headroom);
    this.openedAtMs = parts.clock.uptimeMs();
  }

  get isAbandoned(): boolean {
    return this.waiter.isAbandoned;
  }

  get messagesAskedFor(): number {
    return this.waiter.messagesAskedFor;
  }

  get canMove(): boolean {
    return this.rounds.canMove;
  }

  /** The participants, without the head meters. */
  get homes(): Participant[] {
    return [...this.participants.values()].filter(({ id }) => !this.meters?.has(id));
  }

  /** How many more rounds like the last one could begin in time. */
  roundsBefore(untilMs: number): number {
    return (untilMs - this.parts.deadlineMs - this.parts.clock.uptimeMs()) / Math.max(this.rounds.lastMs, 1);
  }

  hasTime(untilMs: number): boolean {
    return this.waiter.hasTime(untilMs);
  }

  /** `known` gateways are asked again if they do not answer; the `usual` ones took part last time. */
  async gather(known: readonly string[], usual: readonly string[], untilMs: number): Promise<void> {
    const { link, clock, heldIds } = this.parts;
    const { answerTimes } = this;
    const missing = (ids: readonly string[]): string[] => ids.filter((id) => !this.participants.has(id));
    const openNow = (): Open => ({ type: 'open', ...this.params, timeMs: Math.floor(clock.nowMs()) });
    const ask = (id: string): void => link.send(id, heldIds?.has(id) ? { ...openNow(), released: true } : openNow());
    const askAgain = (id: string): void => {
      answerTimes.get(id)?.offer.askedAgain();
      ask(id);
    };
    const onLoss: LossHandling = {
      usualMsOf: (id: string): number => answerTimes.get(id)?.offer.usualMs ?? Infinity,
      askAgain,
    };
    for (let attempt = 1; ; attempt++) {
      if (this.participants.size === 0) {
        // Version 0.1.0 knows no hold, but keeps to the first `open` that it gets of a plan.
        for (const id of heldIds ?? []) ask(id);
        link.broadcast(openNow());
        // New gateways cannot be listed in advance, so wait for the whole deadline.
        await this.waiter.wait(known, attempt === 1 ? onLoss : undefined, true);
      } else {
        for (const id of missing(known)) askAgain(id);
        await this.waiter.wait(missing(known));
      }
      const isOutage = this.participants.size === 0 || missing(usual).length > OUTAGE_SHARE * usual.length;
      if (!this.hasTime(untilMs) || !(isOutage || (attempt < ATTEMPTS && missing(known).length > 0))) break;
    }
    this.phase = 'rounds';
    this.rounds.begin(this.homes);
  }

  /** Asks the aggregators whose homes the tree lists for an offer of each part. One that gives none stays whole. */
  async split(tree: FeederTree, untilMs: number): Promise<void> {
    const shardSplit = new ShardSplit(this.header, tree, this.homes);
    [this.shardSplit, this.phase] = [shardSplit, 'parts'];
    for (let attempt = 0; attempt < ATTEMPTS && (attempt === 0 || this.hasTime(untilMs)); attempt++) {
      this.waiter.messagesAskedFor += shardSplit.ask(this.parts.link);
      await this.waiter.wait(shardSplit.missing);
    }
    this.phase = 'rounds';
  }

  /** Puts the homes into the tree's groups, whose means these are. */
  regroup(tree: FeederTree, groupMeans: readonly FleetMeans[]): void {
    for (const participant of this.participants.values()) participant.group = tree.groupOf(participant.id);
    this.rounds.regroup(groupMeans);
  }

  exchange(...round: Parameters<Rounds['exchange']>): Promise<RoundMeans> {
    return this.rounds.exchange(...round);
  }

  /** Sends each home the round and blend at which it was counted, until it confirms or the time is up. */
  async commit(committedRound: number, blend: number, untilMs: number): Promise<void> {
    const { participants, rounds } = this;
    const { v, run, plan, step } = this.header;
    this.phase = 'commit';
    rounds.settle(committedRound, blend);
    const send = (id: string): void => {
      const round = participants.get(id)?.replies[0].round ?? 0;
      this.parts.link.send(id, { v, type: 'commit', run, plan, step, round, blend: rounds.blendOf(round) });
    };
    const onLoss = {
      usualMsOf: (id: string): number => participants.get(id)?.times.usualMs ?? Infinity,
      askAgain: send,
    };
    let unconfirmed = [...participants.keys()];
    for (let attempt = 1; attempt === 1 || this.hasTime(untilMs); attempt++) {
      unconfirmed = unconfirmed.filter((id) => !participants.get(id)?.confirmed && !this.withheld.has(id));
      if (unconfirmed.length === 0) break;
      for (const id of unconfirmed) send(id);
      await this.waiter.wait(unconfirmed, attempt === 1 ? onLoss : undefined);
    }
  }

  /** A home's committed plan. Valid only after `commit`. */
  committedKw(part: Part): number[] {
    return this.rounds.committedKw(part);
  }

  /** Stops waiting for a gateway that is set aside. It stays counted with its last sound reply. */
  excuse(id: string): void {
    this.rounds.excused.add(id);
    if (this.phase === 'parts' || this.phase === 'rounds') this.waiter.heard(id);
  }

  withhold(id: string): void {
    this.withheld.add(id);
    this.excuse(id);
    if (this.phase === 'commit') this.waiter.heard(id);
  }

  abandon(): void {
    this.waiter.abandon();
  }

  concerns(header: Header): boolean {
    return isSamePlan(header, this.header);
  }

  /** Takes a message that `concerns` this plan, or says why it is false. Stale and duplicate messages are dropped. */
  receive(id: string, message: Offer | PartOffer | Reply | Confirm): string | undefined {
    const participant = this.participants.get(id);
    if (message.type === 'offer') {
      if (participant) participant.times.offer.answeredAgain();
      else this.takeOffer(id, message);
    } else if (message.type === 'part') {
      if (this.phase === 'parts' && this.shardSplit?.take(id, message)) this.waiter.heard(id);
    } else if (message.type === 'reply') {
      if (this.phase === 'rounds' && participant) return this.rounds.take(participant, message);
    } else if (this.phase === 'commit' && participant?.replies[0].round === message.round) {
      participant.confirmed = true;
      this.waiter.heard(id);
    }
    return undefined;
  }

  private takeOffer(id: string, offer: Offer): void {
    if (this.phase !== 'offers') return void this.latecomers.add(id);
    const times = this.answerTimes.get(id) ?? new AnswerTimes();
    this.answerTimes.set(id, times);
    times.offered(this.parts.clock.uptimeMs() - this.openedAtMs, offer.idleKw !== undefined);
    this.participants.set(id, { id, times, heardInRound: 0, confirmed: false, ...newPart(offer, 0) });
    this.waiter.heard(id);
  }
}
