import { seededRandom, subSeed } from '../../../../dist/shared/random.js';

export const START_MS = Date.parse('2026-03-02T16:00Z');
export const INVERTER_FAULTS = ['inverter-silent', 'writes-refused', 'writes-ignored', 'other-controller'];
export const MESSAGE_FAULTS = ['lost-messages', 'late-messages', 'repeated-messages'];

const EVENTFUL_STEPS = 5;
const FEEDER_SHARE = 0.3;
const ANY_NODE = [...MESSAGE_FAULTS, 'offline', 'power-cut', 'crash', 'clock-jump'];
const JUMPS_SECONDS = [-1.7e9, -3600, -200, -40, 4, 40, 200, 3600, 6.3e7];

/**
 * One to six homes, some behind aggregators or on feeders, with one or two coordinators. Times are in seconds from the
 * first step; a fault with no `until` lasts to the end.
 */
export function scenarioOf(seed) {
  const scenario = fleetOf(seed);
  return seed % 2 === 0 && scenario.coordinators.length > 1 ? asPair(scenario) : scenario;
}

/** The two coordinators are a pair, of which the leader is killed or cut off. The operator also holds single homes. */
function asPair(scenario) {
  const random = seededRandom(subSeed(scenario.seed, -1));
  const pick = (...choices) => choices[Math.floor(random() * choices.length)];
  const moment = (earlySeconds) => Math.round(pick(1, 2, 3, 4) * 60 * scenario.stepMinutes - earlySeconds * random());
  const faults = ['A', 'B'].slice(0, pick(1, 2)).map((on) => {
    const from = moment(pick(70, 300));
    return { on, kind: pick('crash', 'power-cut', 'offline'), from, until: from + pick(5, 60, 400) };
  });
  const direct = scenario.feeders ? [] : scenario.homes.filter(({ shard }) => !shard);
  const actions = [
    { does: 'choose', kappa: pick(0, 0.05) },
    ...direct.slice(1).map(({ id }) => ({ does: 'hold', id, hold: pick('released', 'excluded') })),
    ...direct.slice(2).map(({ id }) => ({ does: 'hold', id, hold: null })),
  ].map((action) => ({ at: moment(300), ...action, on: pick('A', 'B') }));
  return {
    ...{ ...scenario, standby: true },
    faults: [...scenario.faults, ...faults],
    actions: [...scenario.actions, ...actions],
  };
}

