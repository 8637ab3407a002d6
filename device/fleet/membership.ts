import type { GatewayLink } from '../../shared/protocol/link.ts';
import type { Clock } from '../../shared/time/clock.ts';
import { MS_PER_MINUTE } from '../../shared/time/steps.ts';
import type { Decision } from '../control/decide.ts';
import type { Observation } from '../control/observation.ts';
import type { GatewaySettings } from '../settings.ts';
import type { Storage } from '../state/storage.ts';
import { type DetailSources, DetailsReporter } from './details-reporter.ts';
import { HoldMemory } from './hold-memory.ts';
import { Negotiator, type NegotiatorHost } from './negotiator.ts';
import type { RecentWarnings } from './recent-warnings.ts';
import { ReleaseMemory } from './release-memory.ts';
import { StatusReporter } from './status-reporter.ts';

/** A flood limit, far above what computing the frontier needs. */
const MOST_MESSAGES_PER_MINUTE = 3000;

export interface MembershipParts extends Pick<DetailSources, 'sensor' | 'certificateEndMs'> {
  readonly link: GatewayLink;
  readonly storage: Storage;
  readonly clock: Clock;
  readonly log: RecentWarnings;
  readonly mayBeForcing: () => boolean;
}

/** What the fleet's messages ask of the control loop. */
export type MembershipHost = Required<Pick<NegotiatorHost, 'offerInput' | 'agree' | 'correct' | 'release'>> & {
  /** The broker has refused this gateway. */
  onRefusal(isReleased: boolean): void;
};

/** A gateway's part in its fleet: it passes messages to the negotiator, and reports what the control loop decides. */
export class Membership {
  private readonly releaseMemory: ReleaseMemory;
  private readonly holdMemory: HoldMemory;
  private readonly reporter: StatusReporter;
  private isListening = false;

  constructor(
    private readonly settings: GatewaySettings,
    private readonly parts: MembershipParts,
  ) {
    const { link, storage, clock, log } = parts;
    this.releaseMemory = new ReleaseMemory(storage, log);
    this.holdMemory = new HoldMemory(storage, clock, log);
    this.reporter = new StatusReporter(link, this.releaseMemory, parts.mayBeForcing, log, this.holdMemory);
  }

  /** As last reported. */
  get decision(): Decision {
    return this.reporter.decision;
  }

  get setAsideFor(): string | null {
    return this.holdMemory.setAsideFor;
  }

  start(host: MembershipHost): void {
    const { releaseMemory, holdMemory, reporter, settings, parts } = this;
    const { link, clock, log } = parts;
    const household = settings.householdPolicy.settings;
    const details = new DetailsReporter(link, clock, log, { ...parts, household, reporter });
    const dropPlans = (): void => host.onRefusal(releaseMemory.isObeyed);
    const whole = { releaseMemory, holdMemory, reporter, details, dropPlans, ...host };
    const negotiator = new Negotiator(link, whole, settings.timeSteps, clock, log);
    this.isListening = true;
    let [windowStartMs, received] = [clock.uptimeMs(), 0];
    link.listen((message) => {
      if (clock.uptimeMs() - windowStartMs > MS_PER_MINUTE) [windowStartMs, received] = [clock.uptimeMs(), 0];
      if (++received === MOST_MESSAGES_PER_MINUTE) log.warn({}, 'a flood of messages; dropping the rest for a minute');
      if (this.isListening && (received < MOST_MESSAGES_PER_MINUTE || message.type === 'release'))
        negotiator.receive(message);
    });
    negotiator.start();
  }

  /** Ignores all further messages. Reports still go out. */
  stop(): void {
    this.isListening = false;
  }

  report(decision: Decision, step: number, observation: Observation | undefined): void {
    this.reporter.update(this.holdMemory.explain(decision, this.releaseMemory.isReleased), step, observation);
  }
}
