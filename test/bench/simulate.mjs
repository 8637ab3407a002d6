// How long `evenkeel simulate` takes. EVENKEEL_PEER may name the folder of another built release to compare with, and
// then the real homes run for a year. `node --expose-gc test/bench/simulate.mjs --days 28` makes that shorter.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { parse } from 'yaml';
import { NO_LOG } from '../../dist/shared/process/log.js';
import { MemoryWiring } from '../../dist/sim/runtime/memory-wiring.js';
import { wholeRunOf } from '../../dist/sim/scenario/scenario.js';
import { parseScenario } from '../../dist/sim/scenario/scenario-file.js';
import { runClosedLoop } from '../../dist/sim/studies/closed-loop.js';
import { heapBytes, material, STREET, show } from './support.mjs';

const TURN_MS = 200;
const TELL_USAGE = `data:text/javascript,import { writeSync } from 'node:fs';
  process.on('exit', () => writeSync(3, JSON.stringify(process.resourceUsage())));`;

const { values, positionals } = parseArgs({ options: { days: { type: 'string' } }, allowPositionals: true });
const parts = positionals.length > 0 ? positionals : ['year', 'minutes', 'fleets'];
const root = join(import.meta.dirname, '../..');
const peer = process.env.EVENKEEL_PEER;
const folder = mkdtempSync(join(tmpdir(), 'evenkeel-'));
process.on('exit', () => rmSync(folder, { recursive: true }));

/** One of the material's scenarios or, without it, generated homes. */
function scenarioOf(name, standIn) {
  const file = material(`scenarios/${name}.yaml`);
  if (!file) return { ...STREET, forecast: 'learned', ...standIn };
  const scenario = parse(readFileSync(file, 'utf8'));
  return { ...scenario, data: resolve(dirname(file), scenario.data) };
}

function start({ build, scenario }, index) {
  const file = join(folder, `${index}.yaml`);
  writeFileSync(file, JSON.stringify(scenario));
  const command = ['--import', TELL_USAGE, join(build, 'dist/cli/main.js'), 'simulate', file];
  const child = spawn(process.execPath, command, { stdio: ['ignore', 'ignore', 'inherit', 'pipe'] });
  const usage = Promise.all([child.stdio[3].toArray(), once(child, 'exit')]).then(([chunks, [code, signal]]) => {
    if (code !== 0) throw new Error(`simulate of ${build} ended with ${signal ?? code}`);
    const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(chunks.join(''));
    return { seconds: (userCPUTime + systemCPUTime) / 1e6, mebibytes: maxRSS / 1024 };
  });
  child.kill('SIGSTOP');
  return { child, usage };
}

/**
 * Runs the whole commands by turns, so that other work on the machine slows them alike. A longer run has more `turns`.
 * The first is the one that the others are compared with.
 */
async function compare(title, runs) {
  const started = runs.map(start);
  const isRunning = ({ child }) => child.exitCode === null && child.signalCode === null;
  while (started.some(isRunning)) {
    for (const [index, run] of started.entries()) {
      if (!isRunning(run)) continue;
      run.child.kill('SIGCONT');
      await sleep(TURN_MS * (runs[index].turns ?? 1));
      run.child.kill('SIGSTOP');
    }
  }
  const usages = await Promise.all(started.map(({ usage }) => usage));
  show(
    [title, 'CPU s', 'ratio', 'peak MiB'],
    ...usages.map(({ seconds, mebibytes }, index) => [
      runs[index].name,
      seconds.toFixed(1),
      (seconds / usages[0].seconds).toFixed(2),
      mebibytes.toFixed(0),
    ]),
  );
}

if (parts.includes('year')) {
  const days = Number(values.days ?? (peer ? 365 : 14));
  const year = { start: '2010-07-01T00:00+10:00', steps: 48 * days, tube: [{ lowerKw: -0.3, upperKw: 1.2 }] };
  const scenario = { ...scenarioOf('winter', { homes: 53 }), ...year };
  await compare(`53 homes, ${days} days`, [
    ...(peer ? [{ name: 'the peer', build: peer, scenario: { ...scenario, detail: undefined } }] : []),
    { name: 'this build', build: root, scenario: { ...scenario, detail: false }, turns: 1.5 },
  ]);
}

if (parts.includes('minutes')) {
  const scenario = scenarioOf('flats', { homes: 24, steps: 528 });
  await compare('24 homes, 11 days', [
    { name: 'half-hour means', build: root, scenario: { ...scenario, detail: false } },
    { name: 'minutes', build: root, scenario: { ...scenario, detail: true }, turns: 3 },
    ...(peer ? [{ name: 'half-hour means, the peer', build: peer, scenario: { ...scenario, detail: undefined } }] : []),
  ]);
}

async function fleetRowOf(homes, steps) {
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
  return [
    homes,
    steps,
    ((1000 * (performance.now() - startMs - measuringMs)) / (homes * steps)).toFixed(0),
    (bytes / homes / 1000).toFixed(0),
  ];
}

if (parts.includes('fleets')) {
  // The first run only warms up.
  await fleetRowOf(100, 96);
  const rows = [];
  for (const [homes, steps] of [
    [100, 96],
    [100, 960],
    [1000, 96],
    [10_000, 24],
  ])
    rows.push(await fleetRowOf(homes, steps));
  show(['homes', 'steps', 'µs per home and step', 'kB per home'], ...rows);
}
