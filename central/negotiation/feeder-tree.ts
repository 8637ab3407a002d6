import { MAX_PART_GATEWAYS } from '../../shared/protocol/messages.ts';
import type { Feeder } from '../optimiser/firm-limits.ts';

type Membership = Pick<Feeder, 'name' | 'parent' | 'gateways' | 'meter'>;

/** Some of a shard's gateways, which are all in one group. */
export interface ShardPart {
  readonly group: number;
  readonly gateways: string[];
}

/**
 * Which group each gateway is in. Group 0 is the homes in no feeder. Each other group is a feeder's own homes, and
 * comes after that of its parent.
 */
export class FeederTree {
  /** By group: its feeder's name, and the group above. The fleet has no name, and −1 above it. */
  readonly groups: { readonly name?: string; readonly parent: number }[] = [{ parent: -1 }];
  readonly meters = new Set<string>();
  /** By aggregator, the gateways of its shard that are listed one by one. */
  readonly shardParts = new Map<string, ShardPart[]>();
  private readonly groupByName = new Map<string, number>();
  private readonly groupById = new Map<string, number>();

  constructor(feeders: readonly Membership[]) {
    const byName = new Map(feeders.map((feeder) => [feeder.name, feeder]));
    const add = (feeder: Membership | undefined): number => {
      if (!feeder) return 0;
      const { name, parent, gateways, meter } = feeder;
      if (this.groupByName.has(name)) return this.groupNamed(name);
      const above = add(parent === undefined ? undefined : byName.get(parent));
      const group = this.groups.push({ name, parent: above }) - 1;
      this.groupByName.set(name, group);
      if (meter !== undefined) this.meters.add(meter);
      this.place(gateways, group);
      return group;
    };
    for (const feeder of feeders) add(feeder);
  }

  groupOf(gatewayId: string): number {
    return this.groupById.get(gatewayId) ?? 0;
  }

  groupNamed(name: string | undefined): number {
    return (name !== undefined && this.groupByName.get(name)) || 0;
  }

  private place(ids: readonly string[], group: number): void {
    for (const id of ids) {
      const [first, inShard] = id.split('/');
      if (inShard === undefined) {
        this.groupById.set(id, group);
        continue;
      }
      const parts = this.shardParts.get(first) ?? [];
      const last = parts.at(-1);
      if (last?.group === group && last.gateways.length < MAX_PART_GATEWAYS) last.gateways.push(inShard);
      else this.shardParts.set(first, [...parts, { group, gateways: [inShard] }]);
    }
  }
}
