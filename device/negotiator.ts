import type { Clock } from '../shared/clock.ts';
import type { GatewayLink } from '../shared/link.ts';
import type { Log } from '../shared/log.ts';
import type { Commit, Downward, Header, Offer, Open, Signal } from '../shared/messages.ts';
import { listOf } from '../shared/numbers.ts';
import type { StepGrid } from '../shared/steps.ts';
import type { CommittedPlan } from './control/decide.ts';
import { Planner, type Situation, selfConsumingDemandKw } from './planner.ts';

export interface Outlook {
  readonly situation: Situation;
  /** A `shadow` plans along in silence; like a `fixed` home it tells the fleet to expect self-consumption. */
  readonly role: 'steered' | 'shadow' | 'fixed';
  readonly report: Pick<Offer, 'pastKw' | 'followSteps' | 'measured' | 'state' | 'reason' | 'version'>;
}

export interface Agreement {
  readonly plan: CommittedPlan;
  readonly planner: Planner | undefined;
  /** The coordinator's clock minus our uptime. */
  readonly aheadOfUptimeMs: number;
}

/** The home that a negotiator speaks for. */
export interface Principal {
  /** `undefined` if there is nothing to say about the home yet. */
  outlook(open: Open): Outlook | undefined;
  agree(agreement: Agreement): void;
}

interface Talk {
  readonly header: Header;
  readonly offer: Offer;
  readonly planner: Planner | undefined;
  openedAtMs: number;
  aheadOfUptimeMs: number;
  round: number;
  committedRound?: number;
}

/** An earlier coordinator is heard again once the later one has missed a step. */
const LOYAL_STEPS = 1.5;

/** A gateway's side of the protocol in docs/protocol.md. */
export class Negotiator {
  private talk: Talk | undefined;
  private followed: { run: number; plan: number; heardAtMs: number } | undefined;
  private lastPlan: CommittedPlan | undefined;

  constructor(
    private readonly link: GatewayLink,
    private readonly principal: Principal,
    private readonly grid: StepGrid,
    private readonly clock: Pick<Clock, 'uptimeMs'>,
    private readonly log: Log,
  ) {}

  receive(message: Downward): void {
    const { talk } = this;
    const isCurrent = talk?.header.run === message.run && talk.header.plan === message.plan;
    if (message.type === 'open') {
      if (isCurrent) this.offer(talk, message);
      else this.open(message);
    } else if (isCurrent && talk.header.step === message.step) {
      if (message.type === 'signal') this.respond(talk, message);
      else this.commit(talk, message);
    }
  }

  private open(open: Open): void {
    const { v, run, plan, step } = open;
    if (!this.follows(open)) return;
    this.followed = { run, plan, heardAtMs: this.clock.uptimeMs() };
    this.talk = undefined;
    if (open.stepMinutes !== this.grid.minutes) {
      const lengths = { stepMinutes: this.grid.minutes, fleetStepMinutes: open.stepMinutes };
      this.log.error(lengths, "cannot take part: set stepMinutes to the coordinator's value");
      return;
    }
    // A plan is for the next step by the coordinator's own clock, or else it is not one to follow.
    const outlook = this.grid.stepAt(open.timeMs) === step - 1 && this.principal.outlook(open);
    if (!outlook) return;
    const { situation, role, report } = outlook;
    const planner = role === 'fixed' ? undefined : new Planner(situation, this.remainderFrom(step));
    const steered = role === 'steered' ? planner : undefined;
    const offer: Offer = {
      v,
      run,
      plan,
      step,
      type: 'offer',
      forecastKw: situation.forecastKw,
      demandKw: steered?.demandKw(0) ?? selfConsumingDemandKw(situation),
      sizeClass: steered?.sizeClass ?? null,
      ...report,
    };
    this.talk = {
      header: { v, run, plan, step },
      offer,
      planner,
      round: 0,
      openedAtMs: -1,
      aheadOfUptimeMs: -Infinity,
    };
    this.offer(this.talk, open);
  }

  private follows({ run, plan }: Open): boolean {
    const { followed } = this;
    if (!followed || run > followed.run) return true;
    if (run === followed.run) return plan > followed.plan;
    if (this.clock.uptimeMs() - followed.heardAtMs > LOYAL_STEPS * this.grid.lengthMs) return true;
    this.log.warn({ followed: followed.run, ignored: run }, 'two coordinators are running; following the later one');
    return false;
  }

  /** The coordinator asks again, with a later time, if it has not heard the offer. */
  private offer(talk: Talk, { timeMs }: Open): void {
    if (timeMs <= talk.openedAtMs || talk.committedRound !== undefined || this.grid.stepAt(timeMs) >= talk.header.step)
      return;
    talk.openedAtMs = timeMs;
    // Delay only ever makes the coordinator's clock look earlier, so the largest estimate is the best.
    talk.aheadOfUptimeMs = Math.max(talk.aheadOfUptimeMs, timeMs - this.clock.uptimeMs());
    this.link.send(talk.offer);
  }

  private respond(talk: Talk, signal: Signal): void {
    const { planner, offer } = talk;
    const { v, run, plan, step, round } = signal;
    if (!planner || round <= talk.round || talk.committedRound !== undefined) return;
    if (signal.price.length !== offer.forecastKw.length || signal.shiftKw.length !== offer.forecastKw.length) return;
    talk.round = round;
    const { demandKw, leastCost } = planner.respond(signal);
    if (offer.sizeClass !== null) this.link.send({ v, run, plan, step, type: 'reply', round, demandKw, leastCost });
  }

  /**
   * A commit comes only for an offer that arrived in time. So it proves that the `open` was fresh, and with it the
   * coordinator's clock, however late the commit itself may be.
   */
  private commit(talk: Talk, { v, run, plan, step, round }: Commit): void {
    const { planner, offer, aheadOfUptimeMs } = talk;
    if (talk.committedRound === undefined) {
      const demandKw = planner ? planner.demandKw(offer.sizeClass === null ? talk.round : round) : [];
      if (!demandKw) return;
      talk.committedRound = round;
      this.lastPlan = { firstStep: step, powerKw: listOf(demandKw.length, (n) => demandKw[n] - offer.forecastKw[n]) };
      this.principal.agree({ plan: this.lastPlan, planner, aheadOfUptimeMs });
    }
    if (talk.committedRound === round) this.link.send({ v, run, plan, step, type: 'confirm', round });
  }

  /** The warm start: what is left of the last plan. */
  private remainderFrom(step: number): readonly number[] {
    const { lastPlan } = this;
    return lastPlan && step >= lastPlan.firstStep ? lastPlan.powerKw.slice(step - lastPlan.firstStep) : [];
  }
}
