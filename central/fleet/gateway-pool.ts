import type { Log } from '../../shared/process/log.ts';
import type { CoordinatorLink } from '../../shared/protocol/link.ts';
import type { Open, Upward } from '../../shared/protocol/messages.ts';
import type { FleetMeans } from '../optimiser/means.ts';
import type { CoordinatorSettings, RoundSettings } from '../settings.ts';
import { Negotiation, type NegotiationParts, type OpenParams } from './negotiation.ts';
import { type Member, Roster } from './roster.ts';
import { MessageValidator } from './validator.ts';

export interface GatewayPoolSettings extends Pick<CoordinatorSettings, 'timeSteps' | 'maxHomeKw' | 'aggregators'> {
  readonly rounds: Pick<RoundSettings, 'deadlineSeconds'>;
}

export interface GatewayPoolParts {
  readonly clock: NegotiationParts['clock'];
  readonly link: CoordinatorLink;
  readonly log: Log;
}

/** A negotiation whose offers are in. */
export interface CollectedOffers {
  readonly negotiation: Negotiation;
  readonly fleetMeans: FleetMeans;
  /** Members that made no offer. Their demand is estimated from their last one. */
  readonly silent: readonly Member[];
}

/** The gateways on one link: their roster, the checks on their messages, and the current negotiation. */
export class GatewayPool {
  readonly roster: Roster;
  readonly validator: MessageValidator;
  private negotiation: Negotiation | undefined;

  constructor(
    private readonly settings: GatewayPoolSettings,
    private readonly parts: GatewayPoolParts,
  ) {
    this.roster = new Roster(settings.timeSteps, parts.log);
    this.validator = new MessageValidator(settings, parts.clock, parts.log);
  }

  listen(overhear: (open: Open) => void): void {
    this.parts.link.listen({
      admits: (id: string): boolean => this.validator.admits(id, this.negotiation?.messagesAskedFor ?? 0),
      receive: (id: string, message: Upward): void => this.receive(id, message),
      reject: (id: string, problem: string): void => this.validator.reject(id, problem),
      overhear,
    });
  }

  /** Collects offers until the uptime `untilMs` at the latest. `undefined` if none came, or if it was interrupted. */
  async collectOffers(params: OpenParams, untilMs: number): Promise<CollectedOffers | undefined> {
    const { roster } = this;
    const negotiation = new Negotiation(params, {
      ...this.parts,
      deadlineMs: this.settings.rounds.deadlineSeconds * 1000,
    });
    const latecomers = this.negotiation?.latecomers ?? [];
    this.interrupt();
    this.negotiation = negotiation;
    this.validator.reset();
    roster.unavailable.clear();
    const members = [...roster.members.values()].filter(({ offer }) => offer.forecastKw.length === params.horizon);
    const usual = members.filter(({ silent }) => !silent);
    // Only known gateways are asked again. Aggregators and late newcomers count as known: they need over one deadline.
    const known = new Set([...members.map(({ id }) => id), ...this.settings.aggregators, ...latecomers]);
    await negotiation.gather(
      [...known],
      usual.map(({ id }) => id),
      untilMs,
    );
    if (negotiation.isAbandoned || negotiation.participants.size === 0) return undefined;
    const silent = members.filter(({ id }) => !negotiation.participants.has(id));
    return {
      negotiation,
      silent,
      fleetMeans: negotiation.fleetMeans(silent.map((member) => roster.estimateSilent(member, params.step))),
    };
  }

  /** Commits, and returns the gateways that did not confirm. */
  async commit({ negotiation }: CollectedOffers, round: number, blend: number, untilMs: number): Promise<string[]> {
    await negotiation.commit(round, blend, untilMs);
    const present = [...negotiation.participants.values()];
    this.roster.update(
      negotiation.params.step,
      present.map((home) => ({ id: home.id, offer: home.offer, committedKw: negotiation.committedKw(home) })),
    );
    return present.filter(({ confirmed }) => !confirmed).map(({ id }) => id);
  }

  interrupt(): void {
    this.negotiation?.abandon();
  }

  private receive(id: string, message: Upward): void {
    const { negotiation, validator } = this;
    if (message.type === 'status') {
      const member = this.roster.members.get(id);
      if (member) member.condition = message;
      else this.roster.unavailable.set(id, message);
      return;
    }
    if (!negotiation?.concerns(message)) return;
    const offer = negotiation.participants.get(id)?.offer;
    let problem: string | undefined;
    if (message.type === 'offer') problem = validator.checkOffer(id, message, negotiation.params);
    else if (message.type === 'reply' && offer) problem = validator.checkReply(message, offer, negotiation.params);
    if (problem) validator.reject(id, problem);
    else negotiation.receive(id, message);
  }
}
