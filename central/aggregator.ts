import { plural } from '../shared/numbers.ts';
import type { Log } from '../shared/process/log.ts';
import { LeaderTracker } from '../shared/protocol/leader.ts';
import type { CoordinatorLink, GatewayLink } from '../shared/protocol/link.ts';
import type { Commit, Downward, GatewayStatusFields, Offer, Open, Signal } from '../shared/protocol/messages.ts';
import type { Clock } from '../shared/time/clock.ts';
import { VERSION } from '../shared/version.ts';
import { type CollectedOffers, GatewayPool, type GatewayPoolSettings } from './fleet/gateway-pool.ts';
import { measurementOf } from './fleet/outcome.ts';

export interface AggregatorParts {
  readonly clock: Clock;
  /** To the coordinator, as if it were a gateway. */
  readonly above: GatewayLink;
  /** To the shard's gateways, as if it were their coordinator. */
  readonly below: CoordinatorLink;
  readonly log: Log;
}

/** The shard gets this many deadlines for its offers, and as many for its commit. */
const DEADLINES = 4;

interface Relay {
  readonly open: Open;
  offers?: CollectedOffers | undefined;
  offer?: Offer;
  round: number;
  commit?: Commit;
  isCommitted: boolean;
}

/**
 * Serves one shard of gateways. It relays the coordinator's messages unchanged and sends back only means, so the fleet
 * reaches the same plan and lower bound as it would with no aggregators.
 */
export class Aggregator {
  private readonly pool: GatewayPool;
  private readonly leaderTracker: LeaderTracker;
  private relay: Relay | undefined;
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
    this.pool = new GatewayPool(settings, { clock: fleetClock, link: below, log });
    this.leaderTracker = new LeaderTracker(settings.timeSteps, clock);
    this.pool.listen(() => {});
    above.listen((message) => this.receive(message));
  }

  stop(): void {
    this.relay = undefined;
    this.pool.interrupt();
  }

  private receive(message: Downward): void {
    const { relay } = this;
    if (message.type === 'release') {
      if (!this.leaderTracker.isOvertaken({ run: message.run, plan: message.plan - 1 }))
        this.parts.below.broadcast(message);
    } else if (relay?.open.run !== message.run || relay.open.plan !== message.plan) {
      if (message.type === 'open' && this.leaderTracker.observe(message) === 'new') this.open(message);
    } else if (message.type === 'open') {
      if (relay.offer) this.parts.above.send(relay.offer);
    } else if (message.type === 'commit') {
      this.commit(relay, message);
    } else if (message.round > relay.round && !relay.commit) {
      relay.round = message.round;
      this.enqueue(relay, (offers) => this.exchange(relay, offers, message));
    }
  }

  private open(open: Open): void {
    const { type, timeMs, ...params } = open;
    const { clock, above, log } = this.parts;
    const decline = (reason: string): void => {
      log.warn({ step: open.step }, reason);
      above.send({ v: open.v, type: 'status', state: 'fault', reason, version: VERSION });
    };
    this.stop();
    if (open.stepMinutes !== this.settings.timeSteps.minutes) {
      decline(`cannot take part: set stepMinutes to the coordinator's value, ${open.stepMinutes}`);
      return;
    }
    const relay: Relay = { open, round: 0, isCommitted: false };
    this.relay = relay;
    this.aheadOfUptimeMs = timeMs - clock.uptimeMs();
    this.work = this.pool.collectOffers(params, this.untilMs()).then((offers) => {
      if (relay !== this.relay) return;
      if (!offers) return decline('no gateway of the shard answered');
      relay.offers = offers;
      relay.offer = offerOf(offers, this.statusOf(offers));
      above.send(relay.offer);
    });
  }

  private async exchange(relay: Relay, { negotiation, fleetMeans }: CollectedOffers, signal: Signal): Promise<void> {
    const { v, run, plan, step, round, price, stiffness, momentum, blends, keepFrom } = signal;
    // A later round or a commit may have arrived while this round was queued.
    if (round !== relay.round || relay.commit || fleetMeans.sizeKw === 0 || price.length !== fleetMeans.planKw.length)
      return;
    const { heardWeight, ...answer } = await negotiation.exchange(
      fleetMeans,
      { round, price, stiffness, momentum, blends },
      keepFrom,
      0,
    );
    if (heardWeight > 0) this.parts.above.send({ v, type: 'reply', run, plan, step, round, ...answer });
  }

  private commit(relay: Relay, commit: Commit): void {
    const { v, run, plan, step, round, blend } = commit;
    const confirm = (): void => this.parts.above.send({ v, type: 'confirm', run, plan, step, round });
    if (relay.isCommitted) confirm();
    if (relay.commit) return;
    relay.commit = commit;
    this.enqueue(relay, async (offers) => {
      const unconfirmed = await this.pool.commit(offers, round, blend, this.untilMs());
      relay.isCommitted = true;
      confirm();
      const status = this.statusOf(offers, unconfirmed.length);
      if (unconfirmed.length > 0) this.parts.above.send({ v, type: 'status', ...status });
      this.parts.log.info({ step, rounds: round, shard: status.reason }, 'passed on a plan');
    });
  }

  private enqueue(relay: Relay, task: (offers: CollectedOffers) => Promise<void>): void {
    this.work = this.work.then(() => (relay === this.relay && relay.offers ? task(relay.offers) : undefined));
  }

  private untilMs(): number {
    return this.parts.clock.uptimeMs() + DEADLINES * this.settings.rounds.deadlineSeconds * 1000;
  }

  private statusOf({ negotiation, silent }: CollectedOffers, unconfirmed = 0): GatewayStatusFields {
    const counts = `${silent.length} silent, ${this.pool.validator.setAside.length} set aside, ${unconfirmed} unconfirmed`;
    return {
      state: 'aggregating',
      reason: `${plural(negotiation.participants.size, 'gateway')}, ${counts}`,
      version: VERSION,
    };
  }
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
    measured: measured && { step: measured.step, netKw: measured.netKw, demandKw: measured.demandKw },
  };
}
