import { expect, it } from 'vitest';
import { verifyChecksum } from '../../../device/state/storage.ts';
import { seededRandom } from '../../../shared/random.ts';
import { LIVELY_PACE } from '../../../sim/runtime/fleet.ts';
import { MemoryWiring } from '../../../sim/runtime/memory-wiring.ts';
import { FAULT_KINDS } from '../../../sim/scenario/fault-list.ts';
import { asYaml, at, START, simulate } from '../../support/scenarios.ts';

// FAULT_SEEDS=10000 runs more, and FAULT_SEED=123 replays one.
const { FAULT_SEED, FAULT_SEEDS = 300 } = process.env;
const SEEDS = FAULT_SEED ? [Number(FAULT_SEED)] : Array.from({ length: Number(FAULT_SEEDS) }, (_, seed) => seed);
const BATCH = 50;

const STEP_MINUTES = 5;
const FAULTY_MINUTES = 35;
const LONGEST_DELAY_SECONDS = 400;

function scenarioOf(seed) {
  const random = seededRandom(seed);
  const pick = (...choices) => choices[Math.floor(random() * choices.length)];
  const faults = Array.from({ length: pick(1, 2, 3, 5, 8) }, () => {
    const kind = pick(...FAULT_KINDS.slice(0, 16));
    // Half of them begin while a plan is being made or applied.
    const fromMinutes = pick(random() * 28 - 1, STEP_MINUTES * pick(0, 1, 2, 3, 4, 5) - random() * 1.1 + 0.1);
    const minutes = Math.min(pick(0.05, 0.5, 3, 12, 30) * (0.5 + random()), FAULTY_MINUTES - fromMinutes);
    const seconds = {
      'clock-jump': pick(-1.8e9, -3600, -200, -4, 4, 40, 3600, 1e9),
      'late-messages': pick(1, 10, LONGEST_DELAY_SECONDS),
    }[kind];
    return {
      kind,
      from: at(fromMinutes),
      minutes,
      homes: pick(undefined, [1], [2, 3]),
      share: pick(1, 1, 0.5, 0.1),
      seconds,
    };
  });
  // Small batteries reach their limits within the run.
  const batteries = [1, 2, 3].map(() => {
    const capacityKwh = pick(0.5, 1, 5);
    const rates = { maxChargeKw: pick(1, 3), maxDischargeKw: pick(1, 3) };
    return {
      capacityKwh,
      ...rates,
      initialKwh: capacityKwh * pick(0, 0.3, 0.9, 1),
      chargeEfficiency: 0.95,
      dischargeEfficiency: 0.95,
    };
  });
  const tube = [0, 15, 30, 45].map((minutes) => ({ from: at(minutes), ...pick({ lowerKw: 3 }, { upperKw: -1 }, {}) }));
  return { seed, homes: 3, stepMinutes: STEP_MINUTES, steps: 12, horizon: 6, kappa: 0.2, batteries, tube, faults };
}

