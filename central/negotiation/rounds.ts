import { mix } from '../../shared/numbers.ts';
import type { CoordinatorLink } from '../../shared/protocol/link.ts';
import { BLENDS_SENT, type Header, type PriceSignal, type Reply, type Signal } from '../../shared/protocol/messages.ts';
import { type FleetMeans, joinedMeansOf, type RoundMeans, type RoundSignal, roundMeansOf } from '../optimiser/means.ts';
import { type Part, type Participant, partsOf, takeReply } from './participant.ts';
import type { LossHandling, Waiter } from './waiter.ts';

/** A round in which most of the fleet is missing gets this many deadlines. */
const MOST_DEADLINES = 4;
/** A gateway that has missed this many rounds in a row is not waited for, though its replies still count. */
const ROUNDS_WAITED_FOR = 2;
/** A round moves on without overdue replies if they stand for no more than this share of any group. */
const SPARED_SHARE = 0.1;

interface Group {
  readonly means: FleetMeans;
  /** Its steered homes. */
  readonly parts: Part[];
}

/** The rounds of one negotiation: it sends each signal, waits for the replies, and adds them up. */
export class Rounds {
  /** How long the last one took. */
  lastMs = 0;
  /** Gateways that are not waited for. They stay counted with their last sound reply. */
  readonly excused = new Set<string>();
  private homes: readonly Participant[] = [];
  private readonly steered = new Map<string, Participant>();
  private groups: Group[] | undefined;
  private round = 0;
  private countingRound = 1;
  private readonly blends: number[] = [];
  private readonly sentAtMs: number[] = [];
  /** Each group's signal in the last few rounds, for replies that come late. */
  private readonly signals = new Map<number, readonly PriceSignal[]>();

  /** `ownCostWeight` is the weight of all that a home counts as its own cost. */
  constructor(
    private readonly header: Header,
    private readonly link: CoordinatorLink,
    private readonly waiter: Waiter,
    private readonly ownCostWeight: number,
  ) {}

  /** Whether any battery is left that a round could move. */
  get canMove(): boolean {
    for (const id of this.steered.keys()) if (!this.excused.has(id)) return true;
    return false;
  }

  begin(homes: readonly Participant[]): void {
    this.homes = homes;
    for (const home of homes) if (home.offer.sizeKw > 0) this.steered.set(home.id, home);
  }

  /** Call once the homes have been put into groups, whose means these are. */
  regroup(groupMeans: readonly FleetMeans[]): void {
    this.groups = groupMeans.map((means) => ({ means, parts: [] }));
    for (const part of [...this.steered.values()].flatMap(partsOf)) this.groups[part.group].parts.push(part);
    // A link encodes a message once if it goes to several gateways in a row.
    this.homes = this.homes.toSorted((a, b) => a.group - b.group);
  }

  /**
   * Runs one round. No commit will name a round before `keepFrom`. If most replies are late, it waits for more
   * deadlines, until the uptime `untilMs` at the latest.
   */
  async exchange(fleetMeans: FleetMeans, signal: RoundSignal, keepFrom: number, untilMs: number): Promise<RoundMeans> {
    const { waiter } = this;
    const { groups: pricings, ...common } = signal;
    const { round, blends } = common;
    const beganMs = waiter.clock.uptimeMs();
    const signals = this.groups?.map((_, group) => ({ ...common, ...pricings?.[group] })) ?? [common];
    for (const [index, blend] of blends.entries()) this.blends[round - blends.length + index] = blend;
    this.signals.set(round, signals);
    this.signals.delete(round - BLENDS_SENT);
    const awaited = this.awaited();
    [this.round, this.countingRound, this.sentAtMs[round]] = [round, round, beganMs];
    const messageFor = this.send(signal, this.forgetBefore(keepFrom));
    await waiter.wait(awaited, this.lossHandling(messageFor));
    for (let waits = 1; waits < MOST_DEADLINES && this.isMostMissing(awaited) && waiter.hasTime(untilMs); waits++)
      await waiter.wait(waiter.missing);
    // The blend is chosen from the replies summed here, so a later reply counts from the next round.
    this.countingRound++;
    this.lastMs = waiter.clock.uptimeMs() - beganMs;

    const groups = this.groups ?? [{ means: fleetMeans, parts: [...this.steered.values()] }];
    const sums = groups.map(({ means, parts }, group) => {
      const replies = parts.map(({ replies }) => replies[replies.length - 1]);
      return roundMeansOf(means, replies, signals[group], this.blends);
    });
    if (!this.groups) return sums[0];
    const groupMeans = groups.map(({ means }) => means);
    return joinedMeansOf(fleetMeans, groupMeans, sums);
  }

