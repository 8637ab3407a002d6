import type { Answer, Offer, PartOffer, PriceSignal, Reply } from '../../shared/protocol/messages.ts';
import { NO_PRICE } from '../optimiser/means.ts';
import type { AnswerTimes } from './answer-times.ts';
import { type CheckedReply, contradictionIn, planesOf } from './reply-check.ts';

/** Homes that answer one price: a gateway, a shard, or a part of a shard. */
export interface Part {
  readonly offer: Offer;
  group: number;
  /** Its replies, oldest first, back to the earliest that a commit may still use. Its offer is round 0. */
  readonly replies: (CheckedReply & { readonly countedFrom: number })[];
}

export interface Participant extends Part {
  readonly id: string;
  readonly times: AnswerTimes;
  /** The round during which it last replied, to that round or an earlier one. */
  heardInRound: number;
  confirmed: boolean;
  /** Of a split shard. Each has a reply for just the rounds that the whole has. */
  parts?: readonly (Part & Pick<PartOffer, 'lastStep'>)[];
}

export function newPart(offer: Offer, group: number): Part {
  const { planKw, leastCost } = offer;
  const answer = { planKw, proposalKw: planKw, planCost: 0, proposalCost: 0, leastCost };
  return { offer, group, replies: [{ offer, round: 0, countedFrom: 0, answer, price: NO_PRICE, planes: [] }] };
}

export function partsOf(participant: Participant): readonly Part[] {
  return participant.parts ?? [participant];
}

/** Adds a reply that counts from the given round, or says why it is false. Each part is held to its own price. */
export function takeReply(
  participant: Participant,
  reply: Reply,
  signalByGroup: readonly PriceSignal[],
  countedFrom: number,
  householdWeight: number,
): string | undefined {
  const { round } = reply;
  const parts = partsOf(participant);
  const answers: readonly Answer[] = participant.parts ? (reply.parts ?? []) : [reply];
  const checked: Part['replies'] = [];
  for (const [index, { offer, group, replies }] of parts.entries()) {
    const [answer, signal, before] = [answers[index], signalByGroup[group], replies[replies.length - 1]];
    const planes = planesOf(answer, signal, offer, before);
    checked.push({ offer, round, countedFrom, answer, price: signal.price, planes });
    const contradiction = contradictionIn(checked[index], signal, offer, before, householdWeight);
    if (contradiction) return contradiction;
  }
  for (const [index, { replies }] of parts.entries()) replies.push(checked[index]);
  if (participant.parts) participant.replies.push({ ...checked[0], offer: participant.offer, answer: reply });
  return undefined;
}
