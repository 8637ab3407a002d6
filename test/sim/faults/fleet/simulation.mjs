import crypto from 'node:crypto';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { NO_LOG } from '../../../../dist/shared/process/log.js';
import { seededRandom, subSeed } from '../../../../dist/shared/random.js';
import { TimeSteps } from '../../../../dist/shared/time/steps.js';
import { FaultInjector } from '../../../../dist/sim/faults/injector.js';
import { VirtualClock } from '../../../../dist/sim/virtual/virtual-clock.js';
import { GRID_URL, serveGridLimits, watchTube } from './grid.mjs';
import { Network } from './network.mjs';
import { AggregatorNode, CoordinatorNode, HomeNode, MeterNode } from './nodes.mjs';
import { START_MS } from './scenario.mjs';
import { watchCounting } from './watch-counting.mjs';
import { feedersOf, watchFeeders } from './watch-feeders.mjs';
import { PairWatch } from './watch-pair.mjs';
import { ReleaseWatch } from './watch-release.mjs';
import { noteStates, watchStates } from './watch-states.mjs';

export { scenarioOf } from './scenario.mjs';

const BEGIN_SECONDS = -90;
const LOOK_MS = 20_000;
/** Looks fall between the whole seconds at which events happen. */
const firstLookMsOf = (seed) => 500 + 1000 * (seed % 20);
/** The step of the last event, two to recover, and one to check. */
const CLOSING_STEPS = 4;
const timeMsOf = (seconds) => START_MS + 1000 * seconds;

/** Runs real coordinators, aggregators and gateways, and watches the meters and the API's views. */
export async function breachesOf(scenario, trace) {
  const breaches = new Map();
  const world = worldOf(scenario, breaches, trace);
  const { clock, timeSteps } = world;
  try {
    serveGridLimits(scenario, world);
    const open = (Kind, id, keys) => new Kind(id, world).open(keys);
    world.homes = await Promise.all(scenario.homes.map((home) => open(HomeNode, home.id, home)));
    world.feeders = feedersOf(scenario, world.homes);
    const metered = world.feeders.filter(({ meter }) => meter);
    world.meters = await Promise.all(metered.map((feeder) => open(MeterNode, feeder.meter, feeder)));
    world.aggregators = await Promise.all(scenario.aggregators.map((id) => open(AggregatorNode, id)));
    world.coordinators = await Promise.all(scenario.coordinators.map((id) => open(CoordinatorNode, id, scenario)));
    world.members = [...world.homes.filter(({ shard }) => !shard), ...world.meters, ...world.aggregators];
    const releases = new ReleaseWatch(world);
    world.pair = scenario.standby && new PairWatch(world);
    const lastMs = schedule(scenario, world, releases);
    const checks = world.coordinators.flatMap((node) => [
      watchStates(node, world),
      watchTube(node, scenario, world),
      watchCounting(node, world, releases),
      watchFeeders(node, world, releases),
    ]);
    const endMs = timeSteps.startMs(timeSteps.stepAt(lastMs) + CLOSING_STEPS) + LOOK_MS;
    for (let nowMs = clock.nowMs() + firstLookMsOf(scenario.seed); nowMs < endMs; nowMs += LOOK_MS) {
      await clock.runUntil(nowMs);
      for (const member of world.members) noteStates(member, nowMs);
      releases.look(nowMs);
      if (world.pair) world.pair.look(nowMs);
      for (const check of checks) check(nowMs);
      world.trace?.(
        'homes',
        world.homes.map(({ state, plant }) => `${state} ${plant.state.gridKw.toFixed(2)}`).join(', '),
      );
    }
  } finally {
    for (const node of world.coordinators ?? []) if (node.isAlive) node.end();
    rmSync(world.folder, { recursive: true, force: true });
  }
  return [...breaches].map(([what, seconds]) => `${what}, at ${seconds} s`);
}

