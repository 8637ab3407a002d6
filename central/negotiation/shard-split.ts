import type { CoordinatorLink } from '../../shared/protocol/link.ts';
import { type Header, mostParts, type Offer, type PartOffer } from '../../shared/protocol/messages.ts';
import type { FeederTree, ShardPart } from './feeder-tree.ts';
import { newPart, type Participant } from './participant.ts';

interface Pending {
  readonly shard: Participant;
  /** Without part 0, which is the homes that no feeder lists. */
  readonly listed: readonly ShardPart[];
  readonly offers: Map<number, PartOffer>;
}

/** The coordinator's side of splitting the shards whose homes are on several feeders. */
export class ShardSplit {
  private readonly pending = new Map<string, Pending>();

  constructor(
    private readonly header: Header,
    private readonly tree: FeederTree,
    participants: readonly Participant[],
  ) {
    for (const shard of participants) {
      const listed = tree.shardParts.get(shard.id);
      const { idleKw } = shard.offer;
      if (listed && idleKw && listed.length <= mostParts(idleKw.length))
        this.pending.set(shard.id, { shard, listed, offers: new Map() });
    }
  }

  get missing(): string[] {
    return [...this.pending.keys()];
  }

  /** Tells each aggregator that has not answered of its parts. Returns the most messages that one will send. */
  ask(link: CoordinatorLink): number {
    let most = 0;
    for (const [id, { listed }] of this.pending) {
      for (const [index, { gateways }] of listed.entries())
        link.send(id, { ...this.header, type: 'split', part: index + 1, parts: listed.length, gateways });
      most = Math.max(most, listed.length + 1);
    }
    return most;
  }

  /** Returns true once the shard's last part has come. The shard then has its parts. */
  take(id: string, message: PartOffer): boolean {
    const { shard, listed, offers } = this.pending.get(id) ?? {};
    if (!shard || !listed || !offers || message.part > listed.length) return false;
    if (offers.set(message.part, message).size <= listed.length) return false;
    shard.parts = [...offers.values()]
      .sort((a, b) => a.part - b.part)
      .map((each) => ({
        ...newPart(offerOfPart(shard.offer, each), listed[each.part - 1]?.group ?? this.tree.groupOf(id)),
        lastStep: each.lastStep,
      }));
    return this.pending.delete(id);
  }
}

/** A part's offer in the form of a shard's, so that the same checks and estimates serve. */
export function offerOfPart(whole: Offer, { type, part, lastStep, ...means }: PartOffer): Offer {
  return { ...whole, ...means, flexibility: undefined };
}
