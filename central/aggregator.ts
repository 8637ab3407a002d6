import { plural } from '../shared/numbers.ts';
import type { Log } from '../shared/process/log.ts';
import { LeaderTracker } from '../shared/protocol/leader.ts';
import type { CoordinatorLink, GatewayLink, LinkEvent } from '../shared/protocol/link.ts';
import {
  type Announcement,
  type Answer,
  type Commit,
  type Downward,
  type GatewayStatusFields,
  type Offer,
  type Open,
  PROTOCOL_VERSION,
  type Release,
  type ReleaseEntries,
  type Signal,
  type Split,
} from '../shared/protocol/messages.ts';
import { ReplySender } from '../shared/protocol/reply-sender.ts';
import type { Clock } from '../shared/time/clock.ts';
import { ShardRelay } from './correction/shard-relay.ts';
import type { CollectedOffers } from './fleet/collected-offers.ts';
import type { DepartureBook } from './fleet/departure-book.ts';
import { meanFlexibilityOf } from './fleet/flexibility.ts';
import { GatewayPool, type GatewayPoolSettings } from './fleet/gateway-pool.ts';
import { measurementOf } from './fleet/outcome.ts';
import { ShardReporter } from './fleet/shard-reporter.ts';
import { FeederTree } from './negotiation/feeder-tree.ts';
import type { RoundMeans } from './optimiser/means.ts';

export interface AggregatorParts {
  readonly clock: Clock;
  /** To the coordinator, as if it were a gateway. */
  readonly above: GatewayLink;
  /** To the shard's gateways, as if it were their coordinator. */
  readonly below: CoordinatorLink;
  readonly log: Log;
}

/** The shard gets this many deadlines for its offers, and at least as many for its commit. */
const DEADLINES = 4;

interface Relay {
  readonly open: Open;
  offers?: CollectedOffers | undefined;
  isDeclined: boolean;
  /** The gateways of each part that the coordinator has listed, from part 1. */
  readonly splits: Map<number, Split>;
  readonly replies: ReplySender;
  parts?: number;
  round: number;
  commit?: Commit;
  isCommitted: boolean;
}

/**
 * Serves one shard of gateways. It relays the coordinator's prices unchanged and sends back only means, so the fleet
 * reaches the same plan and lower bound as it would with no aggregators.
 */
export class Aggregator {
  private readonly pool: GatewayPool;
  private readonly leaderTracker: LeaderTracker;
  private readonly reporter: ShardReporter;
  private readonly correctionRelay: ShardRelay;
  private relay: Relay | undefined;
  /** The last `open` or `release` that was passed on, which the gateways follow. */
  private followed: Pick<Release, 'run' | 'plan'> = { run: 0, plan: 0 };
  /** A queue, so that only one exchange with the shard runs at a time. */
  private work: Promise<void> = Promise.resolve();
  /** The coordinator's clock minus our uptime. Gateways set their time from the relayed messages. */
  private aheadOfUptimeMs = 0;

  constructor(
    private readonly settings: GatewayPoolSettings,
    private readonly parts: AggregatorParts,
  ) {
    const { clock, above, below, log } = parts;
    const fleetClock = {
      nowMs: (): number => clock.uptimeMs() + this.aheadOfUptimeMs,
      uptimeMs: clock.uptimeMs.bind(clock),
      after: clock.after.bind(clock),
    };
    this.correctionRelay = new ShardRelay(above, fleetClock);
    this.pool = new GatewayPool(
      settings,
      { clock: fleetClock, link: below, log },
      {
        sender: (): Pick<Release, 'run' | 'plan'> => this.followed,
        overhear: (): void => {},
        releaseEntries: (): ReleaseEntries | undefined => this.releaseEntries,
        believe: (entries: ReleaseEntries): void => {
          if (this.pool.releases.merge(entries)) this.reporter.send();
        },
        onReport: (): void => this.reporter.sendSoon(),
        onDeparture: (book: DepartureBook): void => this.correctionRelay.sendSoon(book),
      },
    );
    this.reporter = new ShardReporter(this.pool, above, clock);
    this.leaderTracker = new LeaderTracker(settings.timeSteps, clock);
    this.aheadOfUptimeMs = clock.nowMs() - clock.uptimeMs();
    this.pool.start();
    this.pool.poll();
    above.listen((message) => this.receive(message));
    above.watch?.((event) => this.onLink(event));
  }

  stop(): void {
    this.relay = undefined;
    this.reporter.stop();
    this.correctionRelay.stop();
    this.pool.stop();
  }

  /** The log to pass on. Under a coordinator that sends none, and so could not end an entry, there is none. */
  private get releaseEntries(): ReleaseEntries | undefined {
    return this.reporter.lastHeard && this.pool.releases.entries;
  }

