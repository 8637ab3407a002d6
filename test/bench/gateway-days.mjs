// Days in the life of some packaged gateways, for gateway.mjs. They form one fleet, and skip the time between ticks.
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Aedes } from 'aedes';
import { startBroker } from '../../dist/central/broker/embedded.js';
import { MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../../dist/shared/time/steps.js';
import { openHome } from './gateway-home.mjs';
import { configIn, credentialsOf, EVENKEEL, FROM_MS, folder, launch } from './gateway-processes.mjs';
import { meteredLink } from './metered-link.mjs';
import { median } from './support.mjs';

const STEP_MS = 30 * MS_PER_MINUTE;
/** A gateway and its inverter are never further apart in time than this. */
const SLICE_MS = MS_PER_MINUTE;
const DEADLINE_MS = 2000;

const count = (counts, key) => {
  counts[key] = (counts[key] ?? 0) + 1;
};

/** Counts for each gateway the messages on its own topics, at any broker in this process. */
function watchBrokers(subjects) {
  const { publish } = Aedes.prototype;
  Aedes.prototype.publish = function (packet, ...rest) {
    const { topic, payload } = packet;
    const [, , direction, id, leaf] = topic.split('/');
    const subject = subjects.find((one) => one.id === id);
    if (subject) count(subject.seen, direction === 'home' ? `home/${leaf}` : JSON.parse(payload).type);
    return publish.call(this, packet, ...rest);
  };
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Each home has a feeder of its own, whose limit is low enough to bind. */
async function startCoordinator(subjects, brokerPort) {
  const port = await freePort();
  const config = {
    ...{ horizon: 48, kappa: 0.5, householdWeight: 1, tube: [{ lowerKw: 0.2, upperKw: 0.8 }] },
    feeders: subjects.map(({ id }) => ({ name: `to-${id}`, gateways: [id], upperKw: 1.5, lowerKw: -1.5 })),
    broker: { url: `mqtts://127.0.0.1:${brokerPort}`, credentials: credentialsOf('coordinator.main') },
    http: { port },
  };
  const args = configIn(mkdtempSync(join(folder, 'coordinator-')), config);
  const coordinator = launch([...EVENKEEL, 'coordinator', ...args], { skipsTime: true });
  const seen = { plans: 0, rounds: 0 };
  let isPlanning = false;
  coordinator.log.on('entry', ({ msg, rounds }) => {
    if (/^committed|no plan/.test(msg)) isPlanning = false;
    if (msg.startsWith('committed')) [seen.plans, seen.rounds] = [seen.plans + 1, seen.rounds + rounds];
  });
  await coordinator.logged('connected');
  return {
    ...coordinator,
    seen,
    askForDetails: (id) => fetch(`http://127.0.0.1:${port}/api/v1/gateways/${id}?waitSeconds=1`).catch(() => {}),
    async plan(nowMs, areGatewaysGone) {
      isPlanning = true;
      await coordinator.advance(nowMs + 100);
      // It waits out a whole deadline for offers, and three for a gateway that is gone.
      for (let waits = 1; waits <= (areGatewaysGone ? 3 : 1); waits++) {
        await sleep(30 * subjects.length);
        await coordinator.advance(nowMs + waits * (DEADLINE_MS + 200));
      }
      for (const untilMs = performance.now() + MS_PER_MINUTE; isPlanning; await sleep(5)) {
        if (performance.now() > untilMs) throw new Error('the coordinator did not finish a plan');
        await coordinator.advance(nowMs);
      }
    },
  };
}

async function startGateway(subject, seed, { command, brokerPort, homeBroker, clock, tickSeconds }) {
  const { id, node, parts } = subject;
  const link = await meteredLink(brokerPort);
  const metricsPort = parts.includes('metrics') && (await freePort());
  const more = {
    control: { tickSeconds, leaseSeconds: 180 },
    ...(parts.includes('Home Assistant') && { homeBroker: { url: homeBroker.url }, homeAssistant: {} }),
    ...(metricsPort && { metrics: { port: metricsPort } }),
  };
  const home = await openHome({ id, seed, brokerPort: link.port, clock, isSerial: parts.includes('serial'), more });
  const main = join(command, '../../lib/evenkeel-gateway/lib/main.mjs');
  const words = parts.includes('no flags') ? [node.path, main] : [command];
  const gateway = launch([...words, ...home.args], { skipsTime: true, env: node.env });
  const result = { ...subject, ...home, ...gateway, link, seen: {}, warnings: {}, samples: [], daily: [] };
  gateway.log.on('entry', ({ level, msg, state }) => {
    if (state === 'following') count(result.seen, 'following');
    if (level !== 'info') count(result.warnings, msg.replace(/[\d.]+/g, 'N'));
  });
  result.scrape = async () => {
    if (!metricsPort) return;
    const text = await (await fetch(`http://127.0.0.1:${metricsPort}/metrics`)).text();
    if (text.includes('evenkeel_gateway_state')) count(result.seen, 'scrape');
  };
  await gateway.logged('connected to the broker');
  return result;
}

/** The figures of a gateway that did not do all its work would be too low. */
export function checkUse({ id, parts, seen, link, warnings }, plans) {
  const needed = ['departure', 'correction', 'signal', 'reply', 'inquiry', 'details'];
  if (parts.includes('Home Assistant')) needed.push('home/state');
  if (parts.includes('metrics')) needed.push('scrape');
  const missing = needed.filter((key) => !seen[key]);
  if (!(seen.following >= 0.9 * plans - 1)) missing.push('following');
  if (link.connections < 2) missing.push('reconnection');
  if (missing.length > 0) throw new Error(`${id} lacked ${missing}: ${JSON.stringify({ plans, seen, warnings })}`);
}

/** Links are cut every six hours, and are down for one a day. The price files are replaced daily. */
export async function liveDays(subjects, { days, ...setup }) {
  let passedMs = 0;
  const clock = { nowMs: () => FROM_MS + passedMs, uptimeMs: () => passedMs };
  const homeBroker = await startBroker(0);
  const coordinator = await startCoordinator(subjects, setup.brokerPort);
  const gateways = [];
  watchBrokers(gateways);
  for (const subject of subjects)
    gateways.push(await startGateway(subject, gateways.length + 1, { ...setup, homeBroker, clock }));

  for (passedMs = SLICE_MS; passedMs <= days * MS_PER_DAY; passedMs += SLICE_MS) {
    const [nowMs, hour] = [clock.nowMs(), (passedMs % MS_PER_DAY) / MS_PER_HOUR];
    await Promise.all(gateways.map((gateway) => gateway.advance(nowMs).then(gateway.scrape)));
    // The coordinator's polls fall between plans.
    const isPlanDue = passedMs % STEP_MS === STEP_MS - MS_PER_MINUTE;
    await (isPlanDue ? coordinator.plan(nowMs, gateways[0].link.isDown) : coordinator.advance(nowMs));
    for (const gateway of gateways) {
      if (isPlanDue) gateway.samples.push(gateway.mebibytes('VmRSS'));
      gateway.link.isDown = hour >= 4 && hour < 5;
      if (hour % 6 === 0) gateway.link.cut();
      if (hour % 6 === 3) void coordinator.askForDetails(gateway.id);
      if (hour === 0) gateway.daily.push(median(gateway.samples.splice(0)));
      if (hour === 0.25) gateway.renewPrices();
    }
    if (hour === 0)
      console.error(
        `day ${passedMs / MS_PER_DAY}: ${gateways.map(({ daily }) => daily.at(-1).toFixed(1)).join(' ')} MiB`,
      );
  }
  return { gateways, ...coordinator.seen };
}
