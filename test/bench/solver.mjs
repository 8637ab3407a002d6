import { Session } from 'node:inspector/promises';
import { HomeSolver } from '../../dist/device/planning/solver/home-solver.js';
import { createPlan, createProblem } from '../../dist/device/planning/solver/problem.js';
import { TimeSteps } from '../../dist/shared/time/steps.js';
import { generatedHome } from '../../dist/sim/home/generated-home.js';
import { highs, homeProblemText } from '../support/highs.mjs';
import { FIVE_BATTERIES, median, show } from './support.mjs';

const PROBLEMS = 200;
const solver = new HomeSolver(576);

/** Each home's battery is asked to cancel the swings of its own load. */
function problemsOf(horizon, stepMinutes) {
  const timeSteps = new TimeSteps(stepMinutes);
  return Array.from({ length: PROBLEMS }, (_, index) => {
    const home = generatedHome({ seed: 1, latitudeDegrees: 35, utcOffsetMinutes: 0 }, index, timeSteps);
    const problem = createProblem(horizon, { ...FIVE_BATTERIES[index % 5] }, timeSteps.hours);
    problem.initialKwh = problem.battery.capacityKwh * ((index % 7) / 6.5);
    problem.curvature.fill(1);
    for (let n = 0; n < horizon; n++)
      problem.price[n] = 2 * (home.netKw(Math.round(timeSteps.perDay * (20_500 + index)) + n) - 0.4);
    return problem;
  });
}

function solveAll(problems, plan, repeats) {
  for (let repeat = 0; repeat < repeats; repeat++)
    for (let index = 0; index < problems.length; index++) solver.solve(problems[index], plan);
}

function oursMicroseconds(problems) {
  const plan = createPlan(problems[0].price.length);
  solveAll(problems, plan, 20);
  const times = Array.from({ length: 31 }, () => {
    const startMs = performance.now();
    solveAll(problems, plan, 3);
    return (1000 * (performance.now() - startMs)) / (3 * problems.length);
  });
  return median(times);
}

async function allocatedBytesPerSolve(problems) {
  const session = new Session();
  session.connect();
  const all = { includeObjectsCollectedByMinorGC: true, includeObjectsCollectedByMajorGC: true };
  const plan = createPlan(48);
  solveAll(problems, plan, 200);
  await session.post('HeapProfiler.startSampling', { samplingInterval: 256, ...all });
  solveAll(problems, plan, 200);
  const { profile } = await session.post('HeapProfiler.stopSampling');
  session.disconnect();
  const bytesIn = ({ callFrame, selfSize, children }, isInside) => {
    const counts = isInside || callFrame.functionName === 'solveAll';
    return children.reduce((sum, child) => sum + bytesIn(child, counts), counts ? selfSize : 0);
  };
  return bytesIn(profile.head, false) / (200 * problems.length);
}

const problems = problemsOf(48, 30);
const bytesPerSolve = await allocatedBytesPerSolve(problems);
const ours = oursMicroseconds(problems);
const options = { output_flag: false, qp_iteration_limit: 20_000 };
const timeOf = (work) => {
  const startMs = performance.now();
  work();
  return 1000 * (performance.now() - startMs);
};
const texts = problems.map(homeProblemText);
for (const text of texts.slice(0, 50)) highs.solve(text, options);
const fromText = median(texts.map((text) => timeOf(() => highs.solve(text, options))));
const loaded = median(
  texts.map((data) =>
    highs.withModel({ format: 'lp', data }, (model) => {
      model.options.set(options);
      return timeOf(() => model.run());
    }),
  ),
);
show(
  ['one projection, 48 steps', 'µs', 'ratio'],
  ['Evenkeel', ours.toFixed(1), 1],
  ['highs.solve', fromText.toFixed(0), (fromText / ours).toFixed(0)],
  ['highs, model already loaded', loaded.toFixed(0), (loaded / ours).toFixed(0)],
);

console.log(`allocated in the solver: ${bytesPerSolve.toFixed(1)} bytes a solve\n`);

const rows = [
  [48, 30],
  [96, 30],
  [288, 30],
  [576, 30],
  [288, 5],
  [576, 5],
].map(([horizon, stepMinutes]) => [horizon, stepMinutes, oursMicroseconds(problemsOf(horizon, stepMinutes))]);
const perStep = ([horizon, , microseconds]) => microseconds / horizon;
show(
  ['steps', 'minutes', 'µs', 'per step, against 48'],
  ...rows.map((row) => [row[0], row[1], row[2].toFixed(1), (perStep(row) / perStep(rows[0])).toFixed(2)]),
);