  private onLink(event: LinkEvent): void {
    if (event.type === 'connected') return void this.reporter.connected(event);
    // A refused aggregator can pass on no release, so its homes must let go now.
    this.relay = undefined;
    this.pool.interrupt();
    this.parts.below.broadcast({ v: PROTOCOL_VERSION, type: 'release', ...this.followed });
  }

  private receive(message: Downward): void {
    if (message.type === 'hold' || message.type === 'inquiry') return;
    if (message.type === 'set-aside')
      return void this.parts.log.warn({ problem: message.problem }, 'the coordinator has set this aggregator aside');
    if (message.type === 'correction')
      return void this.correctionRelay.passOn(message, this.pool.departuresOf(message));
    if (message.type !== 'signal' && message.type !== 'commit' && message.type !== 'split') this.learn(message);
    const { relay } = this;
    if (message.type === 'poll') {
      this.pool.poll();
      this.reporter.answer(message.token);
    } else if (message.type === 'release') {
      const isEnded = message.releases && !this.pool.releases.isReleased;
      if (isEnded || this.leaderTracker.isOvertaken({ run: message.run, plan: message.plan - 1 })) return;
      this.followed = { run: message.run, plan: message.plan };
      this.release(false);
    } else if (relay?.open.run !== message.run || relay.open.plan !== message.plan) {
      if (message.type === 'open' && this.leaderTracker.observe(message) === 'new') this.open(message);
    } else if (message.type === 'open') {
      if (relay.offers) this.parts.above.send(offerOf(relay.offers, this.reporter.nextReport()));
      else if (relay.isDeclined) this.open(message);
    } else if (message.type === 'split') {
      this.split(relay, message);
    } else if (message.type === 'commit') {
      this.commit(relay, message);
    } else if (message.round > relay.round && !relay.commit) {
      relay.round = message.round;
      this.enqueue(relay, (offers) => this.exchange(relay, offers, message));
    } else if (!relay.commit) {
      relay.replies.repeatFor(message);
    }
  }

  /** A release that is new here is passed on whichever coordinator tells of it. */
  private learn({ releases }: Announcement): void {
    this.reporter.lastHeard = releases;
    if (releases && this.pool.releases.merge(releases) && this.pool.releases.isReleased) this.release(true);
  }

  private release(isNew: boolean): void {
    const releases = this.releaseEntries;
    this.parts.below.broadcast({
      v: PROTOCOL_VERSION,
      type: 'release',
      ...this.followed,
      ...(releases && { releases }),
    });
    if (isNew || !this.reporter.isReleased) this.pool.beginRelease();
    this.reporter.isReleased = true;
  }

  private open(open: Open): void {
    const { type, timeMs, ...asked } = open;
    const { clock, above, log } = this.parts;
    const { pool, reporter } = this;
    const releases = this.releaseEntries;
    const params = releases ? { ...asked, releases, released: open.released || pool.releases.isReleased } : asked;
    const relay: Relay = {
      open,
      splits: new Map(),
      replies: new ReplySender(above),
      round: 0,
      isDeclined: false,
      isCommitted: false,
    };
    const decline = (reason: string): void => {
      log.warn({ step: open.step }, reason);
      reporter.condition = { state: 'fault', reason };
      reporter.send();
    };
    this.relay = relay;
    this.followed = { run: open.run, plan: open.plan + 1 };
    pool.interrupt();
    if (params.released && !reporter.isReleased) pool.beginRelease();
    reporter.isReleased = params.released;
    reporter.committed = undefined;
    if (open.stepMinutes !== this.settings.timeSteps.minutes) {
      decline(`cannot take part: set stepMinutes to the coordinator's value, ${open.stepMinutes}`);
      return;
    }
    this.aheadOfUptimeMs = timeMs - clock.uptimeMs();
    this.work = pool.collectOffers(params, this.untilMs()).then((offers) => {
      if (relay !== this.relay) return;
      // The shard is asked again for as long as the coordinator repeats its `open`.
      relay.isDeclined = !offers;
      if (!offers) return decline('no gateway of the shard answered');
      relay.offers = offers;
      reporter.silentHomes = silentHomesOf(offers);
      reporter.condition = this.conditionOf(offers);
      above.send(offerOf(offers, reporter.nextReport()));
    });
  }

