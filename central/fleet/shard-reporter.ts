import type { GatewayLink } from '../../shared/protocol/link.ts';
import {
  type GatewayStatusFields,
  MAX_NAMED_HOMES,
  PROTOCOL_VERSION,
  type ReleaseEntries,
  type ShardSummary,
} from '../../shared/protocol/messages.ts';
import { ReportStamp } from '../../shared/protocol/report-stamp.ts';
import type { Cancel, Clock } from '../../shared/time/clock.ts';
import { VERSION } from '../../shared/version.ts';
import { type CollectedOffers, unconfirmedHomesOf } from './collected-offers.ts';
import type { GatewayPool } from './gateway-pool.ts';
import { tallyRelease } from './release-tally.ts';
import { hasLetGo } from './roster.ts';

/** The homes' news is gathered for this long, so that a large shard sends no more than a small one. */
const GATHER_MS = 5000;

/** Tells the coordinator of an aggregator and its shard. */
export class ShardReporter {
  condition = { state: 'aggregating', reason: 'no plan has been opened yet' };
  /** Whether a release has been passed on, and no plan that steers since. */
  isReleased = false;
  /** The release log that was last heard from above. */
  lastHeard: ReleaseEntries | undefined;
  /** The homes that made no offer for the last plan. */
  silentHomes = 0;
  /** The negotiation whose commit has been passed on. */
  committed: CollectedOffers | undefined;
  private readonly stamp = new ReportStamp();
  private sentSummary = '';
  private cancel: Cancel | undefined;

  constructor(
    private readonly pool: GatewayPool,
    private readonly above: GatewayLink,
    private readonly clock: Pick<Clock, 'after'>,
  ) {}

  /** The fields of the next status or offer. */
  nextReport(): GatewayStatusFields {
    const { releases } = this.pool;
    const shard = this.summary();
    this.sentSummary = JSON.stringify(shard);
    return {
      ...this.condition,
      version: VERSION,
      ...this.stamp.next(),
      ...(this.isReleased && { released: true }),
      ...(releases.isAheadOf(this.lastHeard) && { releases: releases.entries }),
      shard,
    };
  }

  send(): void {
    this.above.send({ v: PROTOCOL_VERSION, type: 'status', ...this.nextReport() });
  }

  answer(token: number): void {
    this.stamp.poll = token;
    this.send();
  }

  connected({ session, isQuiet }: { session: number; isQuiet: boolean }): void {
    this.stamp.session = session;
    if (!isQuiet) this.send();
  }

  /** Sends a status shortly, if the shard's summary has changed. A coordinator that never polls has no use for it. */
  sendSoon(): void {
    if (this.stamp.poll === undefined) return;
    this.cancel ??= this.clock.after(GATHER_MS, () => {
      this.cancel = undefined;
      if (JSON.stringify(this.summary()) !== this.sentSummary) this.send();
    });
  }

  stop(): void {
    this.cancel?.();
    this.stamp.poll = undefined;
  }

  private summary(): ShardSummary {
    const { pool, committed, isReleased } = this;
    const { confirmedHomes, unconfirmedHomes, unconfirmed, plansEndStep } = tallyRelease(pool);
    const members = [...pool.roster.members.values()];
    const named = isReleased ? unconfirmed.slice(0, MAX_NAMED_HOMES) : [];
    return {
      homes: confirmedHomes + unconfirmedHomes,
      unconfirmedHomes: committed ? unconfirmedHomesOf(committed, pool.book) : 0,
      silentHomes: this.silentHomes,
      hasLetGo: members.length > 0 && members.every(hasLetGo),
      releasedHomes: isReleased ? confirmedHomes : 0,
      unreleased: named.map(({ id }) => id),
      plansEndStep,
    };
  }
}
