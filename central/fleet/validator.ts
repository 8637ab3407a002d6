import * as z from 'zod';
import * as setting from '../../shared/config/fields.ts';
import { largestDifference } from '../../shared/numbers.ts';
import type { Log } from '../../shared/process/log.ts';
import {
  type Answer,
  type Departure,
  MAX_HOME_KW,
  type MeanDeparture,
  type Offer,
  type Reply,
  type Status,
} from '../../shared/protocol/messages.ts';
import type { Clock } from '../../shared/time/clock.ts';
import type { OpenParams } from '../negotiation/negotiation.ts';
import type { Participant } from '../negotiation/participant.ts';
import type { CoordinatorSettings } from '../settings.ts';
import { checkFlexibility } from './flexibility.ts';

export const MAX_GATEWAYS = 200_000;
/** Room for status messages, late replies to the last plan, and answers to a second coordinator. */
const SPARE_MESSAGES = 100;
/** Each time that this passes there is room for one more: answers to polls, and an aggregator's news. */
const MESSAGE_EVERY_MS = 5000;
/** Tolerance for rounding in messages. */
const SLACK_KW = 1e-3;
/** No tariff or wear is worth more per kWh, in any currency. */
const MAX_OWN_COST_PER_KWH = 1e5;

export const validatorSettings = {
  maxHomeKw: z.number().min(1).max(MAX_HOME_KW).default(100),
  aggregators: z.array(setting.name).max(10_000).default([]),
};

/** Quarantines a gateway that sends invalid or too many messages, for a step at a time, so the rest can carry on. */
export class MessageValidator {
  private readonly sent = new Map<string, number>();
  private readonly quarantined = new Map<string, { problem: string; untilMs: number }>();
  private resetAtMs: number;
  /** The head meters, which measure many homes and so are not held to `maxHomeKw`. */
  meters: ReadonlySet<string> | undefined;

  constructor(
    private readonly settings: Pick<CoordinatorSettings, 'timeSteps' | 'maxHomeKw' | 'aggregators'>,
    private readonly clock: Pick<Clock, 'uptimeMs'>,
    private readonly log: Log,
  ) {
    this.resetAtMs = clock.uptimeMs();
  }

  /** Why a gateway is set aside, if it is. */
  problemOf(id: string): string | undefined {
    return this.quarantineOf(id)?.problem;
  }

  /** `untilMs` is an uptime. */
  quarantineOf(id: string): { readonly problem: string; readonly untilMs: number } | undefined {
    const entry = this.quarantined.get(id);
    return entry && this.clock.uptimeMs() < entry.untilMs ? entry : undefined;
  }

  forget(id: string): void {
    this.quarantined.delete(id);
  }

  get setAside(): string[] {
    return [...this.quarantined.keys()].filter((id) => this.problemOf(id) !== undefined);
  }

  /** Resets the message counts and drops expired quarantines. Call it at the start of each negotiation. */
  reset(): void {
    this.sent.clear();
    this.resetAtMs = this.clock.uptimeMs();
    for (const id of this.quarantined.keys()) if (this.problemOf(id) === undefined) this.quarantined.delete(id);
  }

  /** Like `reset`, and also lifts every quarantine. */
  clearQuarantine(): void {
    this.quarantined.clear();
    this.reset();
  }

  admits(id: string, messagesAskedFor: number): boolean {
    const sent = this.sent.get(id) ?? 0;
    if ((sent === 0 && this.sent.size >= MAX_GATEWAYS) || this.problemOf(id) !== undefined) return false;
    this.sent.set(id, sent + 1);
    // A network may repeat each message.
    const allowed = SPARE_MESSAGES + 2 * messagesAskedFor;
    if (sent < allowed || sent < allowed + (this.clock.uptimeMs() - this.resetAtMs) / MESSAGE_EVERY_MS) return true;
    this.reject(id, 'it sends far more messages than it was asked for');
    return false;
  }

  reject(id: string, problem: string): void {
    this.log.warn({ gateway: id, problem }, 'a gateway is set aside');
    // A little under a step, so that a gateway that has recovered can join the next plan.
    this.quarantined.set(id, { problem, untilMs: this.clock.uptimeMs() + 0.9 * this.settings.timeSteps.lengthMs });
  }

  /** What is wrong with what a gateway says of itself, if anything. */
  checkReport(id: string, { shard }: Status | Offer): string | undefined {
    return shard && !this.settings.aggregators.includes(id) ? NOT_AN_AGGREGATOR : undefined;
  }

