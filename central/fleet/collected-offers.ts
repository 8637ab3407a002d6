import type { FeederTree } from '../negotiation/feeder-tree.ts';
import type { Negotiation } from '../negotiation/negotiation.ts';
import { type FleetMeans, fleetMeansOf } from '../optimiser/means.ts';
import type { Group } from './groups.ts';
import type { ReportBook } from './report-book.ts';
import type { Member, Roster } from './roster.ts';

/** A negotiation whose offers are in. */
export interface CollectedOffers {
  readonly negotiation: Negotiation;
  readonly fleetMeans: FleetMeans;
  /** Members that made no offer. Their demand is estimated from their last one. */
  readonly silent: readonly Member[];
  /** Both are set if there are firm limits. */
  readonly tree?: FeederTree;
  readonly groups?: readonly Group[];
}

/** Adds up the offers, with estimates for those of the `members` that made none. */
export function collectedOffersOf(
  negotiation: Negotiation,
  members: readonly Member[],
  roster: Roster,
  tree: FeederTree | undefined,
): CollectedOffers {
  const { homes, participants, params } = negotiation;
  const silent = members.filter(({ id }) => !participants.has(id) && !tree?.meters.has(id));
  const contributions = [
    ...homes.map(({ offer }) => offer),
    ...silent.map((member) => roster.estimateSilent(member, params.step)),
    ...homes.flatMap(({ id, offer }) => roster.estimateForgotten(id, offer)),
  ];
  return { negotiation, silent, fleetMeans: fleetMeansOf(contributions, params.horizon) };
}

/** The homes that have not confirmed their commit. An aggregator says how many of its own. */
export function unconfirmedHomesOf({ negotiation }: CollectedOffers, book: ReportBook): number {
  let homes = 0;
  for (const { id, offer, confirmed } of negotiation.homes) {
    if (!confirmed && !negotiation.withheld.has(id))
      homes += book.reports.get(id)?.condition?.shard?.unconfirmedHomes || Math.ceil(offer.homes);
  }
  return homes;
}
