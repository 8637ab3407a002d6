// The packaged gateway beside an empty Node process: memory, start, idle load and traffic. See docs/performance.md.
// It needs Linux, dpkg and a build: npm run build && node test/bench/gateway.mjs
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { cpus, loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { startBroker } from '../../dist/central/broker/embedded.js';
import { meteredLink } from './metered-link.mjs';

const ROOT = join(import.meta.dirname, '../..');
const EVENKEEL = [process.execPath, join(ROOT, 'dist/cli/main.js')];
const EMPTY = [process.execPath, '-e', 'console.error(`{"msg":"connected"}`); setInterval(() => {}, 1e6)'];
const [MINUTE_MS, HOUR_MS, DAY_MS] = [60_000, 3_600_000, 86_400_000];
const STEP_MS = 30 * MINUTE_MS;
/** The gateway and its inverter are never further apart in time than this. */
const SLICE_MS = MINUTE_MS;
const FROM_MS = Date.parse('2027-03-01T00:00Z');
const DEADLINE_MS = 2000;
const STARTS = 9;

const { values } = parseArgs({
  options: {
    days: { type: 'string', default: '30' },
    homes: { type: 'string', default: '5' },
    'tick-seconds': { type: 'string', default: '5' },
    'idle-seconds': { type: 'string', default: '120' },
  },
});
const [days, homes, idleSeconds] = [values.days, values.homes, values['idle-seconds']].map(Number);
const tickSeconds = Number(values['tick-seconds']);
const folder = mkdtempSync(join(tmpdir(), 'evenkeel-bench-'));
const children = new Set();
process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const run = (...words) => execFileSync(words[0], words.slice(1), { cwd: folder, encoding: 'utf8' }).trim();
const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
const bundleOf = (name) => join(folder, 'authority/bundles', name);

function launch(words, { skipsTime = false } = {}) {
  const env = { PATH: process.env.PATH, TZ: 'UTC', SKIP_TIME_FROM_MS: FROM_MS };
  if (skipsTime) env.NODE_OPTIONS = `--require ${JSON.stringify(join(import.meta.dirname, 'skip-time.cjs'))}`;
  const stdio = ['ignore', 'ignore', 'pipe', ...(skipsTime ? ['ipc'] : [])];
  const child = spawn(words[0], words.slice(1), { cwd: folder, env, stdio });
  const log = createInterface(child.stderr);
  let lastLine;
  log.on('line', (line) => {
    lastLine = line;
    if (line.startsWith('{')) log.emit('entry', JSON.parse(line));
  });
  children.add(child);
  child.once('close', () => {
    if (children.has(child)) throw new Error(`${words.join(' ')} ended: ${lastLine}`);
  });
  const proc = (name) => readFileSync(`/proc/${child.pid}/${name}`, 'utf8');
  return {
    log,
    logged: (text) => new Promise((resolve) => log.on('entry', (entry) => entry.msg.includes(text) && resolve(entry))),
    advance: (instantMs) => new Promise((resolve) => child.once('message', resolve).send(instantMs)),
    mebibytes: (key) => Number(new RegExp(`${key}:\\s*(\\d+)`).exec(proc('status'))[1]) / 1024,
    cpuMs: () =>
      readdirSync(`/proc/${child.pid}/task`).reduce(
        (sum, id) => sum + Number.parseInt(proc(`task/${id}/schedstat`), 10) / 1e6,
        0,
      ),
    stop() {
      children.delete(child);
      child.kill('SIGKILL');
      return once(child, 'close');
    },
  };
}

function configOf(name, config) {
  const file = join(mkdtempSync(join(folder, `${name}-`)), 'config.yaml');
  writeFileSync(file, JSON.stringify(config));
  return ['--config', file];
}

function gatewayArgs(n, brokerPort, rest) {
  const id = `home-${n}`;
  const credentials = join(bundleOf(`default.gateway.${id}`), 'credentials.pem');
  const broker = { url: `mqtts://127.0.0.1:${brokerPort}`, credentials };
  const capacityKwh = [10, 5, 13.5, 7][(n - 1) % 4];
  const battery = { capacityKwh, maxChargeKw: capacityKwh / 2, maxDischargeKw: capacityKwh / 2 };
  return ['gateway', ...configOf(id, { id, broker, battery, ...rest })];
}

async function startInverter(options) {
  const inverter = launch([...EVENKEEL, 'inverter-sim', '--port', '0'], options);
  const { port } = await inverter.logged('serving');
  return { ...inverter, config: { inverter: { host: '127.0.0.1', port } } };
}

/** In real time, with nothing loaded into the gateway. */
async function startAndIdle(words) {
  const starts = [];
  let subject;
  for (let n = 0; n < STARTS; n++) {
    await subject?.stop();
    const beganMs = performance.now();
    subject = launch(words);
    await subject.logged('connected');
    starts.push({ wallMs: performance.now() - beganMs, cpuMs: subject.cpuMs() });
  }
  await sleep(2000);
  return {
    'start until connected, ms': median(starts.map(({ wallMs }) => wallMs)).toFixed(0),
    'processor time in that, ms': median(starts.map(({ cpuMs }) => cpuMs)).toFixed(0),
    async idle() {
      const beforeMs = subject.cpuMs();
      await sleep(idleSeconds * 1000);
      const figures = {
        'idle, % of a core': ((subject.cpuMs() - beforeMs) / idleSeconds / 10).toFixed(3),
        'resident, MiB': subject.mebibytes('VmRSS').toFixed(1),
        'of that not backed by a file, MiB': subject.mebibytes('RssAnon').toFixed(1),
        'peak resident, MiB': subject.mebibytes('VmHWM').toFixed(1),
      };
      await subject.stop();
      return figures;
    },
  };
}

async function atRest(command, brokerPort) {
  const inverter = await startInverter();
  const subjects = {
    'empty Node': await startAndIdle(EMPTY),
    gateway: await startAndIdle([command, ...gatewayArgs(1, brokerPort, inverter.config)]),
  };
  const rows = Object.entries(subjects).map(async ([name, { idle, ...start }]) => [
    name,
    { ...start, ...(await idle()) },
  ]);
  console.log(Object.fromEntries(await Promise.all(rows)));
  await inverter.stop();
}

/** Every part is its real command in a process of its own. The link is cut every six hours, and down for one a day. */
async function month(command, brokerPort) {
  const options = { skipsTime: true };
  const link = await meteredLink(brokerPort);
  const inverter = await startInverter(options);
  const credentials = join(bundleOf('default.coordinator.main'), 'credentials.pem');
  const broker = { url: `mqtts://127.0.0.1:${brokerPort}`, credentials };
  const objective = { horizon: 48, kappa: 0.5, tube: [{ lowerKw: 0.2, upperKw: 0.8 }] };
  const coordinator = launch(
    [...EVENKEEL, 'coordinator', ...configOf('coordinator', { ...objective, broker, http: { port: 0 } })],
    options,
  );
  const gateway = launch(
    [command, ...gatewayArgs(1, link.port, { ...inverter.config, control: { tickSeconds, leaseSeconds: 180 } })],
    options,
  );
  const control = { tickSeconds: 60, leaseSeconds: 600 };
  const others = Array.from({ length: homes - 1 }, (_, n) =>
    launch(
      [command, ...gatewayArgs(n + 2, brokerPort, { inverter: { link: 'simulated', seed: n + 2 }, control })],
      options,
    ),
  );
  await Promise.all([coordinator, gateway, ...others].map((part) => part.logged('connected')));

  const seen = { plans: 0, rounds: 0, followed: 0, isPlanning: false };
  coordinator.log.on('entry', ({ msg, rounds }) => {
    if (/^committed|no plan/.test(msg)) seen.isPlanning = false;
    if (!msg.startsWith('committed')) return;
    seen.plans++;
    seen.rounds += rounds;
  });
  const warnings = {};
  gateway.log.on('entry', ({ level, msg, state }) => {
    if (state === 'following') seen.followed++;
    if (level !== 'info') warnings[msg] = (warnings[msg] ?? 0) + 1;
  });

  const dailyMebibytes = [];
  let samples = [];
  for (let passedMs = SLICE_MS; passedMs <= days * DAY_MS; passedMs += SLICE_MS) {
    const nowMs = FROM_MS + passedMs;
    await inverter.advance(nowMs);
    await gateway.advance(nowMs);
    await Promise.all(others.map((part) => part.advance(nowMs)));
    // The coordinator's polls fall between plans.
    if (passedMs % STEP_MS !== STEP_MS - MINUTE_MS) await coordinator.advance(nowMs);
    else {
      seen.isPlanning = true;
      await coordinator.advance(nowMs + 100);
      // It waits out a whole deadline for offers, and three for a gateway that is gone.
      for (let waits = 1; waits <= (link.isDown ? 3 : 1); waits++) {
        await sleep(30);
        await coordinator.advance(nowMs + waits * (DEADLINE_MS + 200));
      }
      for (const untilMs = performance.now() + MINUTE_MS; seen.isPlanning; await sleep(5)) {
        if (performance.now() > untilMs) throw new Error('the coordinator did not finish a plan');
        await coordinator.advance(nowMs);
      }
      samples.push(gateway.mebibytes('VmRSS'));
    }
    if (passedMs % (6 * HOUR_MS) === 0 || link.isDown)
      link.isDown = passedMs % DAY_MS >= 12 * HOUR_MS && passedMs % DAY_MS < 13 * HOUR_MS;
    if (passedMs % (6 * HOUR_MS) === 0) link.cut();
    if (passedMs % DAY_MS === 0) {
      dailyMebibytes.push(median(samples).toFixed(1));
      samples = [];
      process.stderr.write(`day ${passedMs / DAY_MS}: ${dailyMebibytes.at(-1)} MiB\n`);
    }
  }

  // A day has 23 hours with a link, and the figure is for 24.
  const daily = (bytes) => ((bytes / days / 1e6) * (24 / 23)).toFixed(2);
  const { down, up, pings, tcp } = link.bytes;
  console.log({
    [`${days} days with ${homes} homes`]: {
      plans: seen.plans,
      'rounds a plan': (seen.rounds / seen.plans).toFixed(1),
      'steps that the gateway followed': seen.followed,
      connections: link.connections,
      warnings,
      'median resident on each day, MiB': dailyMebibytes.join(' '),
      'peak resident, MiB': gateway.mebibytes('VmHWM').toFixed(1),
      'processor time, % of a core': ((100 * gateway.cpuMs()) / (days * DAY_MS)).toFixed(3),
      'MB a day': daily(down + up + pings + tcp),
      'of that': { down: daily(down), up: daily(up), pings: daily(pings), 'TCP/IP': daily(tcp) },
    },
  });
  if (seen.followed < 0.9 * seen.plans) throw new Error('the gateway did not take part, so the figures are void');
}

console.log(`Node ${process.version} on ${cpus().length} × ${cpus()[0].model}, load ${loadavg()[0]}`);
const build = [join(ROOT, 'deploy/build.mjs'), '--only', 'gateway', '--arch', run('dpkg', '--print-architecture')];
run('dpkg-deb', '--extract', run(process.execPath, ...build, '--out', folder), 'root');
run(...EVENKEEL, 'enroll', 'init', '--host', '127.0.0.1', '--dir', 'authority');
run(
  ...EVENKEEL,
  'enroll',
  'gateway',
  '--dir',
  'authority',
  ...Array.from({ length: homes }, (_, n) => `home-${n + 1}`),
);
const { port } = new URL((await startBroker(0, { bundle: bundleOf('broker.main') })).url);
const command = join(folder, 'root/usr/bin/evenkeel-gateway');
if (idleSeconds > 0) await atRest(command, Number(port));
if (days > 0) await month(command, Number(port));
process.exit(0);
