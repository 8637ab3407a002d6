import { mix } from '../../shared/numbers.ts';
import type { CoordinatorLink } from '../../shared/protocol/link.ts';
import {
  BLENDS_SENT,
  type Confirm,
  type Header,
  isSamePlan,
  type Offer,
  type Open,
  type PartOffer,
  type Reply,
  type Signal,
} from '../../shared/protocol/messages.ts';
import type { Clock } from '../../shared/time/clock.ts';
import {
  type Contribution,
  type FleetMeans,
  fleetMeansOf,
  joinedMeansOf,
  type RoundMeans,
  type RoundSignal,
  roundMeansOf,
} from '../optimiser/means.ts';
import type { FeederTree } from './feeder-tree.ts';
import { newPart, type Part, type Participant, partsOf, signalFor, takeReply } from './participant.ts';
import { ShardSplit } from './shard-split.ts';

/** A gateway is asked for its offer this many times in all, and a slow round gets as many deadlines. */
const ATTEMPTS = 4;
/** A gateway that has missed this many rounds in a row is not waited for, though its replies still count. */
const ROUNDS_WAITED_FOR = 2;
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
  /** The most messages that a gateway has had reason to send. */
  messagesAskedFor = 0;
  /** Gateways whose offers came after the rounds had begun. */
  readonly latecomers = new Set<string>();
  /** Held homes that have offered their battery all the same. A commit would steer it, so they get none. */
  readonly withheld = new Set<string>();
  private readonly header: Header;
  private readonly excused = new Set<string>();
  private steered: Participant[] = [];
  /** Each group's means, and its steered homes. */
  private groups: { means: FleetMeans; parts: Part[] }[] | undefined;
  private shardSplit: ShardSplit | undefined;
  private lastRoundMs = 0;
  private round = 0;
  private countingRound = 1;
  private readonly blends: number[] = [];
  /** The signals of the last few rounds, for replies that come late. */
  private readonly signals = new Map<number, RoundSignal>();
  private phase: 'offers' | 'parts' | 'rounds' | 'commit' = 'offers';
  private awaited = new Set<string>();
  private wake: (() => void) | undefined;
  private abandoned = false;

  constructor(
    readonly params: OpenParams,
    private readonly parts: NegotiationParts,
    private readonly meters?: ReadonlySet<string>,
  ) {
    const { v, run, plan, step } = params;
    this.header = { v, run, plan, step };
  }

  get isAbandoned(): boolean {
    return this.abandoned;
  }

  /** The participants, without the head meters. */
  get homes(): Participant[] {
    return [...this.participants.values()].filter(({ id }) => !this.meters?.has(id));
  }

  /** How many more rounds like the last one could begin in time. */
  roundsBefore(untilMs: number): number {
    return (untilMs - this.parts.deadlineMs - this.parts.clock.uptimeMs()) / Math.max(this.lastRoundMs, 1);
  }

  /** Whether a whole deadline still fits before the uptime `untilMs`. */
  hasTime(untilMs: number): boolean {
    return !this.abandoned && this.parts.clock.uptimeMs() + this.parts.deadlineMs <= untilMs;
  }

  /** `known` gateways are asked again if they do not answer; the `usual` ones took part last time. */
  async gather(known: readonly string[], usual: readonly string[], untilMs: number): Promise<void> {
    const { link, clock, heldIds } = this.parts;
    const missing = (ids: readonly string[]): string[] => ids.filter((id) => !this.participants.has(id));
    for (let attempt = 1; ; attempt++) {
      const open: Open = { type: 'open', ...this.params, timeMs: Math.floor(clock.nowMs()) };
      const released = { ...open, released: true };
      if (this.participants.size === 0) {
        // Version 0.1.0 knows no hold, but keeps to the first `open` that it gets of a plan.
        for (const id of heldIds ?? []) link.send(id, released);
        // New gateways cannot be listed in advance, so wait for the whole deadline.
        link.broadcast(open);
        await this.wait(undefined);
      } else {
        for (const id of missing(known)) link.send(id, heldIds?.has(id) ? released : open);
        await this.wait(missing(known));
      }
      const isOutage = this.participants.size === 0 || missing(usual).length > OUTAGE_SHARE * usual.length;
      if (!this.hasTime(untilMs) || !(isOutage || (attempt < ATTEMPTS && missing(known).length > 0))) break;
    }
    this.phase = 'rounds';
    this.steered = this.homes.filter(({ offer }) => offer.sizeKw > 0);
  }

  /** Asks the aggregators whose homes the tree lists for an offer of each part. One that gives none stays whole. */
  async split(tree: FeederTree, untilMs: number): Promise<void> {
    const shardSplit = new ShardSplit(this.header, tree, this.homes);
    [this.shardSplit, this.phase] = [shardSplit, 'parts'];
    for (let attempt = 0; attempt < ATTEMPTS && (attempt === 0 || this.hasTime(untilMs)); attempt++) {
      this.messagesAskedFor += shardSplit.ask(this.parts.link);
      await this.wait(shardSplit.missing);
    }
    this.phase = 'rounds';
  }

  /** Puts the homes into the tree's groups, whose means these are. */
  regroup(tree: FeederTree, groupMeans: readonly FleetMeans[]): void {
    this.groups = groupMeans.map((means) => ({ means, parts: [] }));
    for (const participant of this.participants.values()) participant.group = tree.groupOf(participant.id);
    for (const part of this.steered.flatMap(partsOf)) this.groups[part.group].parts.push(part);
  }

  /** `silentEstimates` are for the homes that made no offer. */
  fleetMeans(silentEstimates: readonly Contribution[]): FleetMeans {
    return fleetMeansOf([...this.homes.map(({ offer }) => offer), ...silentEstimates], this.params.horizon);
  }

  /**
   * Runs one round. No commit will name a round before `keepFrom`. If most replies are late, it waits for more
   * deadlines, until the uptime `untilMs` at the latest.
   */
  async exchange(
    fleetMeans: FleetMeans,
    priceSignal: RoundSignal,
    keepFrom: number,
    untilMs: number,
  ): Promise<RoundMeans> {
    const { round, blends } = priceSignal;
    for (const [index, blend] of blends.entries()) this.blends[round - blends.length + index] = blend;
    this.signals.set(round, priceSignal);
    this.signals.delete(round - BLENDS_SENT);
    const responsive: string[] = [];
    let earliest = keepFrom;
    const beganMs = this.parts.clock.uptimeMs();
    for (const participant of this.steered) {
      const { id, replies, parts = [] } = participant;
      while (replies.length > 1 && replies[1].countedFrom <= keepFrom) {
        for (const each of [participant, ...parts]) each.replies.shift();
      }
      earliest = Math.min(earliest, replies[0].round);
      if (replies[replies.length - 1].countedFrom > this.round - ROUNDS_WAITED_FOR) responsive.push(id);
    }
    this.round = round;
    this.countingRound = round;
    this.send(priceSignal, earliest);
    await this.wait(responsive.length > 0 ? responsive : this.steered.map(({ id }) => id));
    for (
      let waits = 1;
      waits < ATTEMPTS && this.awaited.size > responsive.length / 2 && this.hasTime(untilMs);
      waits++
    ) {
      await this.wait([...this.awaited]);
    }
    // The blend is chosen from the replies summed here, so a later reply counts from the next round.
    this.countingRound++;
    this.lastRoundMs = this.parts.clock.uptimeMs() - beganMs;
    const meansOf = (means: FleetMeans, parts: readonly Part[], group: number): RoundMeans => {
      const replies = parts.map(({ replies }) => replies[replies.length - 1]);
      return roundMeansOf(means, replies, signalFor(priceSignal, group), this.blends);
    };
    if (!this.groups) return meansOf(fleetMeans, this.steered, 0);
    return joinedMeansOf(
      fleetMeans,
      this.groups.map(({ means }) => means),
      this.groups.map(({ means, parts }, group) => meansOf(means, parts, group)),
    );
  }

  /** Sends each home the round and blend at which it was counted, until it confirms or the time is up. */
  async commit(committedRound: number, blend: number, untilMs: number): Promise<void> {
    const { v, run, plan, step } = this.header;
    this.phase = 'commit';
    this.blends[committedRound] = blend;
    let unconfirmed = [...this.participants.values()];
    for (const { replies } of unconfirmed.flatMap((participant) => [participant, ...(participant.parts ?? [])])) {
      while (replies.length > 1 && replies[replies.length - 1].countedFrom > committedRound) replies.pop();
      replies.splice(0, replies.length - 1);
    }
    for (;;) {
      unconfirmed = unconfirmed.filter(({ id, confirmed }) => !confirmed && !this.withheld.has(id));
      if (unconfirmed.length === 0) break;
      for (const { id, replies } of unconfirmed) {
        const [{ round }] = replies;
        this.parts.link.send(id, { v, type: 'commit', run, plan, step, round, blend: this.blends[round] ?? 0 });
      }
      await this.wait(unconfirmed.map(({ id }) => id));
      if (!this.hasTime(untilMs)) break;
    }
  }

  /** A home's committed plan. Valid only after `commit`. */
  committedKw({ replies: [{ answer, round }] }: Part): number[] {
    return mix(answer.planKw, answer.proposalKw, this.blends[round] ?? 0);
  }

  /** Stops waiting for a gateway that is set aside. It stays counted with its last sound reply. */
  excuse(id: string): void {
    this.excused.add(id);
    if (this.phase === 'parts' || this.phase === 'rounds') this.heard(id);
  }

  withhold(id: string): void {
    this.withheld.add(id);
    this.excuse(id);
    if (this.phase === 'commit') this.heard(id);
  }

  /** Whether any battery is left that a round could move. */
  get canMove(): boolean {
    return this.steered.some(({ id }) => !this.excused.has(id));
  }

  abandon(): void {
    this.abandoned = true;
    this.wake?.();
  }

  concerns(header: Header): boolean {
    return isSamePlan(header, this.header);
  }

  /** Takes a message that `concerns` this plan, or says why it is false. Stale and duplicate messages are dropped. */
  receive(id: string, message: Offer | PartOffer | Reply | Confirm): string | undefined {
    const participant = this.participants.get(id);
    if (message.type === 'offer') {
      if (!participant) this.takeOffer(id, message);
    } else if (message.type === 'part') {
      if (this.phase === 'parts' && this.shardSplit?.take(id, message)) this.heard(id);
    } else if (message.type === 'reply') {
      if (this.phase === 'rounds' && participant?.offer.sizeKw) return this.takeReply(participant, message);
    } else if (this.phase === 'commit' && participant?.replies[0].round === message.round) {
      participant.confirmed = true;
      this.heard(id);
    }
    return undefined;
  }

  private takeOffer(id: string, offer: Offer): void {
    if (this.phase !== 'offers') return void this.latecomers.add(id);
    this.participants.set(id, { id, ...newPart(offer, 0), confirmed: false });
    this.heard(id);
  }

  private takeReply(participant: Participant, reply: Reply): string | undefined {
    const { id, replies } = participant;
    const signal = this.signals.get(reply.round);
    if (!signal || reply.round <= replies[replies.length - 1].round) return undefined;
    const { householdWeight, headroom = 0 } = this.params;
    const problem = takeReply(participant, reply, signal, this.countingRound, householdWeight + headroom);
    if (!problem && reply.round === this.round) this.heard(id);
    return problem;
  }

  /** One broadcast serves as long as every home has the same price. */
  private send({ groups = [], ...signal }: RoundSignal, keepFrom: number): void {
    const { link } = this.parts;
    const message: Signal = { type: 'signal', ...this.header, ...signal, keepFrom };
    if (groups.every((pricing) => pricing === groups[0]) && !this.steered.some(({ parts }) => parts))
      return void link.broadcast({ ...message, ...groups[0] });
    for (const { id, group, parts } of this.homes)
      link.send(id, { ...message, ...groups[group], ...(parts && { parts: parts.map((part) => groups[part.group]) }) });
  }

  private heard(id: string): void {
    if (this.awaited.delete(id) && this.awaited.size === 0) this.wake?.();
  }

  /** Waits until these gateways have all replied, or until the deadline. With no list, waits for the whole deadline. */
  private wait(ids: readonly string[] | undefined): Promise<void> {
    this.messagesAskedFor++;
    this.awaited = new Set(ids);
    if (this.phase === 'rounds') for (const id of this.excused) this.awaited.delete(id);
    if (this.abandoned || (ids && this.awaited.size === 0)) return Promise.resolve();
    return new Promise((resolve) => {
      const cancel = this.parts.clock.after(this.parts.deadlineMs, () => this.wake?.());
      this.wake = (): void => {
        this.wake = undefined;
        cancel();
        resolve();
      };
    });
  }
}
