// The packaged gateway beside an empty Node process: memory, start, idle load and traffic. See docs/performance.md.
// It needs Linux, dpkg and a build, and socat for --parts: npm run build && node test/bench/gateway.mjs
import { cpus, loadavg } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { startBroker } from '../../dist/central/broker/embedded.js';
import { MS_PER_DAY } from '../../dist/shared/time/steps.js';
import { systemClock } from '../../dist/shared/time/system-clock.js';
import { checkUse, liveDays } from './gateway-days.mjs';
import { openHome } from './gateway-home.mjs';
import { EVENKEEL, folder, launch, nodeAt, ROOT, run } from './gateway-processes.mjs';
import { median, show } from './support.mjs';

const EMPTY = ['-e', 'console.error(`{"msg":"connected"}`); setInterval(() => {}, 1e6)'];
const PARTS = ['Home Assistant', 'metrics', 'serial'];
/** Each part alone, and a gateway that is started without the launcher. */
const VARIANTS = [...PARTS, 'no flags'].map((name) => [name]);
const STARTS = 9;

const { values } = parseArgs({
  options: {
    /** A Node binary; may be repeated. */
    node: { type: 'string', multiple: true, default: [process.execPath] },
    /** Adds a gateway with all optional parts on each Node, and `VARIANTS` on the last. */
    parts: { type: 'boolean', default: false },
    days: { type: 'string', default: '3' },
    'tick-seconds': { type: 'string', default: '30' },
    'idle-seconds': { type: 'string', default: '120' },
  },
});
const [days, tickSeconds, idleSeconds] = [values.days, values['tick-seconds'], values['idle-seconds']].map(Number);
const nodes = values.node.map(nodeAt);
const extrasOn = (node) => (values.parts ? [PARTS, ...(node === nodes.at(-1) ? VARIANTS : [])] : []);
const subjects = nodes
  .flatMap((node) => [[], ...extrasOn(node)].map((parts) => ({ node, parts })))
  .map((subject, n) => ({ ...subject, id: `home-${n + 1}` }));

/** Starts a program several times, and leaves the last running. */
async function startOften(name, words, env) {
  const starts = [];
  let subject;
  for (let n = 0; n < STARTS; n++) {
    await subject?.stop();
    const beganMs = performance.now();
    subject = launch(words, { env });
    await subject.logged('connected');
    starts.push({ wallMs: performance.now() - beganMs, cpuMs: subject.cpuMs() });
  }
  return { ...subject, name, start: ['wallMs', 'cpuMs'].map((key) => median(starts.map((start) => start[key]))) };
}

/** In real time, with nothing loaded into the gateway. */
async function atRest(command, brokerPort) {
  const running = [];
  for (const { id, node } of subjects.filter(({ parts }) => parts.length === 0)) {
    const { args } = await openHome({ id, seed: 1, brokerPort, clock: systemClock });
    running.push(await startOften(`${node.version} empty`, [node.path, ...EMPTY]));
    running.push(await startOften(`${node.version} gateway`, [command, ...args], node.env));
  }
  await sleep(2000);
  const beforeMs = running.map(({ cpuMs }) => cpuMs());
  await sleep(idleSeconds * 1000);
  show(
    ['', 'start, ms', 'processor in that, ms', 'at rest, % of a core', 'resident, MiB', 'not of a file', 'peak'],
    ...running.map(({ name, start, cpuMs, mebibytes }, n) => [
      name,
      ...start.map((ms) => ms.toFixed(0)),
      ((cpuMs() - beforeMs[n]) / idleSeconds / 10).toFixed(3),
      ...['VmRSS', 'RssAnon', 'VmHWM'].map((key) => mebibytes(key).toFixed(1)),
    ]),
  );
  await Promise.all(running.map(({ stop }) => stop()));
}

async function atWork(command, brokerPort) {
  const empties = new Map(nodes.map((node) => [node, launch([node.path, ...EMPTY])]));
  const { gateways, plans, rounds } = await liveDays(subjects, { command, brokerPort, days, tickSeconds });
  console.log(`${days} days, ${plans} plans of ${(rounds / plans).toFixed(1)} rounds, a tick of ${tickSeconds} s\n`);
  show(
    ['', 'empty, MiB', 'peak', 'ratio', 'not of a file, at the end', 'median of each day', 'processor, % of a core'],
    ...gateways.map(({ node, parts, mebibytes, daily, cpuMs }) => {
      const [empty, peak] = [empties.get(node).mebibytes('VmHWM'), mebibytes('VmHWM')];
      return [
        [node.version, ...parts].join(' + '),
        ...[empty.toFixed(1), peak.toFixed(1), (peak / empty).toFixed(2), mebibytes('RssAnon').toFixed(1)],
        daily.map((median) => median.toFixed(1)).join(' '),
        ((100 * cpuMs()) / (days * MS_PER_DAY)).toFixed(4),
      ];
    }),
  );
  const [{ link, seen, warnings }] = gateways;
  // A day has 23 hours with a link, and the figures are for 24.
  const megabytes = Object.entries(link.bytes).map(([key, bytes]) => [
    key,
    +((bytes / days / 1e6) * (24 / 23)).toFixed(2),
  ]);
  console.log('The first gateway:', {
    connections: link.connections,
    seen,
    warnings,
    'MB a day': Object.fromEntries(megabytes),
  });
  for (const gateway of gateways) checkUse(gateway, plans);
  if ([...empties.values()].some(({ mebibytes }) => mebibytes('VmRSS') < mebibytes('VmHWM') - 1))
    throw new Error('the system has taken pages away from an idle Node, so the figures are too low');
}

console.log(`${cpus().length} × ${cpus()[0].model}, load ${loadavg()[0]}\n`);
const build = [join(ROOT, 'deploy/build.mjs'), '--only', 'gateway', '--arch', run('dpkg', '--print-architecture')];
run('dpkg-deb', '--extract', run(process.execPath, ...build, '--no-compress', '--out', folder), 'root');
run(...EVENKEEL, 'enroll', 'init', '--host', '127.0.0.1', '--dir', 'authority');
run(...EVENKEEL, 'enroll', 'gateway', '--dir', 'authority', ...subjects.map(({ id }) => id));
const { port } = new URL((await startBroker(0, { bundle: join(folder, 'authority/bundles/broker.main') })).url);
const command = join(folder, 'root/usr/bin/evenkeel-gateway');
if (idleSeconds > 0) await atRest(command, Number(port));
if (days > 0) await atWork(command, Number(port));
process.exit(0);
