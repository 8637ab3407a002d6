import type { ReleaseEntries } from '../../shared/protocol/messages.ts';
import { isInForce, type ReleaseLog } from '../../shared/protocol/release-log.ts';

/** Bounds the work that false reports can cause. True ones agree, and so do not pile up. */
const MOST_KEPT = 100;

/**
 * What gateways report of releases that a coordinator has missed. It takes two gateways to be believed, so that one
 * home can neither stop nor restart the fleet. Only until a coordinator's first plan is one enough, for a release.
 */
export class Witnesses {
  isBeforeFirstPlan = true;
  private readonly claims = new Map<string, ReleaseEntries>();

  constructor(private readonly releases: ReleaseLog) {}

  /** All that has been reported and not believed. */
  get unproven(): ReleaseEntries {
    return this.releases.newsIn([...this.claims.values()].flat());
  }

  /** Takes a gateway's log, and returns the entries to believe. */
  hear(id: string, entries: ReleaseEntries): ReleaseEntries {
    const { claims } = this;
    const news = this.releases.newsIn(entries);
    claims.delete(id);
    if (news.length === 0) return news;
    const others = [...claims.values()].flat();
    claims.set(id, news);
    if (claims.size > MOST_KEPT) claims.delete([...claims.keys()][0]);
    return news.filter(
      (entry) =>
        (this.isBeforeFirstPlan && isInForce(entry)) ||
        others.some(([otherId, count]) => otherId === entry[0] && count === entry[1]),
    );
  }
}