/** Watches a fleet from outside, as a person with a meter and a watch would. */
async function breachesOf(scenario) {
  const breaches = new Set();
  const devices = [];
  const wiring = new MemoryWiring();
  const plainBus = wiring.bus;
  wiring.bus = (device) => devices.push(device) && plainBus(device);
  const lastFaultMs = Math.max(...scenario.faults.map(({ from, minutes }) => Date.parse(from) + minutes * 60_000));
  const hasLate = scenario.faults.some(({ kind }) => kind === 'late-messages');
  const normalFromMs = lastFaultMs + 2 * STEP_MINUTES * 60_000 + (hasLate ? LONGEST_DELAY_SECONDS * 1000 : 0);
  const damages = scenario.faults.filter(({ kind }) => kind === 'damaged-state').length;
  let homes = [];

  function watch(home, clock) {
    const { plant, storage } = home;
    const { battery } = plant.options;
    const breach = (what) => breaches.add(`${home.id}: ${what}`);
    const stored = new Set();
    let seenHistory = '';
    let writtenAtMs = 0;
    const setWindow = plant.setWindow.bind(plant);
    plant.setWindow = (lowestKw, highestKw, revertSeconds) => {
      writtenAtMs = clock.nowMs();
      if (lowestKw > 0 || highestKw < 0 || lowestKw === highestKw) {
        if (!(revertSeconds > 0 && revertSeconds <= LIVELY_PACE.leaseSeconds)) breach('forced with no revert timer');
        if (lowestKw > battery.maxChargeKw || -highestKw > battery.maxDischargeKw) breach('forced beyond its rating');
      }
      setWindow(lowestKw, highestKw, revertSeconds);
    };
    const look = () => {
      const nowMs = clock.nowMs();
      const { storedKwh, lowestKw, highestKw } = plant.state;
      const status = home.gateway()?.status;
      if (lowestKw > 0.05 && storedKwh >= battery.capacityKwh) breach('forced to charge when full');
      if (highestKw < -0.05 && storedKwh <= 0) breach('forced to discharge when empty');
      if (lowestKw === highestKw && nowMs - writtenAtMs > LIVELY_PACE.leaseSeconds * 1000)
        breach('a lease was outlived');
      // An opening that came late makes a gateway that much late, but never by more than the lead.
      const toleranceMs = hasLate ? 65_000 : 5000;
      if (typeof status?.setpointKw === 'number' && Math.abs(status.timeMs - nowMs) > toleranceMs)
        breach('a step at the wrong time');
      if (nowMs > normalFromMs + 1000 && status?.state !== 'following')
        breach(`still ${status?.state}: ${status?.reason}`);
      const history = storage.read('history') ?? '';
      if (history !== seenHistory) {
        const present = new Set(
          history
            .split('\n')
            .map((line) => verifyChecksum(line)?.[0])
            .filter(Boolean),
        );
        for (const start of present) stored.add(start);
        // One changed character can spoil two lines, by joining them.
        if (stored.size - present.size > 2 * damages) breach('a stored step was lost');
        seenHistory = history;
      }
      clock.after(5000, look);
    };
    look();
  }

  const run = await simulate(scenario, {
    wiring,
    pace: LIVELY_PACE,
    onStart(started, clock) {
      homes = started;
      for (const home of homes) watch(home, clock);
    },
  });
  run.steps.forEach((step, n) => {
    if (Date.parse(START) + n * STEP_MINUTES * 60_000 < normalFromMs) return;
    if (!step || step.silent > 0 || step.unconfirmed > 0) breaches.add(`step ${n} lacks a home`);
    // The guard eases off during a battery's last lease before full or empty, which is a fifth of these short steps.
    else if (Math.abs(step.plannedKw - run.coordinated.demandKw[n]) > 0.3) breaches.add(`step ${n} is not as planned`);
  });
  if (homes.some(({ storage }) => storage.read('owner-settings')))
    breaches.add("the owner's settings were not restored");
  for (const device of devices) {
    const words = device.read(1, 40_220, 26);
    // Repeated damage can destroy both copies of the owner's settings, and then the battery can only be freed.
    const remains = homes.find(({ plant }) => plant === device.plant).storage.read('owner-settings.damaged');
    const areLost = remains !== undefined && !remains.split('\n').some(verifyChecksum);
    if (words[5] !== 0) breaches.add('an inverter was left forced');
    if (!areLost && String([words[12], words[13], words[15]]) !== '10000,10000,0')
      breaches.add('an inverter was left changed');
  }
  return [...breaches];
}

it.each(SEEDS.filter((_, index) => index % BATCH === 0))('every invariant holds, from seed %d on', async (first) => {
  const failures = [];
  for (const seed of SEEDS.filter((other) => other >= first && other < first + BATCH)) {
    const breaches = await breachesOf(scenarioOf(seed));
    if (breaches.length > 0)
      failures.push(`seed ${seed}: ${breaches.join('; ')}${FAULT_SEED ? `\n${asYaml(scenarioOf(seed))}` : ''}`);
  }
  expect(failures).toEqual([]);
});

it.each([
  [576, 'a second coordinator stops in the middle of a plan'],
  [1732, 'a coordinator takes over after overhearing many answers'],
  [9682, "a stopped coordinator's opening and commit come again after the takeover"],
  [749, "both copies of the owner's settings are damaged"],
])('and for seed %d, in which %s', async (seed) => expect(await breachesOf(scenarioOf(seed))).toEqual([]));

it('a seed plays out alike every time', async () => {
  const [first, second] = [await simulate(scenarioOf(4)), await simulate(scenarioOf(4))];
  expect(second.coordinated).toEqual(first.coordinated);
});
