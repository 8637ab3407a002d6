import type { Clock } from '../../shared/clock.ts';
import type { CoordinatorLink } from '../../shared/link.ts';
import {
  type Answer,
  BLENDS_SENT,
  type Confirm,
  type Header,
  type Offer,
  type Open,
  type Prompt,
  type Reply,
} from '../../shared/messages.ts';
import { mix } from '../../shared/numbers.ts';
import { type Contribution, NO_PRICE, type Opening, openingOf, type RoundMeans, roundMeansOf } from './sums.ts';

/** A gateway is asked for its offer this many times in all. */
const ATTEMPTS = 4;
/** A gateway that has missed this many rounds in a row is heard, but no longer waited for. */
const ROUNDS_WAITED_FOR = 2;
/** With more than this share of the usual gateways missing, the fault is probably the broker's, and worth a wait. */
const OUTAGE_SHARE = 0.25;

export interface Participant {
  readonly id: string;
  readonly offer: Offer;
  /** The latest round that it has answered; its offer is round 0. */
  round: number;
  answer: Answer;
  price: readonly number[];
  confirmed: boolean;
}

export type Terms = Omit<Open, 'type' | 'timeMs'>;

export interface NegotiationParts {
  readonly link: CoordinatorLink;
  readonly clock: Pick<Clock, 'nowMs' | 'uptimeMs' | 'after'>;
  readonly deadlineMs: number;
}

/** The messages of one plan: offers, rounds and commits, each with a deadline. */
export class Negotiation {
  readonly participants = new Map<string, Participant>();
  /** The most messages that a gateway has had reason to send. */
  messagesAskedFor = 0;
  private readonly header: Header;
  private steered: Participant[] = [];
  private round = 0;
  private readonly blends: number[] = [];
  /** Of the last few rounds, for replies that come late. */
  private readonly prices = new Map<number, readonly number[]>();
  private phase: 'offers' | 'rounds' | 'counted' | 'commit' = 'offers';
  private awaited = new Set<string>();
  private wake: (() => void) | undefined;
  private abandoned = false;

  constructor(
    readonly terms: Terms,
    private readonly parts: NegotiationParts,
  ) {
    const { v, run, plan, step } = terms;
    this.header = { v, run, plan, step };
  }

  get isAbandoned(): boolean {
    return this.abandoned;
  }

  /** Whether a whole deadline still fits before an uptime. */
  hasTime(untilMs: number): boolean {
    return !this.abandoned && this.parts.clock.uptimeMs() + this.parts.deadlineMs <= untilMs;
  }

  /** `known` gateways are asked again if they do not answer; the `usual` ones took part last time. */
  async gather(known: readonly string[], usual: readonly string[], untilMs: number): Promise<void> {
    const { link, clock } = this.parts;
    const missing = (ids: readonly string[]): string[] => ids.filter((id) => !this.participants.has(id));
    for (let attempt = 1; ; attempt++) {
      const open: Open = { ...this.terms, type: 'open', timeMs: Math.floor(clock.nowMs()) };
      if (this.participants.size === 0) {
        // Newcomers are not known, so this wait takes its whole time.
        link.broadcast(open);
        await this.wait(undefined);
      } else {
        for (const id of missing(known)) link.send(id, open);
        await this.wait(missing(known));
      }
      const isOutage = this.participants.size === 0 || missing(usual).length > OUTAGE_SHARE * usual.length;
      if (!this.hasTime(untilMs) || !(isOutage || (attempt < ATTEMPTS && missing(known).length > 0))) break;
    }
    this.phase = 'counted';
    this.steered = [...this.participants.values()].filter(({ offer }) => offer.sizeKw > 0);
  }

  /** `standIns` speak for the homes that made no offer. */
  opening(standIns: readonly Contribution[]): Opening {
    return openingOf([...[...this.participants.values()].map(({ offer }) => offer), ...standIns], this.terms.horizon);
  }

  /** One round. `keepFrom` is the earliest round that a coordinator above this one may still commit. */
  async exchange(opening: Opening, prompt: Prompt, keepFrom = prompt.round): Promise<RoundMeans> {
    const { round, price, blends } = prompt;
    for (const [index, blend] of blends.entries()) this.blends[round - blends.length + index] = blend;
    this.prices.set(round, price);
    this.prices.delete(round - BLENDS_SENT);
    const responsive: string[] = [];
    for (const participant of this.steered) {
      if (participant.round > this.round - ROUNDS_WAITED_FOR) responsive.push(participant.id);
      keepFrom = Math.min(keepFrom, participant.round);
    }
    this.round = round;
    this.phase = 'rounds';
    this.parts.link.broadcast({ ...this.header, type: 'signal', ...prompt, keepFrom });
    await this.wait(responsive.length > 0 ? responsive : undefined);
    const means = roundMeansOf(opening, this.steered, prompt, this.blends);
    // The blend is chosen for what was just added up, so until the next round nothing else may count.
    this.phase = 'counted';
    return means;
  }

  /** Tells each home where it was counted, until it confirms or the time is up. `blend` is that of `lastRound`. */
  async commit(lastRound: number, blend: number, untilMs: number): Promise<void> {
    const { v, run, plan, step } = this.header;
    this.phase = 'commit';
    this.blends[lastRound] = blend;
    let unconfirmed = [...this.participants.values()];
    while (unconfirmed.length > 0) {
      for (const participant of unconfirmed) {
        const round = Math.min(participant.round, lastRound);
        this.parts.link.send(participant.id, {
          v,
          type: 'commit',
          run,
          plan,
          step,
          round,
          blend: this.blends[round] ?? 0,
        });
      }
      await this.wait(unconfirmed.map(({ id }) => id));
      unconfirmed = unconfirmed.filter(({ confirmed }) => !confirmed);
      if (!this.hasTime(untilMs)) break;
    }
  }

  committedKw({ answer, round }: Participant): number[] {
    return mix(answer.planKw, answer.proposalKw, this.blends[round] ?? 0);
  }

  abandon(): void {
    this.abandoned = true;
    this.wake?.();
  }

  concerns({ run, plan, step }: Header): boolean {
    return run === this.header.run && plan === this.header.plan && step === this.header.step;
  }

  /** Takes a message that `concerns` this plan. Whatever is late or repeated is dropped. */
  receive(id: string, message: Offer | Reply | Confirm): void {
    const participant = this.participants.get(id);
    if (message.type === 'offer') {
      if (this.phase !== 'offers' || participant) return;
      const { planKw, leastCost } = message;
      const answer = { planKw, proposalKw: planKw, planCost: 0, proposalCost: 0, leastCost };
      this.participants.set(id, { id, offer: message, round: 0, answer, price: NO_PRICE, confirmed: false });
      this.heard(id);
    } else if (message.type === 'reply') {
      const price = this.prices.get(message.round);
      if (this.phase !== 'rounds' || !price || !participant?.offer.sizeKw || message.round <= participant.round) return;
      participant.round = message.round;
      participant.answer = message;
      participant.price = price;
      if (message.round === this.round) this.heard(id);
    } else if (this.phase === 'commit' && participant) {
      participant.confirmed = true;
      this.heard(id);
    }
  }

  private heard(id: string): void {
    if (this.awaited.delete(id) && this.awaited.size === 0) this.wake?.();
  }

  /** Until these have all been heard, or the deadline. With no list, until the deadline. */
  private wait(ids: readonly string[] | undefined): Promise<void> {
    this.messagesAskedFor++;
    this.awaited = new Set(ids);
    if (this.abandoned || ids?.length === 0) return Promise.resolve();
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
