import type { Clock } from '../shared/clock.ts';
import type { CoordinatorLink } from '../shared/link.ts';
import type { Header, Offer, Open, Reply, Signal, Upward } from '../shared/messages.ts';

/** A lost message is sent this many times in all. */
const ATTEMPTS = 4;
/** A gateway that has missed this many rounds in a row is heard, but no longer waited for. */
const ROUNDS_WAITED_FOR = 2;
/** With more than this share of the usual gateways missing, the fault is probably the broker's, and worth a wait. */
const OUTAGE_SHARE = 0.25;

export interface Participant {
  readonly id: string;
  readonly offer: Offer;
  /** The latest round that it has answered. */
  round: number;
  demandKw: readonly number[];
  reply: Reply | undefined;
  confirmed: boolean;
}

export interface NegotiationOptions {
  readonly header: Header;
  readonly stepMinutes: number;
  readonly horizon: number;
  readonly deadlineMs: number;
  readonly link: CoordinatorLink;
  readonly clock: Clock;
}

/** The messages of one plan: offers, rounds and commits, each with a deadline. It knows no mathematics. */
export class Negotiation {
  readonly participants = new Map<string, Participant>();
  round = 0;
  private phase: 'offers' | 'rounds' | 'commit' = 'offers';
  private awaited = new Set<string>();
  private wake: (() => void) | undefined;
  private abandoned = false;

  constructor(private readonly options: NegotiationOptions) {}

  get isAbandoned(): boolean {
    return this.abandoned;
  }

  /** Whether a whole deadline still fits before an uptime. */
  hasTime(untilMs: number): boolean {
    return !this.abandoned && this.options.clock.uptimeMs() + this.options.deadlineMs <= untilMs;
  }

  /** `known` gateways are asked again if they do not answer; the `usual` ones took part last time. */
  async gather(known: readonly string[], usual: readonly string[], untilMs: number): Promise<void> {
    const { header, stepMinutes, horizon, link, clock } = this.options;
    const open = (): Open => ({ ...header, type: 'open', stepMinutes, horizon, timeMs: clock.nowMs() });
    const missing = (ids: readonly string[]): string[] => ids.filter((id) => !this.participants.has(id));
    for (let attempt = 1; ; attempt++) {
      if (this.participants.size === 0) {
        // Newcomers are not known, so this wait takes its whole time.
        link.broadcast(open());
        await this.wait(undefined);
      } else {
        for (const id of missing(known)) link.send(id, open());
        await this.wait(missing(known));
      }
      const isOutage = this.participants.size === 0 || missing(usual).length > OUTAGE_SHARE * usual.length;
      if (!this.hasTime(untilMs) || !(isOutage || (attempt < ATTEMPTS && missing(known).length > 0))) break;
    }
    this.phase = 'rounds';
  }

  async exchange(content: Omit<Signal, keyof Header | 'type' | 'round'>): Promise<void> {
    const round = ++this.round;
    const responsive: string[] = [];
    for (const { id, offer, round: answered } of this.participants.values()) {
      if (offer.sizeClass !== null && answered >= round - ROUNDS_WAITED_FOR) responsive.push(id);
    }
    this.options.link.broadcast({ ...this.options.header, type: 'signal', round, ...content });
    await this.wait(responsive.length > 0 ? responsive : undefined);
  }

  /** Tells each home which of its rounds was counted, until it confirms or the time is up. */
  async commit(untilMs: number): Promise<void> {
    const { v, run, plan, step } = this.options.header;
    this.phase = 'commit';
    let unconfirmed = [...this.participants.values()];
    for (let attempt = 1; unconfirmed.length > 0; attempt++) {
      for (const { id, round } of unconfirmed)
        this.options.link.send(id, { v, run, plan, step, type: 'commit', round });
      await this.wait(unconfirmed.map(({ id }) => id));
      unconfirmed = unconfirmed.filter(({ confirmed }) => !confirmed);
      const isOutage = unconfirmed.length > OUTAGE_SHARE * this.participants.size;
      if (!this.hasTime(untilMs) || (attempt >= ATTEMPTS && !isOutage)) break;
    }
  }

  /** Leaves a home out of this plan. It gets no commit, and so goes on with its last one. */
  exclude(id: string): void {
    if (this.phase !== 'commit') this.participants.delete(id);
    this.heard(id);
  }

  abandon(): void {
    this.abandoned = true;
    this.wake?.();
  }

  /** Whatever is stale or repeated is dropped. */
  receive(id: string, message: Upward): void {
    const { header } = this.options;
    if (message.run !== header.run || message.plan !== header.plan || message.step !== header.step) return;
    const participant = this.participants.get(id);
    if (message.type === 'offer') {
      if (this.phase !== 'offers' || participant) return;
      const { demandKw } = message;
      this.participants.set(id, { id, offer: message, round: 0, demandKw, reply: undefined, confirmed: false });
      this.heard(id);
    } else if (message.type === 'reply') {
      if (this.phase !== 'rounds' || !participant || participant.offer.sizeClass === null) return;
      if (message.round <= participant.round || message.round > this.round) return;
      participant.round = message.round;
      participant.demandKw = message.demandKw;
      participant.reply = message;
      if (message.round === this.round) this.heard(id);
    } else if (this.phase === 'commit' && participant?.round === message.round) {
      participant.confirmed = true;
      this.heard(id);
    }
  }

  private heard(id: string): void {
    if (this.awaited.delete(id) && this.awaited.size === 0) this.wake?.();
  }

  /** Until these have all been heard, or the deadline. */
  private wait(ids: readonly string[] | undefined): Promise<void> {
    this.awaited = new Set(ids);
    if (this.abandoned || ids?.length === 0) return Promise.resolve();
    return new Promise((resolve) => {
      const cancel = this.options.clock.after(this.options.deadlineMs, () => this.wake?.());
      this.wake = (): void => {
        this.wake = undefined;
        cancel();
        resolve();
      };
    });
  }
}