  /** Takes a reply, or says why it is false. Stale and duplicate ones are dropped. */
  take(participant: Participant, reply: Reply): string | undefined {
    const { id, replies, times } = participant;
    const lastRound = replies[replies.length - 1].round;
    if (reply.round === lastRound) times.reply.answeredAgain();
    const sentAtMs = this.sentAtMs[reply.round];
    if (sentAtMs === undefined || !this.steered.has(id) || reply.round <= lastRound) return undefined;
    // Even a reply that is too late to count shows that the gateway is there, and how long to wait for it.
    times.reply.answered(this.waiter.clock.uptimeMs() - sentAtMs);
    participant.heardInRound = this.countingRound;
    const signals = this.signals.get(reply.round);
    if (!signals) return undefined;
    const problem = takeReply(participant, reply, signals, this.countingRound, this.ownCostWeight);
    if (!problem && reply.round === this.round) this.waiter.heard(id);
    return problem;
  }

  /** Leaves each home with the one reply at which it was counted in this round. */
  settle(round: number, blend: number): void {
    this.blends[round] = blend;
    for (const { replies } of this.homes.flatMap((home) => [home, ...(home.parts ?? [])])) {
      while (replies.length > 1 && replies[replies.length - 1].countedFrom > round) replies.pop();
      replies.splice(0, replies.length - 1);
    }
  }

  blendOf(round: number): number {
    return this.blends[round] ?? 0;
  }

  /** A home's committed plan. Valid only after `settle`. */
  committedKw({ replies: [{ answer, round }] }: Part): number[] {
    return mix(answer.planKw, answer.proposalKw, this.blendOf(round));
  }

  private awaited(): string[] {
    const sound = [...this.steered.values()].filter(({ id }) => !this.excused.has(id));
    const responsive = sound.filter(({ heardInRound }) => heardInRound > this.round - ROUNDS_WAITED_FOR);
    return (responsive.length > 0 ? responsive : sound).map(({ id }) => id);
  }

  /** Drops the replies that no commit can use, and returns the earliest round of those that are left. */
  private forgetBefore(keepFrom: number): number {
    let earliest = keepFrom;
    for (const { replies, parts } of this.steered.values()) {
      while (replies.length > 1 && replies[1].countedFrom <= keepFrom) {
        replies.shift();
        if (parts) for (const part of parts) part.replies.shift();
      }
      earliest = Math.min(earliest, replies[0].round);
    }
    return earliest;
  }

  /** One broadcast serves as long as every home has the same price. Returns what each home was sent. */
  private send({ groups = [], ...signal }: RoundSignal, keepFrom: number): (home: Participant) => Signal {
    const common: Signal = { type: 'signal', ...this.header, ...signal, keepFrom };
    const messages = groups.map((pricing) => ({ ...common, ...pricing }));
    const messageFor = ({ group, parts }: Participant): Signal => {
      const message = messages[group] ?? common;
      return parts ? { ...message, parts: parts.map((part) => groups[part.group]) } : message;
    };
    if (groups.every((pricing) => pricing === groups[0]) && !this.homes.some(({ parts }) => parts))
      this.link.broadcast(messages[0] ?? common);
    else for (const home of this.homes) this.link.send(home.id, messageFor(home));
    return messageFor;
  }

  private lossHandling(messageFor: (home: Participant) => Signal): LossHandling {
    return {
      usualMsOf: (id: string): number => this.homeOf(id).times.usualMs,
      askAgain: (id: string, repeat: number): void => {
        const home = this.homeOf(id);
        home.times.reply.askedAgain();
        this.link.send(id, isFirstVersion(home) ? messageFor(home) : { ...messageFor(home), repeat });
      },
      canDoWithout: (lost: ReadonlyMap<string, number>): boolean => this.canDoWithout(lost),
    };
  }

  private canDoWithout(lost: ReadonlyMap<string, number>): boolean {
    const missingWeights = new Map<number, number>();
    for (const [id, overdue] of lost) {
      const home = this.homeOf(id);
      // Version 0.1.0 sends no reply twice. If a second signal draws none, it was the reply that was lost.
      if (overdue > 1 && isFirstVersion(home) && home.offer.homes === 1) continue;
      for (const part of partsOf(home))
        missingWeights.set(part.group, (missingWeights.get(part.group) ?? 0) + weightOf([part]));
    }
    return [...missingWeights].every(
      ([group, weight]) => weight <= SPARED_SHARE * weightOf(this.groups?.[group].parts ?? this.steered.values()),
    );
  }

  private isMostMissing(awaited: readonly string[]): boolean {
    const weightOfIds = (ids: Iterable<string>): number => weightOf([...ids].map((id) => this.homeOf(id)));
    const { missing } = this.waiter;
    return missing.size > 0 && weightOfIds(missing) > weightOfIds(awaited) / 2;
  }

  private homeOf(steeredId: string): Participant {
    return this.steered.get(steeredId) as Participant;
  }
}

/** How much of the fleet's move these homes make. An aggregator counts for all its homes. */
function weightOf(parts: Iterable<Part>): number {
  let weight = 0;
  for (const { offer } of parts) weight += offer.homes * offer.weight;
  return weight;
}

function isFirstVersion({ offer }: Participant): boolean {
  return offer.session === undefined;
}
