import { INVERTER_FAULTS } from './scenario.mjs';

/** A release is repeated every 30 s, and a gateway's word of one comes with its answer to the next poll. */
const TOLD_WITHIN_MS = 45_000;
const WITNESSED_WITHIN_MS = 130_000;
/** An inverter that takes no write lets go when its lease ends. */
const LEASE_MS = 60_000;

/**
 * A released fleet stays released. An order binds each node that has been in reach of a bound one for long enough, until
 * that node loses its state or somebody resumes. The operator's actions go through here.
 */
export class ReleaseWatch {
  /** Each standing order: since when it binds which node. */
  orders = [];
  /** Whether the fleet may be released although no order stands: a resume may have missed one, or been lost. */
  isInDoubt = false;

  constructor(world) {
    this.world = world;
  }

  release(node) {
    node.service.setReleased(true, { name: 'operator', address: null });
    this.orders.push(this.#orderFrom(node));
  }

  /** The page offers this only where it shows a release. */
  resume(node) {
    if (!node.service.policy.released) return;
    node.service.setReleased(false, { name: 'operator', address: null });
    const isInformed =
      !this.isInDoubt && !this.resumed && this.orders.every((order) => sinceMsOf(order, node) < Infinity);
    this.resumed = isInformed ? this.#orderFrom(node) : undefined;
    this.isInDoubt = !isInformed;
    this.orders = [];
  }

  /** Whether nothing that any node knows of should keep the fleet released. */
  get isSurelyResumed() {
    return this.orders.length === 0 && !this.isInDoubt && !this.resumed;
  }

  look(nowMs) {
    const { resumed, world } = this;
    for (const order of [...this.orders, ...(resumed ? [resumed] : [])]) this.#spread(order, nowMs);
    if (resumed && [...world.homes, ...world.coordinators].every((node) => sinceMsOf(resumed, node) < Infinity))
      this.resumed = undefined;
    for (const home of world.homes) if (home.has(...INVERTER_FAULTS)) home.inverterFailedAtMs = nowMs;
    for (const order of this.orders) {
      for (const home of world.homes) {
        const sinceMs = sinceMsOf(order, home);
        const graceMs = home.inverterFailedAtMs > sinceMs - LEASE_MS ? LEASE_MS : 0;
        if (nowMs >= sinceMs + graceMs && home.isForced) world.breach(`${home.id} is forced in a released fleet`);
      }
      for (const node of world.coordinators)
        if (node.isAlive && sinceMsOf(order, node) < Infinity) this.#checkView(order, node, nowMs);
    }
  }

  /** The API says that the fleet is released, and counts as confirmed all homes in reach, and no forced one. */
  #checkView(order, node, nowMs) {
    const { homes, coordinators, breach, reachSinceMs } = this.world;
    const progress = node.service.gateways.releaseProgress();
    if (!progress) return breach(`${node.id} does not show the release`);
    for (const home of homes.filter(({ isForced }) => isForced)) {
      const entry = progress.unconfirmed.find(({ id }) => id === (home.shard ?? home.id));
      if (!entry && !home.shard && node.service.gateways.list().some(({ id }) => id === home.id))
        breach(`${node.id} shows ${home.id} as released, but it is forced`);
      // Only a coordinator that has made every plan can know this. A test command is no part of a plan.
      const endMs = Date.parse(entry?.plansEnd) + LEASE_MS;
      if (
        coordinators.length === 1 &&
        node.incarnation === 0 &&
        home.gateway.status.timeMs > endMs &&
        ['following', 'coasting'].includes(home.state)
      )
        breach(`${node.id} says that the plan of ${home.id} has run out, but it is forced`);
    }
    const forced = homes.filter(({ isForced }) => isForced).length;
    if (node.mostHomes === homes.length && progress.unconfirmedHomes < forced)
      breach(`${node.id} leaves out a home that is forced`);
    if (progress.confirmedHomes > homes.length - forced)
      breach(`${node.id} counts more homes as released than there are`);
    const inReach = homes.filter((home) => {
      const sinceMs = Math.max(reachSinceMs(node, home), sinceMsOf(order, home), home.inverterFailedAtMs ?? 0);
      return nowMs - Math.max(sinceMs, ...this.orders.map((other) => other.madeAtMs)) > WITNESSED_WITHIN_MS;
    });
    if (progress.confirmedHomes < inReach.length) breach(`${node.id} does not count a home that has let go`);
  }

  #orderFrom(node) {
    const nowMs = this.world.clock.nowMs();
    return Object.assign(new Map([[node, { sinceMs: nowMs, incarnation: node.incarnation }]]), { madeAtMs: nowMs });
  }

  #spread(order, nowMs) {
    const { coordinators, aggregators, homes, members } = this.world;
    const bindBy = (node, line, sources, withinMs, needed = 1) => {
      if (sinceMsOf(order, node) < Infinity) return;
      const hasTold = ({ node: source, clearSinceMs }) =>
        nowMs - Math.max(sinceMsOf(order, source), clearSinceMs, line.clearSinceMs) >= withinMs;
      if (sources.filter(hasTold).length >= needed) order.set(node, { sinceMs: nowMs, incarnation: node.incarnation });
    };
    const linesOf = (nodes) => nodes.map(({ line }) => line);
    const toldWithinMs = order === this.resumed ? WITNESSED_WITHIN_MS : TOLD_WITHIN_MS;
    for (const node of [...coordinators, ...members]) bindBy(node, node.line, linesOf(coordinators), toldWithinMs);
    // It takes two homes to be believed, so that one cannot stop the fleet.
    const direct = homes.filter(({ shard }) => !shard);
    for (const node of coordinators) {
      bindBy(node, node.line, linesOf(direct), WITNESSED_WITHIN_MS, 2);
      bindBy(node, node.line, linesOf(aggregators), WITNESSED_WITHIN_MS);
    }
    for (const node of aggregators) {
      const shard = homes.filter(({ shard: name }) => name === node.id);
      // An aggregator speaks when its coordinator does.
      const promptedSinceMs = Math.max(
        node.line.clearSinceMs,
        Math.min(...coordinators.map(({ line }) => line.clearSinceMs)),
      );
      const below = { node, clearSinceMs: Math.max(node.below.clearSinceMs, promptedSinceMs) };
      for (const home of shard) bindBy(home, home.line, [below], WITNESSED_WITHIN_MS);
      bindBy(node, below, linesOf(shard), WITNESSED_WITHIN_MS, 2);
    }
  }
}

function sinceMsOf(order, node) {
  const { sinceMs, incarnation } = order.get(node) ?? {};
  return incarnation === node.incarnation ? sinceMs : Infinity;
}
