import type { Log } from '../../shared/process/log.ts';
import { LeaderTracker } from '../../shared/protocol/leader.ts';
import type { GatewayLink, LinkEvent } from '../../shared/protocol/link.ts';
import type {
  Announcement,
  Commit,
  Correction,
  Downward,
  GatewayStatusFields,
  HoldNotice,
  Offer,
  Open,
  Release,
  Signal,
} from '../../shared/protocol/messages.ts';
import { ReplySender } from '../../shared/protocol/reply-sender.ts';
import type { Clock } from '../../shared/time/clock.ts';
import type { TimeSteps } from '../../shared/time/steps.ts';
import type { CommittedPlan } from '../control/decide.ts';
import { Planner } from '../planning/planner.ts';
import { type PlanInput, selfConsumingDemandKw } from '../planning/problem-setup.ts';
import type { DetailsReporter } from './details-reporter.ts';
import type { HoldMemory } from './hold-memory.ts';
import type { ReleaseMemory } from './release-memory.ts';
import type { StatusReporter } from './status-reporter.ts';

export interface OfferInput extends Pick<Offer, 'pastKw' | 'followSteps' | 'measured'> {
  readonly planInput: PlanInput;
  /** A `shadow` (dry run) plans but sends no replies. Like a `fixed` home, it offers its self-consumption demand. */
  readonly role: 'steered' | 'shadow' | 'fixed';
}

export interface Agreement {
  readonly plan: CommittedPlan;
  readonly planner: Planner | undefined;
  /** The coordinator's clock minus our uptime. */
  readonly aheadOfUptimeMs: number;
}

/** What the negotiator needs from its gateway. */
export interface NegotiatorHost {
  readonly reporter: StatusReporter;
  readonly releaseMemory: ReleaseMemory;
  /** A study's homes have neither. */
  readonly holdMemory?: HoldMemory;
  readonly details?: DetailsReporter;
  /** `undefined` if the home has no valid reading to base an offer on. */
  offerInput(open: Open): OfferInput | undefined;
  agree(agreement: Agreement): void;
  correct?(correction: Correction): void;
  /** The operator has released the fleet, or holds this home. */
  release(): void;
  /** The gateway is no longer a member of the fleet. */
  dropPlans(): void;
}

interface OpenNegotiation {
  readonly offer: Omit<Offer, 'v' | keyof GatewayStatusFields>;
  readonly planner: Planner | undefined;
  readonly released: boolean;
  readonly open: Open;
  readonly replies: ReplySender;
  openedAtMs: number;
  aheadOfUptimeMs: number;
  committedRound: number | undefined;
}

/** A gateway's side of the protocol in docs/reference/protocol.md. */
export class Negotiator {
  private readonly leaderTracker: LeaderTracker;
  private negotiation: OpenNegotiation | undefined;
  private lastPlan: CommittedPlan | undefined;

  constructor(
    private readonly link: GatewayLink,
    private readonly host: NegotiatorHost,
    private readonly timeSteps: TimeSteps,
    private readonly clock: Pick<Clock, 'uptimeMs'>,
    private readonly log: Log,
  ) {
    this.leaderTracker = new LeaderTracker(timeSteps, clock);
  }

  /** Takes up a release from before a restart, and begins to follow the link's connections. */
  start(): void {
    if (this.host.releaseMemory.isReleased || this.host.holdMemory?.hold) this.obeyRelease();
    this.link.watch?.((event) => this.onLink(event));
  }

  receive(message: Downward): void {
    if (message.type === 'correction') return void this.host.correct?.(message);
    if (message.type === 'split') return;
    if (message.type === 'hold') return void this.takeHold(message);
    if (message.type === 'set-aside') return void this.host.holdMemory?.hearSetAside(message);
    if (message.type === 'inquiry') return void this.host.details?.answer();
    if (message.type !== 'signal' && message.type !== 'commit') this.learn(message);
    const { negotiation } = this;
    if (message.type === 'poll') {
      this.host.reporter.stamp.poll = message.token;
      this.host.reporter.send();
      this.host.details?.sendIfChanged();
    } else if (message.type === 'release') this.release(message);
    else if (negotiation?.offer.run !== message.run || negotiation.offer.plan !== message.plan) {
      if (message.type === 'open') this.open(message);
    } else if (negotiation.offer.step === message.step) {
      if (message.type === 'open') this.offer(negotiation, message);
      else if (message.type === 'signal') this.respond(negotiation, message);
      else this.commit(negotiation, message);
    }
  }

  private onLink(event: LinkEvent): void {
    const { reporter } = this.host;
    if (event.type === 'refused') {
      this.negotiation = undefined;
      this.host.dropPlans();
      return;
    }
    reporter.stamp.session = event.session;
    if (!event.isQuiet) reporter.send();
  }

  /** A release that is new to the gateway is obeyed whichever coordinator tells of it. */
  private learn({ releases }: Announcement): void {
    const { releaseMemory } = this.host;
    if (releases && releaseMemory.hear(releases) && releaseMemory.isReleased) this.obeyRelease();
  }

  private takeHold(notice: HoldNotice): void {
    const { holdMemory, reporter } = this.host;
    if (this.leaderTracker.outranks(notice.run) || !holdMemory?.hear(notice)) return;
    if (holdMemory.hold) this.obeyRelease();
    reporter.send();
  }