function fleetOf(seed) {
  const random = seededRandom(seed);
  const pick = (...choices) => choices[Math.floor(random() * choices.length)];
  const some = (count, make) => Array.from({ length: count }, (_, n) => make(n));
  const stepMinutes = random() < 0.98 ? 5 : pick(15, 30);
  const stepSeconds = 60 * stepMinutes;
  // Half of all events come while a plan is being made or applied.
  const moment = () =>
    Math.round(pick(random() * EVENTFUL_STEPS * stepSeconds, pick(0, 1, 2, 3, 4) * stepSeconds - 65 * random() + 5));

  const [direct, ...shards] = pick([1], [2], [3], [3], [1, 2], [0, 3], [2, 1], [0, 2, 2], [1, 3, 2]);
  const aggregators = ['north', 'south'].slice(0, shards.length);
  const homes = [direct, ...shards]
    .flatMap((count, n) => some(count, () => aggregators[n - 1]))
    .map((shard, n) => ({
      id: `home-${n + 1}`,
      ...(shard && { shard }),
      loadKw: pick(0.5, 1, -1),
      maxKw: pick(2, 3),
      socPercent: pick(20, 50, 80),
      followMinutes: pick(2, 4, 24) * stepMinutes,
    }));
  const coordinators = pick(['A'], ['A', 'B'], ['A', 'B']);

  const faultOn = {
    home: () => [pick(...homes).id, pick(...ANY_NODE, 'revoked', 'nonsense', 'lost-commits')],
    inverter: () => [pick(...homes).id, pick(...INVERTER_FAULTS)],
    coordinator: () => [pick(...coordinators), pick(...ANY_NODE, 'stop', 'power-cut', 'clock-jump')],
    aggregator: () => [pick(...aggregators), pick(...ANY_NODE, 'revoked', 'lost-commits')],
    broker: () => [`${pick('fleet', ...aggregators)} broker`, 'broker-down'],
    grid: () => ['grid', 'server-down'],
  };
  const targets = [
    'home',
    'home',
    'inverter',
    'inverter',
    'coordinator',
    'coordinator',
    'coordinator',
    'broker',
    'grid',
  ];
  const faultOf = (target) => {
    const [on, kind] = faultOn[target]();
    const from = moment();
    const usualSeconds = pick(3, 30, 180, 2 * stepSeconds, 5 * stepSeconds, Infinity) * (0.5 + random());
    // A battery that is counted on by mistake shows best if its inverter fails for good.
    const seconds = Math.ceil(INVERTER_FAULTS.includes(kind) ? pick(usualSeconds, Infinity) : usualSeconds);
    const until = Math.min(from + seconds, Math.max(from + 1, (EVENTFUL_STEPS + 1) * stepSeconds));
    return {
      ...{ on, kind, from, ...(seconds < Infinity && { until }) },
      ...([...MESSAGE_FAULTS, ...INVERTER_FAULTS, 'nonsense'].includes(kind) && { share: pick(1, 1, 0.5, 0.1) }),
      ...(kind === 'clock-jump' && { seconds: pick(...JUMPS_SECONDS) }),
      ...(kind === 'late-messages' && { seconds: pick(1, 10, 400) }),
      ...(kind === 'power-cut' && random() < 0.3 && { losesState: true }),
    };
  };
  targets.push(...aggregators.flatMap(() => ['aggregator', 'aggregator']));
  const faults = some(pick(1, 2, 3, 5, 8), () => faultOf(pick(...targets)));
  // The second coordinator starts with the first, or later, and then knows nothing.
  if (coordinators.length > 1) faults.push({ on: 'B', kind: 'stop', from: -100, until: pick(-85, moment()) });

  const limit = () => ({
    ...pick({ lowerKw: 3 }, { upperKw: -1 }, { lowerKw: 4, upperKw: 9 }),
    per: pick('home', 'fleet'),
  });
  const switches = some(pick(0, 0, 1, 2, 2, 3, 4), (n) => (n % 2 ? 'resume' : 'release'));
  const actions = [
    ...some(switches.length, moment)
      .sort((a, b) => a - b)
      .map((at, n) => ({ at, does: switches[n] })),
    ...some(pick(0, 1, 3), () => ({ at: moment(), does: pick('edit', 'edit', 'upload'), ...limit() })),
    ...some(pick(0, 0, 0, 1), () => ({ at: moment(), does: 'survey' })),
  ].map((action) => ({ ...action, on: pick(...coordinators) }));

  const gridLimits = some(pick(0, 0, 1, 2), () => {
    const from = moment();
    const published = from - pick(0, 600, 3600);
    return {
      published,
      from,
      until: from + pick(2, 20) * stepSeconds,
      side: pick('import', 'export'),
      kw: pick(0, 0.5, 2),
    };
  });
  const gridPer = pick('home', 'fleet');
  const tube = some(4, (n) => ({ from: 3 * n * stepSeconds, ...pick({ lowerKw: 2.5 }, { upperKw: -1.5 }) }));
  const scenario = { seed, stepMinutes, homes, aggregators, coordinators, tube, gridPer, gridLimits, faults, actions };
  if (random() > FEEDER_SHARE) return scenario;

  // Each limit allows zero, so batteries with charge and room can keep them all. The tube pulls beyond them.
  const feeders = some(pick(1, 2, 3), (n) => ({
    name: `feeder-${n + 1}`,
    ...(n > 0 && random() < 0.5 && { parent: `feeder-${n}` }),
    gateways: [],
    lowerKw: -pick(0.3, 1, 3),
    upperKw: pick(0.7, 2, 4),
  }));
  const place = (id) => pick(...feeders, ...feeders, { gateways: [] }).gateways.push(id);
  const wholeShards = aggregators.filter(() => random() < 0.3);
  wholeShards.forEach(place);
  for (const { id, shard } of homes) if (!wholeShards.includes(shard)) place(shard ? `${shard}/${id}` : id);
  if (random() < 0.5) return { ...scenario, feeders };
  Object.assign(pick(...feeders), { meter: 'meter', otherKw: pick(0.4, -0.2) });
  faultOn.meter = () => ['meter', pick(...ANY_NODE, 'inverter-silent', 'inverter-silent')];
  return { ...scenario, feeders, faults: [...faults, ...some(pick(0, 1, 2), () => faultOf('meter'))] };
}
