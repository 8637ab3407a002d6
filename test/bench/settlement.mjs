// What each gateway's recorded steps cost a coordinator: on the disk, after each plan, and in an export.
import { mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { serve } from '../../dist/central/api/server.js';
import { Store } from '../../dist/central/store/store.js';
import { NO_LOG } from '../../dist/shared/process/log.js';
import { MemoryWiring } from '../../dist/sim/runtime/memory-wiring.js';
import { loadScenarioFile } from '../../dist/sim/scenario/scenario-file.js';
import { LiveFleet } from '../../dist/sim/studies/live-fleet.js';
import { show } from './support.mjs';

const FLEETS = [
  { gateways: 500, days: 1826 },
  { gateways: 10_000, days: 400 },
];

let seed = 1;
const random = () => {
  seed = (seed * 48_271) % 2_147_483_647;
  return seed / 2_147_483_647;
};
const normal = () => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());

/** Powers that share nothing between homes, so that compression gains little. */
function recordOf(id) {
  if (random() < 0.02) return { id, standing: 'silent', shardHomes: 0, plannedKw: null, movedKw: 0, measuredKw: null };
  const [plannedKw, movedKw] = [1.5 * normal(), 0.3 * normal()];
  const measuredKw = plannedKw + movedKw + 0.05 * normal();
  return { id, standing: 'available', shardHomes: 0, plannedKw, movedKw, measuredKw };
}

/** This thread's CPU time, as Linux counts it. */
const cpuMs = () => Number.parseInt(readFileSync('/proc/thread-self/schedstat', 'utf8'), 10) / 1e6;

async function timed(name, work) {
  const [wallMs, firstMs] = [performance.now(), cpuMs()];
  let [lastMs, longestMs] = [firstMs, 0];
  const turn = () => {
    const nowMs = cpuMs();
    [lastMs, longestMs] = [nowMs, Math.max(longestMs, nowMs - lastMs)];
  };
  const timer = setInterval(turn, 1);
  const bytes = await work();
  clearInterval(timer);
  turn();
  const times = [performance.now() - wallMs, lastMs - firstMs, longestMs].map((ms) => ms.toFixed(0));
  return [name, ...times, bytes ? (bytes / 1000).toFixed(0) : ''];
}

for (const { gateways, days } of FLEETS) {
  const stateDir = mkdtempSync(join(tmpdir(), 'evenkeel-bench-'));
  const source = loadScenarioFile(join(import.meta.dirname, '../../examples/street.yaml'));
  const config = { stateDir, http: { port: 0 }, history: { retentionDays: days + 1 } };
  const fleet = await LiveFleet.start(source, { wiring: new MemoryWiring(), log: NO_LOG, config });
  await fleet.compare(2, () => {});
  const { service } = fleet;
  const { store, step, timeline } = service;
  const { timeSteps } = service.settings;
  const { members } = service.coordinator.pool.roster;
  const models = [...members.values()];
  for (let n = members.size; n < gateways; n++)
    members.set(`home-${n}`, { ...models[n % models.length], id: `home-${n}` });

  const fileBytes = () => statSync(join(stateDir, 'coordinator.db')).size;
  const emptyBytes = fileBytes();
  const { homeSteps } = store;
  const packed = Array.from({ length: 16 }, (_, n) => {
    const timeMs = timeSteps.startMs(step - 3 - n);
    homeSteps.put({ timeMs, minutes: timeSteps.minutes, isSettled: true, records: [...members.keys()].map(recordOf) });
    return homeSteps.table.between(timeMs, timeMs + 1)[0];
  });
  for (let n = 3; n < days * timeSteps.perDay; n++) {
    const timeMs = timeSteps.startMs(step - n);
    store.putStep({ ...timeline.measured, timeMs });
    homeSteps.table.put({ ...packed[n % packed.length], timeMs });
    if (n % 1000 === 0) store.save();
  }
  if (!store.save()) throw new Error(store.problem);
  const grownBytes = fileBytes() - emptyBytes;
  console.log(`\n${(grownBytes / 1e6).toFixed(0)} MB, or ${(grownBytes / days / 1000).toFixed(0)} kB a day`);

  const site = await serve(service);
  const bytesAt = async (path) => {
    const response = await fetch(`${site.url}api/v1/${path}`, { headers: { authorization: `Bearer ${site.token}` } });
    if (!response.ok) throw new Error(await response.text());
    let bytes = 0;
    for await (const chunk of response.body) bytes += chunk.length;
    return bytes;
  };
  await bytesAt('status');
  const record = (n) => {
    service.settlement.record(step + n, service.gateways.list());
    store.save();
  };
  record(0);
  const rows = [await timed('recording and saving a step', () => record(1))];
  const since = (count) => `from=${new Date(timeSteps.startMs(step - count * timeSteps.perDay)).toISOString()}`;
  for (const [name, path] of [
    ['homes.csv, 31 days', `settlement/homes.csv?${since(31)}`],
    ['homes.csv, 31 days by day', `settlement/homes.csv?by=day&${since(31)}`],
    ['homes.csv, all', 'settlement/homes.csv'],
    ['tube.csv, all', 'settlement/tube.csv'],
    ['one gateway', 'gateways/home-77'],
    ['flexibility', 'flexibility'],
    ['a day', 'days/2026-01-15'],
    ['backup', 'backup'],
  ])
    rows.push(await timed(name, () => bytesAt(path)));
  await site.close();
  await fleet.stop();
  rows.push(await timed('opening the database', () => new Store(stateDir, fleet.clock).close()));
  show([`${gateways} gateways, ${days} days`, 'ms', 'CPU ms', 'longest turn, CPU ms', 'kB'], ...rows);
  rmSync(stateDir, { recursive: true });
}
