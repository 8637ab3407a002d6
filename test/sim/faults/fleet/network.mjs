import { decode, encode } from '../../../../dist/shared/protocol/codec.js';
import { downwardSchemas, upwardSchemas } from '../../../../dist/shared/protocol/messages.js';
import { standbySchemas } from '../../../../dist/shared/protocol/standby-messages.js';
import { carry, faultyLink } from '../../../../dist/sim/faults/faulty-link.js';
import { MemoryWiring } from '../../../../dist/sim/runtime/memory-wiring.js';
import { MESSAGE_FAULTS } from './scenario.mjs';

/** A broker notices a dead peer after one and a half times the keep-alive. */
const KEEP_ALIVE_ENDS_MS = 90_000;
const LONGEST_RETRY_MS = 30_000;

/** An aggregator loses commits on their way to its homes, and a home on their way in. */
const losesCommit = (node, { type }) => type === 'commit' && node.has('lost-commits');

/** Brokers in memory: the fleet's, and one for each shard. */
export class Network {
  traffic = 0;
  brokers = new Map();
  /** The lines of a pair of coordinators. */
  pair = [];

  broker(name) {
    if (!this.brokers.has(name)) this.brokers.set(name, new MemoryWiring());
    return this.brokers.get(name);
  }

  /** A message may cross between brokers several times before all is still. */
  async settle() {
    for (let before = -1; before !== this.traffic; ) {
      before = this.traffic;
      for (const wiring of this.brokers.values()) await wiring.settle();
    }
  }
}

/** One node's connection to one broker. It is made again some seconds after whatever ended it has passed. */
class Line {
  isUp = false;
  /** Since when it has been up with no fault on its messages, and none of them still under way. */
  clearSinceMs = Infinity;
  #clearNotBeforeMs = -Infinity;
  #cancelRetry;
  #encodedAtMs = new Map();

  constructor(node, brokerName, world) {
    Object.assign(this, { node, brokerName, world, wiring: world.network.broker(brokerName) });
  }

  /** Call at each edge of a fault. */
  follow(isBooting = false) {
    const { node, world } = this;
    const nowMs = world.clock.nowMs();
    const isBrokerDown = world.faultsOn(`${this.brokerName} broker`).active('broker-down').length > 0;
    const isPossible =
      node.isAlive && !isBrokerDown && !node.has('offline') && !(this.canBeRevoked && node.has('revoked'));
    if (!isPossible) {
      this.#cancelRetry?.();
      this.#cancelRetry = undefined;
      const isSilent = node.has('offline', 'power-cut');
      if (this.isUp) this.drop(isBrokerDown ? undefined : isSilent ? KEEP_ALIVE_ENDS_MS : 0);
      this.isUp = false;
      if (node.isAlive && !isBrokerDown && !node.has('offline')) this.refuse();
    } else if (!this.isUp) {
      this.#cancelRetry ??= world.clock.after(isBooting ? 0 : LONGEST_RETRY_MS * node.faults.random(), () => {
        this.isUp = true;
        this.connect();
        this.follow();
      });
    }
    for (const { untilMs, seconds } of node.faults.active('late-messages'))
      this.#notClearUntil(untilMs + 1000 * seconds);
    // A gateway that has sent nonsense is set aside for a step.
    for (const { untilMs } of node.faults.active('nonsense')) this.#notClearUntil(untilMs + world.timeSteps.lengthMs);
    const isClear =
      this.isUp &&
      !node.has(...MESSAGE_FAULTS.filter((kind) => kind !== 'repeated-messages'), 'nonsense', 'lost-commits');
    this.clearSinceMs = isClear ? Math.max(Math.min(this.clearSinceMs, nowMs), this.#clearNotBeforeMs) : Infinity;
  }

  #notClearUntil(timeMs) {
    this.#clearNotBeforeMs = Math.max(this.#clearNotBeforeMs, timeMs);
  }

  /** Encoding is slow, so the first message of each kind stands for those that follow it within ten minutes. */
  overWire(message, schemas) {
    this.world.network.traffic++;
    this.world.trace?.(this.node.id, message);
    const kind = `${message.type} ${message.state} ${message.released} ${message.run}`;
    const nowMs = this.world.clock.nowMs();
    if (nowMs - this.#encodedAtMs.get(kind) < 600_000) return message;
    this.#encodedAtMs.set(kind, nowMs);
    const { message: decoded, problem } = decode(Buffer.from(encode(message)), schemas);
    if (problem) this.world.breach(`${this.node.id} sent a ${message.type} that is refused: ${problem}`);
    return decoded ?? message;
  }
}

