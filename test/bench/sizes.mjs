// Rounds against the size of the fleet, cold and warm, with the future known.
import { referenceOf } from '../../dist/central/optimiser/objective.js';
import { boundsOf } from '../../dist/central/tube/schedule.js';
import { largestDifference } from '../../dist/shared/numbers.js';
import { NO_LOG } from '../../dist/shared/process/log.js';
import { MemoryWiring } from '../../dist/sim/runtime/memory-wiring.js';
import { firstHorizonOf, meanNetKw, wholeRunOf } from '../../dist/sim/scenario/scenario.js';
import { parseScenario } from '../../dist/sim/scenario/scenario-file.js';
import { runClosedLoop } from '../../dist/sim/studies/closed-loop.js';
import { planFirstHorizon } from '../../dist/sim/studies/open-loop.js';
import { PlainAdmm } from './plain-admm.mjs';
import { median, STREET, show } from './support.mjs';

/** It stops by our own rule for control, once it also agrees with its coordinator to 1 W. */
function plainWarmRounds(scenario) {
  const { firstStep, steps, horizon, timeSteps, tube, preference } = scenario;
  const peer = new PlainAdmm(scenario);
  return Array.from({ length: steps }, (_, n) => {
    const netKw = meanNetKw(scenario, firstStep + n - horizon + 1, 2 * horizon - 1);
    const objective = {
      referenceKw: referenceOf(netKw, horizon),
      ...boundsOf(tube, timeSteps, firstStep + n, horizon),
    };
    const trail = [];
    for (let isStill = false; !isStill && trail.length < 100; ) {
      const { demandKw, residualKw } = peer.round(netKw.slice(horizon - 1), objective, preference);
      isStill =
        residualKw < 0.001 &&
        trail.length >= 2 &&
        trail.slice(-2).every((kw) => largestDifference(kw, demandKw) < 0.001);
      trail.push(demandKw);
    }
    peer.advance(timeSteps.hours);
    return trail.length;
  }).slice(1);
}

const rows = [];
for (const [homes, steps] of [
  [10, 49],
  [1000, 49],
  [100_000, 4],
]) {
  const source = parseScenario({ ...STREET, homes, steps });
  const first = firstHorizonOf(source);
  const { trail, demandKw, netKw, objective, kappa } = await planFirstHorizon(first);
  const cold = trail.findLastIndex((each) => largestDifference(each.demandKw, demandKw) > 0.001) + 2;
  const gapMet = trail.findIndex(({ gap, cost }) => gap < 0.01 + 0.01 * cost) + 1;
  const peer = new PlainAdmm(first);
  let plainCold = 1;
  while (plainCold < 300 && largestDifference(peer.round(netKw, objective, kappa).demandKw, demandKw) > 0.001)
    plainCold++;

  const whole = wholeRunOf(source);
  const run = await runClosedLoop(whole, { wiring: new MemoryWiring(), log: NO_LOG });
  rows.push([
    homes,
    cold,
    gapMet,
    plainCold,
    steps - 1,
    median(run.steps.slice(1).map(({ rounds }) => rounds)),
    median(plainWarmRounds(whole)),
  ]);
}
show(['homes', 'cold, to 1 W', 'to the gap', 'plain ADMM', 'warm steps', 'warm, median', 'plain ADMM'], ...rows);
