// Share and peak of the learned forecast, month by month, through the real closed loop.
// Usage: node test/bench/months.mjs SCENARIO ZONE [YYYY-MM ...]
// The scenario gives the data, the batteries, kappa, and in its first tube entry the bounds for every month.
import { dirname, resolve } from 'node:path';
import { scoreOf } from '../../dist/central/optimiser/objective.js';
import { HomeSolver } from '../../dist/device/planning/solver/home-solver.js';
import { createPlan, createProblem } from '../../dist/device/planning/solver/problem.js';
import { clamp } from '../../dist/shared/numbers.js';
import { NO_LOG } from '../../dist/shared/process/log.js';
import { TimeZone } from '../../dist/shared/time/time-zone.js';
import { MemoryWiring } from '../../dist/sim/runtime/memory-wiring.js';
import { NetTable } from '../../dist/sim/scenario/net-table.js';
import { wholeRunOf } from '../../dist/sim/scenario/scenario.js';
import { loadScenarioFile } from '../../dist/sim/scenario/scenario-file.js';
import { runClosedLoop } from '../../dist/sim/studies/closed-loop.js';

const [file, timezone, ...chosen] = process.argv.slice(2);
if (!timezone) {
  console.error('usage: node test/bench/months.mjs SCENARIO ZONE [YYYY-MM ...]');
  process.exit(2);
}
const source = loadScenarioFile(file);
const zone = TimeZone.named(timezone);

/** The whole months that the data covers. */
function* months() {
  const { first, last } = new NetTable(resolve(dirname(file), source.data), { timezone }).spanMs;
  const date = new Date(zone.localMs(first));
  const stepMs = source.stepMinutes * 60_000;
  for (let month = date.getUTCMonth(); ; month++) {
    const [from, to] = [month, month + 1].map((index) => Date.UTC(date.getUTCFullYear(), index));
    const [fromMs, toMs] = [zone.instantOf(from), zone.instantOf(to)];
    if (toMs > last + stepMs) return;
    if (fromMs >= first)
      yield { name: new Date(from).toISOString().slice(0, 7), fromMs, steps: (toMs - fromMs) / stepMs };
  }
}

/**
 * The month as one problem with the future known, and all batteries pooled into one. The pool can do whatever the
 * fleet can, so no controller beats its cost, and a share measured against it errs low.
 */
function hindsightKw({ homes, timeSteps }, { objective, kappa, withoutBatteries }) {
  const batteries = homes.map(({ battery, initialKwh }) => ({ ...battery, initialKwh }));
  const mean = (key) => batteries.reduce((sum, battery) => sum + battery[key], 0) / homes.length;
  const pool = {
    capacityKwh: mean('capacityKwh'),
    maxChargeKw: mean('maxChargeKw'),
    maxDischargeKw: mean('maxDischargeKw'),
  };
  for (const key of ['retention', 'chargeEfficiency', 'dischargeEfficiency']) {
    pool[key] = batteries[0][key];
    if (batteries.some((battery) => battery[key] !== pool[key])) throw new Error(`the batteries differ in ${key}`);
  }
  const netKw = withoutBatteries.demandKw;
  const problem = { ...createProblem(netKw.length, pool, timeSteps.hours), initialKwh: mean('initialKwh') };
  const [solver, plan] = [new HomeSolver(netKw.length), createPlan(netKw.length)];
  problem.curvature.fill(1);
  // The distance to the tube is the distance to its nearest point, so demand and that point are found in turn.
  let demandKw = netKw;
  for (let pass = 0; pass < 200; pass++) {
    demandKw.forEach((kw, n) => {
      const nearestKw = clamp(kw, objective.lowerKw[n], objective.upperKw[n]);
      problem.price[n] = netKw[n] - kappa * objective.referenceKw[n] - (1 - kappa) * nearestKw;
    });
    solver.solve(problem, plan);
    demandKw = netKw.map((kw, n) => kw + plan.powerKw[n]);
  }
  return demandKw;
}

console.log('| month | share | share, self-consuming | peak kW | peak, no batteries | peak, hindsight |');
console.log('|---|---|---|---|---|---|');
for (const { name, fromMs, steps } of months()) {
  if (chosen.length > 0 && !chosen.includes(name)) continue;
  const start = { timeMs: fromMs, offsetMinutes: zone.offsetMinutes(fromMs) };
  const tube = source.tube.slice(0, 1).map((entry) => ({ ...entry, fromMs }));
  const scenario = wholeRunOf({ ...source, start, steps, tube, timezone, forecast: 'learned' });
  const run = await runClosedLoop(scenario, { wiring: new MemoryWiring(), log: NO_LOG });
  const bestKw = hindsightKw(scenario, run);
  const [idle, best] = [run.withoutBatteries, scoreOf(bestKw, run.objective, run.kappa)];
  const shares = [run.coordinated, run.selfConsumption].map(({ cost }) => (idle.cost - cost) / (idle.cost - best.cost));
  const peaksKw = [run.coordinated.peakKw, idle.peakKw, Math.max(...bestKw)];
  const cells = [name, ...shares.map((share) => share.toFixed(3)), ...peaksKw.map((kw) => kw.toFixed(2))];
  console.log(`| ${cells.join(' | ')} |`);
}
