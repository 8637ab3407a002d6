import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { NO_LOG } from '../../dist/shared/process/log.js';
import { MemoryWiring } from '../../dist/sim/runtime/memory-wiring.js';
import { wholeRunOf } from '../../dist/sim/scenario/scenario.js';
import { parseScenario } from '../../dist/sim/scenario/scenario-file.js';
import { runClosedLoop } from '../../dist/sim/studies/closed-loop.js';
import { heapBytes, material, STREET, show } from './support.mjs';

const root = join(import.meta.dirname, '../..');
const folder = mkdtempSync(join(tmpdir(), 'evenkeel-'));
const scenario = material('scenarios/winter.yaml') ?? join(root, 'examples/street.yaml');
const flags = ['--cpu-prof', '--cpu-prof-dir', folder, '--cpu-prof-name', 'profile'];
execFileSync(process.execPath, [...flags, join(root, 'dist/cli/main.js'), 'simulate', scenario, '--json'], {
  maxBuffer: 1e8,
});
const { nodes, startTime, endTime } = JSON.parse(readFileSync(join(folder, 'profile'), 'utf8'));
rmSync(folder, { recursive: true });
const samples = (wanted) => nodes.filter(wanted).reduce((sum, { hitCount }) => sum + hitCount, 0);
const share = samples(({ callFrame }) => callFrame.url.includes('/device/solver/')) / samples(() => true);
console.log(
  `the whole command, profiled: ${((endTime - startTime) / 1e6).toFixed(1)} s, ${(100 * share).toFixed(0)} % of it in the solver\n`,
);

const rows = [];
for (const [homes, steps] of [
  [100, 96],
  [100, 96],
  [100, 960],
  [1000, 96],
  [10_000, 24],
]) {
  const before = heapBytes();
  let [bytes, measuringMs] = [0, 0];
  const onProgress = (done) => {
    if (done < steps) return;
    measuringMs = -performance.now();
    bytes = heapBytes() - before;
    measuringMs += performance.now();
  };
  const whole = wholeRunOf(parseScenario({ ...STREET, homes, steps }));
  const startMs = performance.now();
  await runClosedLoop(whole, { wiring: new MemoryWiring(), log: NO_LOG, onProgress });
  rows.push([
    homes,
    steps,
    ((1000 * (performance.now() - startMs - measuringMs)) / (homes * steps)).toFixed(0),
    (bytes / homes / 1000).toFixed(0),
  ]);
}
// The first run only warms up.
show(['homes', 'steps', 'µs per home and step', 'kB per home'], ...rows.slice(1));
