import type { Answer, Offer, PartOffer, PriceSignal, Reply } from '../../shared/protocol/messages.ts';
import { NO_PRICE } from '../optimiser/means.ts';
import type { AnswerTimes } from './answer-times.ts';
import { type CheckedReply, contradictionIn, planesOf } from './reply-check.ts';

interface CountedReply extends CheckedReply {
  /** The first round whose sum it is in. */
  readonly countedFrom: number;
}

/** Homes that answer one price: a gateway, a shard, or a part of a shard. */
export interface Part {
  readonly offer: Offer;
  group: number;
  /** Its replies, oldest first, back to the earliest that a commit may still use. Its offer is round 0. */
  readonly replies: CountedReply[];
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
  const check = ({ offer, group, replies }: Part, answer: Answer): CountedReply | string => {
    const signal = signalByGroup[group];
    const before = replies[replies.length - 1];
    const planes = planesOf(answer, signal, offer, before);
    const checked = { offer, round: reply.round, countedFrom, answer, price: signal.price, planes };
    return contradictionIn(checked, signal, offer, before, householdWeight) ?? checked;
  };
  const { parts, offer, replies } = participant;
  const checked = parts?.map((part, index) => check(part, reply.parts?.[index] ?? reply)) ?? [
    check(participant, reply),
  ];
  if (!checked.every((each) => typeof each !== 'string')) return checked.find((each) => typeof each === 'string');
  if (parts) for (const [index, part] of parts.entries()) part.replies.push(checked[index]);
  replies.push(parts ? { ...checked[0], offer, answer: reply } : checked[0]);
  return undefined;
}