  /** What is wrong with an offer, if anything. */
  checkOffer(id: string, offer: Offer, params: OpenParams): string | undefined {
    const { aggregators } = this.settings;
    const maxHomeKw = this.meters?.has(id) ? MAX_HOME_KW : this.settings.maxHomeKw;
    const { forecastKw, pastKw, planKw, sizeKw, measured } = offer;
    const { idleKw = forecastKw, pastHomes = pastKw } = offer;
    const isShard = offer.homes !== 1 || offer.idleKw !== undefined || offer.pastHomes !== undefined;
    if (isShard && !aggregators.includes(id)) return NOT_AN_AGGREGATOR;
    const lengths = [forecastKw.length, planKw.length, idleKw.length, pastKw.length + 1, pastHomes.length + 1];
    if (lengths.some((length) => length !== params.horizon)) {
      return 'its series do not fit the horizon';
    }
    const largestKw = Math.max(
      peakOf(forecastKw),
      peakOf(pastKw.includes(null) ? pastKw.filter((kw) => kw !== null) : (pastKw as number[])),
      Math.abs(measured?.demandKw ?? 0),
      Math.abs(measured?.netKw ?? 0),
      sizeKw / 2,
    );
    if (!(largestKw <= maxHomeKw && peakOf(planKw) <= 2 * maxHomeKw))
      return `it reports more than maxHomeKw (${maxHomeKw} kW)`;
    // Gateways send size to the power of 2/3. Much more would shorten every other home's moves.
    if (offer.weight > 2 * sizeKw ** (2 / 3) || offer.weight < sizeKw / 100) return 'its weight does not fit its size';
    if (sizeKw > 0 && largestDifference(planKw, idleKw) > sizeKw + SLACK_KW) return BEYOND_SIZE;
    if (offer.leastCost > 1e-6 || -offer.leastCost > this.mostOwnCost(offer, params)) return BEYOND_COST;
    return checkFlexibility(offer, params);
  }

  checkReply(reply: Reply, { offer, parts = [] }: Participant, params: OpenParams): string | undefined {
    const answers = reply.parts ?? [];
    if (answers.length !== parts.length) return 'its reply does not have the parts that it was asked for';
    let problem = this.checkAnswer(reply, offer, params);
    for (const [index, part] of parts.entries()) problem ??= this.checkAnswer(answers[index], part.offer, params);
    return problem;
  }

  private checkAnswer(
    { planKw, proposalKw, planCost, proposalCost }: Answer,
    offer: Offer,
    params: OpenParams,
  ): string | undefined {
    if (planKw.length !== params.horizon || proposalKw.length !== params.horizon)
      return 'its series do not fit the horizon';
    const { idleKw = offer.forecastKw } = offer;
    const batteryKw = Math.max(largestDifference(planKw, idleKw), largestDifference(proposalKw, idleKw));
    if (!(batteryKw <= offer.sizeKw + SLACK_KW)) return BEYOND_SIZE;
    return Math.max(Math.abs(planCost), Math.abs(proposalCost)) > this.mostOwnCost(offer, params)
      ? BEYOND_COST
      : undefined;
  }

  checkDeparture(departure: Departure, { id, offer, parts = [] }: Participant): string | undefined {
    // A shard whose parts were not all heard is counted whole, though it reports them.
    if (parts.length === 0) return this.checkMeanDeparture(id, departure, offer);
    const means = departure.parts ?? [];
    if (means.length !== parts.length) return 'its report does not have the parts that it was asked for';
    let problem = this.checkMeanDeparture(id, departure, offer);
    for (const [index, part] of parts.entries()) problem ??= this.checkMeanDeparture(id, means[index], part.offer);
    return problem;
  }

  private checkMeanDeparture(id: string, departure: MeanDeparture, offer: Offer): string | undefined {
    const { departureKw, departureKwh, homes = 1, correctingHomes = 0 } = departure;
    const { maxHomeKw, timeSteps } = this.settings;
    if (homes > Math.ceil(offer.homes) || correctingHomes > homes) return 'it reports more homes than it offered';
    for (let point = 1; point < departureKw.length; point++)
      if (departureKw[point] - departureKw[point - 1] > SLACK_KW) return 'its demand rises with the price';
    const spanKw = departureKw[0] - departureKw[departureKw.length - 1];
    if (homes * spanKw > 2 * offer.homes * (offer.sizeKw + SLACK_KW)) return BEYOND_SIZE;
    // The meter and the plan may be at opposite ends of their ranges, with the battery's move on top.
    const largestKw = Math.max(peakOf(departureKw), Math.abs(departureKwh) / timeSteps.hours);
    const isBeyond = largestKw > 3 * maxHomeKw + 2 * offer.sizeKw && !this.meters?.has(id);
    return isBeyond ? `it reports more than maxHomeKw (${maxHomeKw} kW)` : undefined;
  }

  private mostOwnCost({ sizeKw }: Offer, { householdWeight, headroom = 0, horizon }: OpenParams): number {
    return (
      (householdWeight + headroom) * MAX_OWN_COST_PER_KWH * sizeKw * horizon * this.settings.timeSteps.hours + 1e-6
    );
  }
}

const NOT_AN_AGGREGATOR = 'it reports several homes, but is not in aggregators';
const BEYOND_SIZE = 'it plans more power than a battery of its size has';
const BEYOND_COST = 'it reports an impossible cost';

function peakOf(valuesKw: readonly number[]): number {
  let peakKw = 0;
  for (let n = 0; n < valuesKw.length; n++) peakKw = Math.max(peakKw, Math.abs(valuesKw[n]));
  return peakKw;
}
