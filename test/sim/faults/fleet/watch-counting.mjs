import { INVERTER_FAULTS } from './scenario.mjs';

export const TOLERANCE_KW = 0.05;
/** The most by which a gateway moves its battery to check the meter. */
const TRIAL_KW = 0.8;
/** The alarms that tell the operator that a home's part in the plan is a guess. */
const ALARMS_OF_DOUBT = ['silent', 'gone', 'unconfirmed', 'set-aside'];

/**
 * Two steps after a fault has begun or ended, what is counted is what the homes can do: the meters add up to the demand
 * that the API gives for the step, and every sound home in reach follows the plan unless the fleet is released. A home
 * that is out of reach can only be guessed at, but a wrong guess must come with an alarm.
 */
export function watchCounting(node, world, releases) {
  const { homes, coordinators, timeSteps, breach, reachSinceMs } = world;
  const own = (what) => breach(`${node.id}: ${what}`);
  const everExcluded = new Set();
  let period;

  function conclude({ row, alarms, looks, soundHomes, mostHomes, known, guessed }) {
    if (row.plannedKw === null) return soundHomes > 0 && own('a step has no plan');
    const plannedKw = row.plannedKw * row.homes;
    const fits = ([leastKw, mostKw]) =>
      plannedKw > leastKw / looks - TOLERANCE_KW && plannedKw < mostKw / looks + TOLERANCE_KW;
    world.trace?.(node.id, `planned ${plannedKw} kW, drawn ${known.map((kw) => kw / looks)}`);
    if (!fits(guessed)) own('the homes do not draw what is counted');
    else if (!fits(known) && row.homes === homes.length && !alarms.some(({ name }) => ALARMS_OF_DOUBT.includes(name)))
      own('a home out of reach is counted wrongly, with no alarm');
    if (row.homes < soundHomes || row.homes > homes.length) own(`it counts ${row.homes} homes`);
    // A silent home still draws power, and takes its share of a limit on the fleet's total.
    if (row.homes < mostHomes - everExcluded.size) own('it has forgotten a home');
  }

  /** A gateway remembers its hold, though both coordinators may have lost it. */
  const holdOf = ({ id, shard }) => world.pair && !shard && node.service.gateways.get(id).hold?.kind;

  function checkRoles() {
    const { policy, coordinator } = node.service;
    const rivals = coordinators.filter((other) => other !== node && other.line.isUp).map(({ service }) => service);
    if (rivals.some((other) => other.policy.released !== policy.released))
      own('the coordinators disagree on the release');
    if (policy.released && releases.isSurelyResumed) own('it shows a release that was ended');
    if (coordinator.isStandingBy && rivals.every((other) => other.coordinator.isStandingBy)) own('nobody leads');
  }

  function addLook(nowMs) {
    const { released } = node.service.policy;
    period.looks++;
    period.soundHomes = 0;
    for (const home of homes) {
      const { state, loadKw, maxKw } = home;
      const isInReach = reachSinceMs(node, home) < nowMs;
      const anything = [0, loadKw - maxKw, loadKw + maxKw];
      // An aggregator keeps nothing over a restart, and a gateway with no reading cannot tell it again.
      const isLost =
        home.has('inverter-silent') &&
        world.aggregators.some(({ id, incarnation }) => id === home.shard && incarnation > 0);
      // A gateway goes by its own clock if that is only seconds off, and one look must not make 20 s of those.
      const sinceBoundaryMs = node.service.parts.clock.nowMs() % timeSteps.lengthMs;
      const isAtBoundary = Math.min(sinceBoundaryMs, timeSteps.lengthMs - sinceBoundaryMs) < 5000;
      const hold = holdOf(home);
      const knowable =
        isErratic(home) || isLost || (isAtBoundary && home.has('clock-jump')) ? anything : powersOf(home);
      if (hold === 'excluded') knowable.push(0);
      widen(period.known, knowable);
      widen(period.guessed, isInReach ? knowable : anything);
      if (!isInReach || home.has(...INVERTER_FAULTS)) continue;
      if (hold !== 'excluded') period.soundHomes++;
      if (hold && state !== 'released') breach(`${home.id} is held, but ${state}`);
      if (hold) continue;
      // A home may be the only one that knows of a release.
      const mayBeReleased = released || !releases.isSurelyResumed;
      if (state === 'released' ? !mayBeReleased : released || state !== 'following')
        breach(`${home.id} is still ${state}`);
    }
  }

  return (nowMs) => {
    const { service } = node;
    if (node.line.isUp && period?.step !== service.step && period?.looks * world.lookMs === timeSteps.lengthMs)
      conclude(period);
    for (const other of coordinators.filter(({ isAlive }) => isAlive))
      for (const [id, { hold }] of other.service.policy.holds.entries) if (hold === 'excluded') everExcluded.add(id);
    if (node.isAlive) node.mostHomes = Math.max(node.mostHomes, service.homes ?? 0);
    if (!isSettled(node, world, nowMs)) {
      period = undefined;
      return;
    }
    if (period?.step !== service.step)
      period = {
        step: service.step,
        row: service.rows(0)[0],
        alarms: service.alarms(),
        mostHomes: node.mostHomes,
        looks: 0,
        known: [0, 0],
        guessed: [0, 0],
      };
    checkRoles();
    if (!service.coordinator.isStandingBy) addLook(nowMs);
  };
}

/** Whether the running step began two steps after the last fault began or ended, and coordinators are heard well. */
export function isSettled(node, { coordinators, timeSteps, changedAtMs }, nowMs) {
  const stepBeganMs = node.line.isUp && nowMs - (node.service.parts.clock.nowMs() % timeSteps.lengthMs);
  const isClear = ({ line }) => !line.isUp || line.clearSinceMs < nowMs;
  return stepBeganMs - changedAtMs >= 2 * timeSteps.lengthMs && coordinators.every(isClear);
}

/** An inverter that fails now and then may do so after any plan. */
const isErratic = ({ faults }) => INVERTER_FAULTS.some((kind) => faults.active(kind).some(({ share }) => share < 1));

/** What may be counted for a home now. */
function powersOf(home) {
  const { gridKw, storedKwh } = home.plant.state;
  // With no reading the gateway lets go, but cannot know what the inverter then does.
  if (home.has('inverter-silent')) return [gridKw, home.loadKw, 0];
  // A test command is short, and is not counted. Left to itself, the battery holds the meter at zero.
  if (['fault', 'conflict'].includes(home.state)) return [gridKw, 0];
  // The guard eases off in the last minute before full or empty, so that a crash cannot force the battery past either.
  const minuteKwh = home.maxKw / 60;
  if (home.isForced && storedKwh < minuteKwh) return [gridKw, home.loadKw - home.maxKw];
  if (home.isForced && storedKwh > home.settings.battery.capacityKwh - minuteKwh)
    return [gridKw, home.loadKw + home.maxKw];
  const { reason = '' } = home.isAlive ? home.gateway.status : {};
  const drawnKw = reason.includes('checking') ? [gridKw - TRIAL_KW, gridKw + TRIAL_KW] : [gridKw];
  // What is counted is the plan, and a correction departs from that on purpose.
  const plannedKw = /asks for (\S+) kW, corrected/.exec(reason)?.[1];
  return plannedKw === undefined ? drawnKw : [...drawnKw, home.loadKw + Number(plannedKw)];
}

function widen(range, powersKw) {
  range[0] += Math.min(...powersKw);
  range[1] += Math.max(...powersKw);
}