function worldOf({ seed, stepMinutes, faults }, breaches, trace) {
  // The product draws its session ids, runs and jitter from these two.
  Math.random = seededRandom(subSeed(seed, 1));
  crypto.randomInt = (below) => Math.floor(Math.random() * below);
  syncBuiltinESMExports();

  const network = new Network();
  const clock = new VirtualClock(timeMsOf(BEGIN_SECONDS), () => network.settle());
  const seconds = () => (clock.nowMs() - START_MS) / 1000;
  const injectors = new Map();
  const world = {
    ...{ network, clock, timeSteps: new TimeSteps(stepMinutes), lookMs: LOOK_MS, gridUrl: GRID_URL },
    folder: mkdtempSync(join(existsSync('/dev/shm') ? '/dev/shm' : tmpdir(), 'evenkeel-faults-')),
    /** When the last fault began or ended, or the last release or resume was made. */
    changedAtMs: clock.nowMs(),
    trace: trace && ((id, what) => trace(`${seconds()} ${id} ${typeof what === 'string' ? what : briefly(what)}`)),
    breach(what) {
      if (breaches.has(what)) return;
      breaches.set(what, seconds());
      world.trace?.('BREACH', what);
    },
    logOf(id) {
      const line = (fields, text) => world.trace(id, `log: ${text} ${briefly(fields)}`);
      return trace ? { ...NO_LOG, info: line, warn: line, error: line } : NO_LOG;
    },
    faultsOn(id) {
      if (injectors.has(id)) return injectors.get(id);
      const own = faults
        .filter(({ on }) => on === id)
        .map(({ from, until = Infinity, ...rest }) => ({
          share: 1,
          ...rest,
          fromMs: timeMsOf(from),
          untilMs: timeMsOf(until),
        }));
      return injectors.set(id, new FaultInjector(own, 0, subSeed(seed, 2 + injectors.size), clock)).get(id);
    },
    /** Since when nothing has been in the way between a coordinator and a home. */
    reachSinceMs(coordinator, home) {
      const between = world.aggregators.find(({ id }) => id === home.shard)?.lines ?? [];
      return Math.max(...[coordinator.line, home.line, ...between].map(({ clearSinceMs }) => clearSinceMs));
    },
  };
  return world;
}

/** Sets the timers of all faults and actions. Returns when the last of them is over. */
function schedule({ faults, actions }, world, releases) {
  const { clock } = world;
  const at = (seconds, task) => clock.after(timeMsOf(seconds) - clock.nowMs(), task);
  const nodes = [...world.homes, ...world.meters, ...world.aggregators, ...world.coordinators];
  const edges = new Set([BEGIN_SECONDS, ...faults.flatMap(({ from, until = from }) => [from, until])]);
  // The last late message arrives this long after its fault.
  for (const { kind, until, seconds } of faults)
    if (kind === 'late-messages' && until !== undefined) edges.add(until + seconds);
  for (const seconds of edges) {
    if (seconds < BEGIN_SECONDS) continue;
    at(seconds, async () => {
      world.changedAtMs = clock.nowMs();
      for (const member of world.members) if (member.life) noteStates(member, clock.nowMs());
      for (const node of nodes) await node.follow();
      for (const member of world.members) noteStates(member, clock.nowMs());
    });
  }
  // Off the whole second, so that no action ties with a fault.
  for (const action of actions) at(action.at + 0.25, () => act(action, world, releases));
  return timeMsOf(Math.max(...edges, ...actions.map((action) => action.at)));
}

/** The operator turns to the other coordinator if this one is down, or refuses. */
function act({ on, does, at: _, ...limit }, world, releases) {
  const alive = world.coordinators.filter(
    ({ isAlive, service }) => isAlive && (does === 'release' || !service.standby?.refusal),
  );
  const node = alive.find(({ id }) => id === on) ?? alive[0];
  if (!node) return;
  world.trace?.(node.id, `operator: ${does}`);
  const { policy, frontierCache, parts } = node.service;
  const window = { ...limit, fromMs: parts.clock.nowMs(), untilMs: parts.clock.nowMs() + 5 * world.timeSteps.lengthMs };
  const actor = { name: 'operator', address: null };
  if (does === 'edit') policy.tube.addEdit(window, actor);
  else if (does === 'upload')
    policy.tube.setUpload({ name: 'tube.csv', by: actor.name, per: limit.per, windows: [window] }, actor);
  else if (does === 'survey') void frontierCache.refresh();
  else if (does === 'choose') policy.choose(limit.kappa, actor);
  else {
    if (does === 'hold') node.service.gateways.setHold(limit.id, { hold: limit.hold, note: '' }, actor);
    else releases[does](node);
    world.changedAtMs = world.clock.nowMs();
  }
  if (world.pair) world.pair.noteSettings(node);
}

const briefly = (value) =>
  JSON.stringify(value, (key, field) =>
    /^(v|version|.*[a-z]Kw)$/.test(key) && typeof field !== 'number' ? undefined : field,
  );