  private open(open: Open): void {
    const { run, plan, step } = open;
    const { reporter, releaseMemory, holdMemory } = this.host;
    const verdict = this.leaderTracker.observe(open);
    if (verdict === 'rival')
      this.log.warn({ ignoredRun: run }, 'two coordinators are running; following the later one');
    if (verdict !== 'new') return;
    this.negotiation = undefined;
    // A coordinator with no release log cannot end an entry in it, nor a hold, so its own word decides.
    if (!open.releases) holdMemory?.end();
    const hold = holdMemory?.hold;
    const isReleaseInForce = !!hold || (open.releases ? releaseMemory.isReleased : open.released);
    if (isReleaseInForce) this.obeyRelease();
    else releaseMemory.isObeyed = false;
    const released = isReleaseInForce || open.released;
    reporter.mismatch = undefined;
    if (open.stepMinutes !== this.timeSteps.minutes) {
      const lengths = { stepMinutes: this.timeSteps.minutes, fleetStepMinutes: open.stepMinutes };
      reporter.mismatch = "cannot take part: set stepMinutes to the coordinator's value, or leave it out";
      this.log.error(lengths, reporter.mismatch);
      reporter.send();
      return;
    }
    // Offer only if the plan is for the next step, by the coordinator's own clock.
    const offerInput =
      hold !== 'excluded' && this.timeSteps.stepAt(open.timeMs) === step - 1 && this.host.offerInput(open);
    if (!offerInput) {
      reporter.send();
      return;
    }
    const { planInput, role, pastKw, followSteps, measured } = offerInput;
    const planner = role === 'fixed' || released ? undefined : new Planner(planInput, this.remainderFrom(step));
    const steered = role === 'steered' ? planner : undefined;
    const flexibility = open.asksFlexibility && steered?.flexibility();
    const offer: OpenNegotiation['offer'] = {
      type: 'offer',
      run,
      plan,
      step,
      homes: 1,
      forecastKw: planInput.forecastKw,
      pastKw,
      planKw: steered?.start.planKw ?? selfConsumingDemandKw(planInput),
      sizeKw: steered?.sizeKw ?? 0,
      weight: steered?.weight ?? 0,
      leastCost: steered?.start.leastCost ?? 0,
      followSteps,
      measured,
      ...(flexibility && { flexibility }),
    };
    this.negotiation = {
      offer,
      planner,
      released,
      open,
      replies: new ReplySender(this.link),
      openedAtMs: -1,
      aheadOfUptimeMs: -Infinity,
      committedRound: undefined,
    };
    this.offer(this.negotiation, open);
  }

  /** Sends the offer. The coordinator repeats `open`, with a later time, if the offer has not arrived. */
  private offer(negotiation: OpenNegotiation, { v, timeMs }: Open): void {
    const isInTime = this.timeSteps.stepAt(timeMs) === negotiation.offer.step - 1;
    if (timeMs <= negotiation.openedAtMs || !isInTime || negotiation.committedRound !== undefined) return;
    negotiation.openedAtMs = timeMs;
    // Delay only ever makes the coordinator's clock look earlier, so the largest estimate is the best.
    negotiation.aheadOfUptimeMs = Math.max(negotiation.aheadOfUptimeMs, timeMs - this.clock.uptimeMs());
    this.link.send({ v, ...negotiation.offer, ...this.host.reporter.nextReport() });
  }

  private respond({ planner, offer, replies, committedRound }: OpenNegotiation, signal: Signal): void {
    const { v, run, plan, step, round } = signal;
    if (!planner || committedRound !== undefined) return;
    if (round <= planner.round) return void replies.repeatFor(signal);
    if (signal.price.length !== offer.planKw.length || signal.stiffness.length !== offer.planKw.length) return;
    const { planKw, proposalKw, planCost, proposalCost, leastCost } = planner.respond(signal);
    if (offer.sizeKw === 0) return;
    replies.send(
      { v, type: 'reply', run, plan, step, round, planKw, proposalKw, planCost, proposalCost, leastCost },
      signal,
    );
  }

  /**
   * The coordinator commits only offers that arrived in time. So even a late commit proves that the `open` was fresh,
   * and that its timestamp can be used to set fleet time.
   */
  private commit(negotiation: OpenNegotiation, { v, run, plan, step, round, blend }: Commit): void {
    const { planner, offer, released, open, aheadOfUptimeMs } = negotiation;
    if (negotiation.committedRound === undefined) {
      const isShadow = planner && offer.sizeKw === 0;
      const powerKw = planner ? planner.powerKw(isShadow ? planner.round : round, blend) : [];
      if (!powerKw) return;
      negotiation.committedRound = round;
      this.lastPlan = {
        firstStep: step,
        powerKw,
        released,
        demandKw: offer.sizeKw > 0 ? powerKw.map((kw, n) => kw + offer.forecastKw[n]) : offer.planKw,
        weighsOwnCosts: open.householdWeight > 0,
        correctedAs: open.corrects ? { v, run, plan, step } : undefined,
      };
      if (released) this.obeyRelease();
      this.host.agree({ plan: this.lastPlan, planner, aheadOfUptimeMs });
    }
    if (negotiation.committedRound === round) this.link.send({ v, type: 'confirm', run, plan, step, round });
  }

  private release(release: Release): void {
    if (release.releases && !this.host.releaseMemory.isReleased) return;
    // `release.plan` is the next plan to be opened. Once its `open` has arrived, that message's `released` flag
    // decides.
    if (!this.leaderTracker.isOvertaken({ run: release.run, plan: release.plan - 1 })) this.obeyRelease();
  }

  private obeyRelease(): void {
    this.host.releaseMemory.isObeyed = true;
    if (this.negotiation?.released === false) this.negotiation = undefined;
    this.host.release();
  }

  /** The warm start: what is left of the last plan. */
  private remainderFrom(step: number): readonly number[] {
    const { lastPlan } = this;
    return lastPlan && step >= lastPlan.firstStep ? lastPlan.powerKw.slice(step - lastPlan.firstStep) : [];
  }
}