  /** Offers each part of the shard, once the last `split` has come and none before it is missing. */
  private split(relay: Relay, split: Split): void {
    const { v, run, plan, step, parts } = split;
    const { offers, splits } = relay;
    if (!offers || relay.round > 0 || relay.commit || split.part > parts) return;
    if (splits.set(split.part, split).size !== parts) return;
    const listed = [...splits.values()].sort((a, b) => a.part - b.part);
    const tree = new FeederTree(listed.map(({ part, gateways }) => ({ name: String(part), gateways })));
    // The coordinator repeats all of them if a part is lost, and that should draw one answer.
    splits.delete(parts);
    relay.parts = parts + 1;
    relay.offers = { ...offers, tree };
    for (const [part, { pastKw, pastHomes, ...means }] of this.pool.regroup(offers, tree).entries())
      this.parts.above.send({ v, type: 'part', run, plan, step, part, ...means });
  }

  private async exchange(relay: Relay, { negotiation, fleetMeans }: CollectedOffers, signal: Signal): Promise<void> {
    const { v, run, plan, step, round, price, stiffness, momentum, blends, keepFrom, parts } = signal;
    if (parts && (parts.length !== relay.parts || parts.some((part) => part.price.length !== price.length))) return;
    // A later round or a commit may have arrived while this round was queued.
    if (round !== relay.round || relay.commit || fleetMeans.sizeKw === 0 || price.length !== fleetMeans.planKw.length)
      return;
    const means = await negotiation.exchange(
      fleetMeans,
      { round, price, stiffness, momentum, blends, groups: parts },
      keepFrom,
      0,
    );
    const answer = { ...answerOf(means), ...(parts && { parts: means.groups?.map(answerOf) }) };
    if (means.heardWeight > 0) relay.replies.send({ v, type: 'reply', run, plan, step, round, ...answer }, signal);
  }

  /** Repeats the commit until the step begins, as a coordinator does. It is confirmed only once every home has. */
  private commit(relay: Relay, commit: Commit): void {
    const { v, run, plan, step, round, blend } = commit;
    const { pool, reporter } = this;
    const confirm = (): void => this.parts.above.send({ v, type: 'confirm', run, plan, step, round });
    if (relay.isCommitted) confirm();
    else if (reporter.committed) reporter.send();
    if (relay.commit) return;
    relay.commit = commit;
    this.enqueue(relay, async (offers) => {
      const boundaryMs = this.settings.timeSteps.startMs(step) - this.aheadOfUptimeMs;
      reporter.committed = offers;
      const unconfirmed = await pool.commit(offers, round, blend, Math.max(boundaryMs, this.untilMs()));
      if (relay !== this.relay) return;
      relay.isCommitted = unconfirmed.length === 0;
      reporter.condition = this.conditionOf(offers, unconfirmed.length);
      if (relay.isCommitted) confirm();
      else reporter.send();
      this.parts.log.info({ step, rounds: round, shard: reporter.condition.reason }, 'passed on a plan');
    });
  }

  private enqueue(relay: Relay, task: (offers: CollectedOffers) => Promise<void>): void {
    this.work = this.work.then(() => (relay === this.relay && relay.offers ? task(relay.offers) : undefined));
  }

  private untilMs(): number {
    return this.parts.clock.uptimeMs() + DEADLINES * this.settings.rounds.deadlineSeconds * 1000;
  }

  private conditionOf({ negotiation, silent }: CollectedOffers, unconfirmed = 0): ShardReporter['condition'] {
    const counts = `${silent.length} silent, ${this.pool.validator.setAside.length} set aside, ${unconfirmed} unconfirmed`;
    return { state: 'aggregating', reason: `${plural(negotiation.participants.size, 'gateway')}, ${counts}` };
  }
}

function answerOf({ heardWeight, groups, ...answer }: RoundMeans): Answer {
  return answer;
}

function silentHomesOf({ negotiation, silent }: CollectedOffers): number {
  let homes = silent.reduce((sum, { offer }) => sum + Math.ceil(offer.homes), 0);
  for (const { offer } of negotiation.participants.values()) homes += offer.shard?.silentHomes ?? 0;
  return homes;
}

function offerOf(offers: CollectedOffers, status: GatewayStatusFields): Offer {
  const { v, run, plan, step } = offers.negotiation.params;
  const { pastKw, ...fleetMeans } = offers.fleetMeans;
  const measured = measurementOf(offers);
  let followSteps = Infinity;
  for (const { offer } of offers.negotiation.participants.values())
    followSteps = Math.min(followSteps, offer.followSteps);
  return {
    ...{ v, type: 'offer', run, plan, step, ...status, ...fleetMeans, followSteps },
    pastKw: pastKw.map((kw) => (Number.isNaN(kw) ? null : kw)),
    measured: measured && { ...measured, homes: Math.round(measured.homes) },
    flexibility: meanFlexibilityOf(offers.negotiation.homes.map(({ offer }) => offer)),
  };
}
