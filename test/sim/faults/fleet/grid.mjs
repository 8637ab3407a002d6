import { Session } from '../../../../dist/central/openadr/session.js';
import { START_MS } from './scenario.mjs';

/** Nothing is sent there: `serveGridLimits` answers in place of the client's HTTP calls. */
export const GRID_URL = 'http://127.0.0.1/simulated';
/** The wait for the next poll, which is longer after failures, and a minute until it is saved. */
const LEARNED_WITHIN_MS = { usually: 130_000, afterOutage: 370_000 };

const timeMsOf = (seconds) => START_MS + 1000 * seconds;

export function serveGridLimits({ gridLimits }, { clock, faultsOn }) {
  const events = gridLimits.map(({ from, until, side, kw }, n) => ({
    id: `limit-${n}`,
    programID: 'feeder',
    intervalPeriod: { start: new Date(timeMsOf(from)).toISOString(), duration: `PT${until - from}S` },
    intervals: [{ id: 0, payloads: [{ type: `${side.toUpperCase()}_CAPACITY_LIMIT`, values: [kw] }] }],
  }));
  const server = faultsOn('grid');
  Session.prototype.call = async ({ pathname }) => {
    if (server.active('server-down').length > 0) throw new Error('connection refused');
    const published = events.filter((_, n) => timeMsOf(gridLimits[n].published) <= clock.nowMs());
    return { status: 200, bytes: 1000, json: pathname.endsWith('events') ? published : [{ id: 'feeder' }] };
  };
}

/**
 * The tube never exceeds the grid's: neither the one that the API shows ahead, nor the one that a plan was given. A
 * limit counts once a coordinator has had the time to fetch it, and then for as long as that keeps its state.
 */
export function watchTube(node, { gridLimits, gridPer }, world) {
  const { timeSteps, breach } = world;
  const server = world.faultsOn('grid');
  const known = new Map();
  let [reachableSinceMs, waitMs, seen] = [Infinity, LEARNED_WITHIN_MS.usually, ''];

  const check = (what, firstStep, bounds, homes) => {
    for (const [{ from, until, side, kw }, incarnation] of known) {
      if (incarnation !== node.incarnation || (gridPer === 'fleet' && !homes)) continue;
      const limitKw = kw / (gridPer === 'fleet' ? homes : 1) + 1e-9;
      bounds.forEach(({ lowerKw, upperKw }, n) => {
        const startMs = timeSteps.startMs(firstStep + n);
        if (startMs >= timeMsOf(until) || startMs + timeSteps.lengthMs <= timeMsOf(from)) return;
        const outmostKw = side === 'import' ? Math.max(lowerKw, upperKw) : -Math.min(lowerKw, upperKw);
        if (outmostKw > limitKw) breach(`${node.id}: ${what} exceeds the grid's limit on ${side}`);
      });
    }
  };

  let plan;
  return (nowMs) => {
    const isServerDown = server.active('server-down').length > 0;
    if (isServerDown) waitMs = LEARNED_WITHIN_MS.afterOutage;
    // By a clock that is ahead, a new limit may be over already.
    const isAhead = node.faults.active('clock-jump').some(({ seconds }) => seconds > 0);
    reachableSinceMs = node.isAlive && !isServerDown && !isAhead ? Math.min(reachableSinceMs, nowMs) : Infinity;
    if (!node.isAlive) return;
    const { service } = node;
    if (service.outcome && service.outcome !== plan) {
      plan = service.outcome;
      const { lowerKw, upperKw } = plan.objective;
      const bounds = Array.from(lowerKw, (kw, n) => ({ lowerKw: kw, upperKw: upperKw[n] }));
      check("a plan's tube", plan.step, bounds, plan.homes);
    }
    for (const limit of gridLimits) {
      if (nowMs - Math.max(reachableSinceMs, timeMsOf(limit.published)) >= waitMs) known.set(limit, node.incarnation);
    }
    const revision = [known.size, service.step, service.plans, service.policy.revision, reachableSinceMs].join();
    if (known.size > 0 && revision !== seen) check('the tube', service.step + 1, service.tubeAhead(), service.homes);
    seen = revision;
  };
}
