import { isDeepStrictEqual } from 'node:util';

/** Silence, listening, and a few heartbeats. */
const AGREED_WITHIN_MS = 20_000;
/** The lead, and the silence that ends in a takeover. */
const READY_BEFORE_MS = 75_000;
const TOLD_WITHIN_MS = 45_000;
/** An inverter that takes no write lets go when its lease ends. */
const LEASE_MS = 60_000;

/** What the API shows of each setting. */
const SETTINGS = {
  choice: (policy) => policy.preference,
  edits: (policy) => policy.tube.sources.edits.map(({ fromMs, ...edit }) => edit),
  upload: (policy) =>
    policy.tube.upload?.windows.map(({ fromMs, untilMs, lowerKw, upperKw }) => [fromMs, untilMs, lowerKw, upperKw]),
  holds: (policy) => [...policy.holds.entries].map(([id, { hold }]) => [id, hold]),
};
const settingsOf = ({ service }) => Object.values(SETTINGS).map((read) => JSON.stringify(read(service.policy)));

/**
 * Of a pair in reach of the broker, exactly one leads and both have the same settings. A change that both had is never
 * undone by a takeover. No step lacks a plan while either coordinator is sound.
 */
export class PairWatch {
  /** The operator's last word, and the nodes that are known to have had it, each with its incarnation then. */
  #latest;
  #planned = new Set();
  #heldSinceMs = new Map();
  /** When a coordinator last showed a release, which ends the plan that is being made. */
  releasedAtMs = -Infinity;

  constructor(world) {
    this.world = world;
    this.step = world.timeSteps.stepAt(world.clock.nowMs());
    for (const node of world.coordinators) node.onPlan = (step) => this.#planned.add(step);
  }

  /** A change on a coordinator that lacks the last one may lose to it, so nothing is then promised. */
  noteSettings(node) {
    if (node.service.policy.released) this.releasedAtMs = this.world.clock.nowMs();
    const isInformed = !this.#latest || this.#latest.holders?.get(node) === node.incarnation;
    const holders = isInformed ? new Map([[node, node.incarnation]]) : undefined;
    this.#latest = { settings: settingsOf(node), holders, atMs: this.world.clock.nowMs() };
  }

  look(nowMs) {
    const { coordinators, breach } = this.world;
    for (const node of coordinators) if (node.line.isUp || !node.upAtMs) node.upAtMs = nowMs;
    const clear = coordinators.filter(({ line }) => nowMs - line.clearSinceMs >= AGREED_WITHIN_MS);
    const isQuiet = coordinators.every(
      (node) => clear.includes(node) || nowMs - node.upAtMs >= AGREED_WITHIN_MS + 20_000,
    );
    const leaders = clear.filter(({ service }) => service.standby.status.leads);
    if (clear.length > 0 && isQuiet && leaders.length !== 1) breach(`${leaders.length} coordinators lead`);
    this.#checkSettings(clear, nowMs);
    this.#checkHolds(leaders.length === 1 && isQuiet ? leaders[0] : undefined, nowMs);
    if (coordinators.some(({ isAlive, service }) => isAlive && service.policy.released)) this.releasedAtMs = nowMs;
    this.#checkPlan(nowMs);
  }

  #checkSettings(clear, nowMs) {
    const { breach } = this.world;
    const { settings, holders, atMs } = this.#latest ?? {};
    if (nowMs - atMs < 1000) return;
    if (clear.length === 2 && !isDeepStrictEqual(...clear.map(settingsOf))) breach('the two have different settings');
    const holds = (node) => holders?.get(node) === node.incarnation;
    if (clear.length === 2 && clear.some(holds)) for (const node of clear) holders.set(node, node.incarnation);
    for (const node of this.world.coordinators) {
      if (node.isAlive && holds(node) && !isDeepStrictEqual(settingsOf(node), settings))
        breach(`${node.id} has lost a change`);
    }
  }

  #checkHolds(leader, nowMs) {
    for (const home of this.world.homes) {
      const isHeld = leader?.service.policy.holds.entries.get(home.id)?.hold && home.line.clearSinceMs < nowMs - 20_000;
      this.#heldSinceMs.set(home, isHeld ? Math.min(this.#heldSinceMs.get(home) ?? nowMs, nowMs) : Infinity);
      const graceMs = home.inverterFailedAtMs ? LEASE_MS : 0;
      if (nowMs - this.#heldSinceMs.get(home) >= TOLD_WITHIN_MS + graceMs && home.isForced)
        this.world.breach(`${home.id} is held, but forced`);
    }
  }

  /** A wrong clock or a lossy line makes a leader that is alive but of no use, and the standby cannot tell. */
  #checkPlan(nowMs) {
    const { coordinators, homes, timeSteps, breach } = this.world;
    const step = timeSteps.stepAt(nowMs);
    if (step === this.step) return;
    this.step = step;
    const readyMs = timeSteps.startMs(step) - READY_BEFORE_MS;
    const isSound = (node) => node.line.clearSinceMs < readyMs;
    // The first home is never held.
    const [home] = homes;
    const canOffer = !home.shard && isSound(home) && !home.faults.includes('inverter-silent');
    const isMisled = coordinators.some(({ faults }) => faults.includes('clock-jump', 'lost-messages', 'late-messages'));
    if (
      coordinators.some(isSound) &&
      canOffer &&
      !isMisled &&
      !(this.releasedAtMs > readyMs) &&
      !this.#planned.has(step)
    )
      breach('a step has no plan, though one coordinator was sound');
  }
}
