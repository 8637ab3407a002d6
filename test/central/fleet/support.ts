import { onTestFinished } from 'vitest';
import { Aggregator } from '../../../central/aggregator.ts';
import { coordinatorConfigOf } from '../../../central/config.ts';
import { CoordinatorService } from '../../../central/service.ts';
import { NO_LOG as log } from '../../../shared/process/log.ts';
import { decode, encode } from '../../../shared/protocol/codec.ts';
import { downwardSchemas, upwardSchemas } from '../../../shared/protocol/messages.ts';
import { LIVELY_PACE, startHomes } from '../../../sim/runtime/fleet.ts';
import { MemoryWiring } from '../../../sim/runtime/memory-wiring.ts';
import { VirtualClock } from '../../../sim/virtual/virtual-clock.ts';
import { scratch } from '../../support/files.ts';
import { runOf } from '../../support/scenarios.ts';

export const ACTOR = { name: 'night-shift', address: null };

export function overWire(message, schemas = upwardSchemas) {
  const { message: decoded, problem } = decode(Buffer.from(encode(message)), schemas);
  if (problem) throw new Error(problem);
  return decoded;
}

/** What version 0.1.0 would send or understand of a message. */
function asFirstVersion({ session, seq, poll, releases, shard, hold, ...message }) {
  if (message.type === 'status' || message.type === 'offer') delete message.released;
  delete message.corrects;
  delete message.headroom;
  const types = ['open', 'offer', 'signal', 'reply', 'commit', 'confirm', 'release', 'status'];
  return types.includes(message.type) ? [message] : [];
}

/**
 * Real gateways and coordinator services, from a minute before the first step. Every message is encoded on its way.
 * Set `rig.up` or `rig.down` to a function of gateway id and message that returns the list of what arrives.
 */
export async function serviceRig(keys = {}, { isSharded = false, isFirstVersion = () => false } = {}) {
  const scenario = runOf({ homes: 3, steps: 12, horizon: 4, ...keys });
  const startMs = scenario.timeSteps.startMs(scenario.firstStep);
  const top = new MemoryWiring();
  const wiring = isSharded ? new MemoryWiring() : top;
  let carried = 0;
  const clock = new VirtualClock(startMs - 60_000, async () => {
    for (let before = -1; before !== carried; ) {
      before = carried;
      for (const each of isSharded ? [top, wiring, top] : [top]) await each.settle();
    }
  });
  const rig = { clock, wiring, top, links: {}, up: (_, message) => [message], down: (_, message) => [message] };
  const linkOn = async (on, id) => {
    const link = await on.gatewayLink(id);
    const carry = (message, direction, schemas, deliver) => {
      carried++;
      const understood = isFirstVersion(id) ? asFirstVersion(message) : [message];
      for (const each of understood.flatMap((it) => rig[direction](id, it))) deliver(overWire(each, schemas));
    };
    rig.links[id] = { inject: link.send };
    return {
      watch: link.watch,
      send: (message) => carry(message, 'up', upwardSchemas, link.send),
      listen(receive) {
        rig.links[id].tell = receive;
        link.listen((message) => carry(message, 'down', downwardSchemas, receive));
      },
    };
  };
  const homeWiring = { allowsDirect: true, bus: wiring.bus, gatewayLink: (id) => linkOn(wiring, id) };
  const homes = await startHomes(scenario, { clock, wiring: homeWiring, log, pace: LIVELY_PACE });
  if (isSharded) {
    const settings = {
      timeSteps: scenario.timeSteps,
      maxHomeKw: 100,
      aggregators: [],
      rounds: { deadlineSeconds: 0.9 },
    };
    new Aggregator(settings, { clock, log, above: await linkOn(top, 'north'), below: await wiring.coordinatorLink() });
  }

  /** `service.isCutOff` cuts its link, and `service.kill` ends it. */
  async function start({ stateDir = scratch(), skewMs = 0, isCutOff = false, partsOf = () => ({}), ...more } = {}) {
    const whole = await top.coordinatorLink();
    let service = { isCutOff: true };
    const unlessCut =
      (task) =>
      (...given) =>
        !service.isCutOff && task(...given);
    const link = {
      broadcast: unlessCut(whole.broadcast),
      send: unlessCut(whole.send),
      listen: (listener) =>
        whole.listen(Object.fromEntries(Object.entries(listener).map(([name, task]) => [name, unlessCut(task)]))),
    };
    const own = {
      nowMs: () => clock.nowMs() + skewMs,
      uptimeMs: () => clock.uptimeMs(),
      after: clock.after.bind(clock),
    };
    const config = {
      stateDir,
      horizon: 4,
      kappa: 0,
      tube: [{ lowerKw: 1.5 }],
      aggregators: isSharded ? ['north'] : [],
      ...more,
    };
    service = new CoordinatorService(coordinatorConfigOf(config), { clock: own, link, log, ...partsOf(unlessCut) });
    let isAlive = true;
    const kill = () => {
      service.isCutOff = true;
      if (isAlive) service.stop();
      isAlive = false;
    };
    onTestFinished(kill);
    Object.assign(service, {
      stateDir,
      isCutOff,
      kill,
      row: (id) => service.gateways.list().find((it) => it.id === id),
    });
    service.start();
    return service;
  }

  return Object.assign(rig, {
    homes,
    start,
    to: (minutes) => clock.runUntil(startMs + minutes * 60_000),
    states: () => homes.map((home) => home.gateway()?.status.state),
    forced: () => homes.filter(({ plant }) => plant.state.lowestKw > -Infinity).length,
  });
}