/** The line of a gateway, or of an aggregator to its coordinator. */
export class MemberLine extends Line {
  canBeRevoked = true;
  #onEvent;

  async open() {
    const { wiring, node } = this;
    const plain = await wiring.gatewayLink(node.id);
    wiring.disconnect(node.id);
    plain.watch((event) => node.isAlive && this.#onEvent?.(event));
    this.faulty = faultyLink(plain, node.faults);
    return this;
  }

  /** For one life of the node. */
  link(life) {
    const send = (message) => life.isOver || !this.isUp || this.faulty.send(this.overWire(message, upwardSchemas));
    const isLost = (message) => life.isOver || !this.isUp || (this.node.plant && losesCommit(this.node, message));
    const listen = (receive) => this.faulty.listen((message) => isLost(message) || receive(message));
    return { send, listen, watch: (onEvent) => (this.#onEvent = onEvent) };
  }

  drop(willAfterMs) {
    const will = this.wiring.disconnect(this.node.id);
    this.will = willAfterMs === undefined ? undefined : will;
    this.world.clock.after(willAfterMs ?? 0, () => this.will === will && this.#publishWill());
  }

  connect() {
    this.#publishWill();
    this.wiring.connect(this.node.id);
  }

  refuse() {
    this.#onEvent?.({ type: 'refused' });
  }

  #publishWill() {
    if (this.world.faultsOn(`${this.brokerName} broker`).active('broker-down').length === 0) this.will?.();
    this.will = undefined;
  }
}

/** The line of a coordinator, or of an aggregator to its shard. */
export class LeaderLine extends Line {
  #listener;
  #cancelWill;

  async open() {
    this.plain = await this.wiring.coordinatorLink();
    const hear = (deliver) => this.isUp && carry(this.node.faults, () => this.isUp && deliver(this.#listener));
    this.plain.listen({
      admits: () => true,
      receive: (id, message) => hear((listener) => listener.admits(id) && listener.receive(id, message)),
      overhear: (message) => hear((listener) => listener.overhear(message)),
    });
    return this;
  }

  link(life) {
    const pass = (message, deliver) => {
      if (life.isOver || !this.isUp || losesCommit(this.node, message)) return;
      const sent = this.overWire(message, downwardSchemas);
      carry(this.node.faults, () => this.isUp && deliver(sent));
    };
    return {
      broadcast: (message) => pass(message, this.plain.broadcast),
      send: (id, message) => pass(message, (sent) => this.plain.send(id, sent)),
      listen: (listener) => (this.#listener = listener),
    };
  }

  /** For one life of one of a pair. */
  standbyLink(life) {
    const send = (message) => {
      if (life.isOver || !this.isUp) return;
      const text = JSON.stringify(message);
      const { problem } = message.seq > 3 ? {} : decode(Buffer.from(text), standbySchemas);
      if (problem) this.world.breach(`${this.node.id} sent a ${message.type} that is refused: ${problem}`);
      carry(this.node.faults, () => this.isUp && this.#publish(JSON.parse(text)));
    };
    return { send, listen: (receive) => (this.hearPartner = (message) => life.isOver || receive(message)) };
  }

  #publish(message) {
    const { network, clock } = this.world;
    if (!network.pair.includes(this)) return;
    for (const line of network.pair)
      clock.after(0, () => line.isUp && carry(line.node.faults, () => line.isUp && line.hearPartner(message)));
  }

  drop(willAfterMs) {
    this.hasWill = willAfterMs !== undefined;
    this.#cancelWill = this.world.clock.after(willAfterMs ?? 0, () => this.#publishWill());
  }

  #publishWill() {
    if (this.hasWill) this.#publish({ v: 1, type: 'left', name: this.node.config?.standby?.name });
    this.hasWill = false;
  }

  connect() {
    this.#cancelWill?.();
    this.#publishWill();
    this.#listener.reconnected?.();
  }
}
