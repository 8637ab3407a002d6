import type { Offer, PartOffer } from '../../shared/protocol/messages.ts';
import type { FeederTree } from '../negotiation/feeder-tree.ts';
import type { Negotiation } from '../negotiation/negotiation.ts';
import { type Contribution, type FleetMeans, fleetMeansOf } from '../optimiser/means.ts';
import type { Member, Roster } from './roster.ts';

/** The homes that get one price. Its figures are means per home. */
export interface Group extends FleetMeans {
  /** The step before the plan, with estimates for the homes that did not measure it. */
  readonly lastStep: PartOffer['lastStep'];
}

type Entry = Contribution & Pick<Group, 'lastStep'>;

/** Sorts the homes of a negotiation into their groups, silent ones included. */
export class Grouping {
  /** By aggregator, the parts of its shard in its last plan. They stand in for it while it is silent. */
  private readonly lastParts = new Map<
    string,
    (Pick<Member, 'offer' | 'committedKw'> & { name: string | undefined })[]
  >();

  constructor(private readonly roster: Roster) {}

  groupsOf(negotiation: Negotiation, silent: readonly Member[], tree: FeederTree): Group[] {
    const { roster } = this;
    const { step, horizon } = negotiation.params;
    const entries = tree.groups.map((): Entry[] => []);
    for (const { id, offer, parts } of negotiation.homes) {
      const own = entries[tree.groupOf(id)];
      if (parts) for (const { group, offer, lastStep } of parts) entries[group].push({ ...offer, lastStep });
      else own.push({ ...offer, lastStep: this.lastStepOf(offer, roster.members.get(id)) });
      for (const estimate of roster.estimateForgotten(id, offer))
        own.push({ ...estimate, lastStep: firstOf(estimate) });
    }
    for (const member of silent) {
      const parts = tree.shardParts.has(member.id) ? this.lastParts.get(member.id) : undefined;
      const add = (group: number, known: Member): void =>
        void entries[group].push({
          ...roster.estimateSilent(known, step),
          lastStep: firstOf(roster.estimateSilent(known, step - 1)),
        });
      if (parts?.[0].offer.step !== member.offer.step) add(tree.groupOf(member.id), member);
      else for (const part of parts) add(tree.groupNamed(part.name), { ...member, ...part, formerShard: undefined });
    }
    return entries.map((list) => {
      const means = fleetMeansOf(list, horizon);
      const meanOf = (key: keyof Group['lastStep']): number =>
        list.reduce((sum, { homes, lastStep }) => sum + homes * lastStep[key], 0) / (means.homes || 1);
      return { ...means, lastStep: { netKw: meanOf('netKw'), demandKw: meanOf('demandKw') } };
    });
  }

  /** Call after the commit. */
  remember(negotiation: Negotiation, tree: FeederTree): void {
    for (const id of this.lastParts.keys()) if (!this.roster.members.has(id)) this.lastParts.delete(id);
    for (const { id, parts } of negotiation.homes) {
      const committed = parts?.map((part) => ({
        name: tree.groups[part.group].name,
        offer: part.offer,
        committedKw: negotiation.committedKw(part),
      }));
      if (committed) this.lastParts.set(id, committed);
    }
  }

  private lastStepOf({ step, measured, forecastKw }: Offer, before: Member | undefined): Group['lastStep'] {
    if (measured?.step === step - 1) return measured;
    return firstOf(before ? this.roster.estimateSilent(before, step - 1) : { forecastKw, planKw: forecastKw });
  }
}

function firstOf({ forecastKw, planKw }: Pick<Contribution, 'forecastKw' | 'planKw'>): Group['lastStep'] {
  return { netKw: forecastKw[0], demandKw: planKw[0] };
}
