// Many real MQTT clients on Mosquitto. The gateways share one child process, and the coordinator has this one.
// Each real exchange follows a bare one, so that both meet the same load on the machine.
// Arguments choose the fleets, as in `1000 10000,tls`.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { CoordinatorMqttLink } from '../../dist/central/broker/link.js';
import { Coordinator } from '../../dist/central/coordinator.js';
import { Negotiation } from '../../dist/central/negotiation/negotiation.js';
import { fixedPolicy } from '../../dist/central/settings.js';
import { NO_LOG } from '../../dist/shared/process/log.js';
import { coordinatorSettingsFor, firstHorizonOf } from '../../dist/sim/scenario/scenario.js';
import { parseScenario } from '../../dist/sim/scenario/scenario-file.js';
import { clockBefore, startMosquitto } from './broker.mjs';
import { heapBytes, median, STREET, show } from './support.mjs';

const FLEET = 'bench';
const BARE = '!';
const FEEDER_HOMES = 50;
const scenario = firstHorizonOf(parseScenario({ ...STREET, homes: 1 }));
const { exchange } = Negotiation.prototype;

/** Feeders with a limit that binds, so that each gateway is sent a price of its own. */
function feedersOf(ids, steps) {
  return Array.from({ length: Math.floor(ids.length / FEEDER_HOMES) }, (_, at) => ({
    name: `f${at}`,
    gateways: ids.slice(FEEDER_HOMES * at, FEEDER_HOMES * (at + 1)),
    lowerKw: new Array(steps).fill(-Infinity),
    upperKw: new Array(steps).fill(25),
  }));
}

function cpuMsOf(pid) {
  const nanosecondsOf = (thread) => Number.parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8'), 10);
  return readdirSync(`/proc/${pid}/task`).reduce((sum, thread) => sum + nanosecondsOf(thread), 0) / 1e6;
}

/** A broker, its gateways, and a coordinator's link whose traffic is counted. */
async function connectFleet(homes, hasTls) {
  const ids = Array.from({ length: homes }, (_, index) => `home-${index}`);
  const identities = [...ids.map((name) => ['gateway', name]), ['coordinator', 'main']];
  const mosquitto = await startMosquitto(
    hasTls ? identities.map(([role, name]) => ({ fleet: FLEET, role, name })) : undefined,
  );
  const { url, bundles } = mosquitto;
  const options = JSON.stringify({ url, bundles, fleet: FLEET, homes, bare: BARE });
  const gateways = fork(new URL('./clients-gateways.mjs', import.meta.url), [options]);
  await once(gateways, 'message');
  const credentials = bundles && `${bundles}/${FLEET}.coordinator.main/credentials.pem`;
  const link = new CoordinatorMqttLink({ broker: { url, credentials }, fleet: FLEET, log: NO_LOG });
  const { connection } = link;
  await connection.firstAttempt;

  const heard = { bare: 0, real: 0, realBytes: 0 };
  let onHeard = () => {};
  const listen = connection.listen.bind(connection);
  connection.listen = (listener) =>
    listen((topic, payload) => {
      const isBare = payload[0] === BARE.charCodeAt(0);
      if (!isBare) listener(topic, payload);
      if (!topic.includes('/up/')) return;
      heard[isBare ? 'bare' : 'real']++;
      if (!isBare) heard.realBytes += payload.length;
      onHeard();
    });
  const allAnswer = (kind) => {
    const total = heard[kind] + homes;
    return new Promise((resolve) => {
      onHeard = () => heard[kind] === total && resolve();
    });
  };
  const read = () => ({
    wallMs: performance.now(),
    ownMs: cpuMsOf(process.pid),
    gatewaysMs: cpuMsOf(gateways.pid),
    cpuMs: cpuMsOf(process.pid) + cpuMsOf(gateways.pid) + cpuMsOf(mosquitto.child.pid),
    ...heard,
  });
  /** Returns a function that gives what has been spent and heard since. */
  const startWatch = () => {
    const start = read();
    return () => Object.fromEntries(Object.entries(read()).map(([key, value]) => [key, value - start[key]]));
  };
  const bareExchange = async (bytes, isBroadcast) => {
    const [stop, payload] = [startWatch(), BARE.repeat(bytes)];
    if (isBroadcast) connection.publish(`evenkeel/${FLEET}/all`, payload);
    else for (const id of ids) connection.publish(`evenkeel/${FLEET}/down/${id}`, payload);
    await allAnswer('bare');
    return stop();
  };
  return { ids, link, mosquitto: mosquitto.child, gateways, allAnswer, startWatch, bareExchange };
}

async function measure(homes, hasTls) {
  const { ids, link, mosquitto, gateways, allAnswer, startWatch, bareExchange } = await connectFleet(homes, hasTls);
  let [pairs, hasFeeders, replyBytes, peakBytes, step] = [[], false, 0, 0, 0];
  let [onOutcome, onRound, header] = [];
  Negotiation.prototype.exchange = async function (...given) {
    const { groups = [] } = given[1];
    const isBroadcast = groups.every((pricing) => pricing === groups[0]);
    const bare = replyBytes > 0 && (await bareExchange(replyBytes, isBroadcast));
    const stop = startWatch();
    header = this.params;
    onRound = () => {
      const real = stop();
      replyBytes ||= Math.round(real.realBytes / real.real);
      if (bare && isBroadcast !== hasFeeders) pairs.push({ bare, real });
    };
    return exchange.apply(this, given);
  };

  const before = heapBytes();
  const rounds = { max: 12, deadlineSeconds: 5 + homes / 500, leadSeconds: 600 };
  const clock = { ...clockBefore(scenario, 0, rounds.leadSeconds) };
  const firmLimits = (_, steps) => ({ feeders: hasFeeders ? feedersOf(ids, steps) : [] });
  const coordinator = new Coordinator(
    { ...coordinatorSettingsFor(scenario), rounds, correctsSteps: true },
    {
      clock,
      link,
      log: NO_LOG,
      policy: { ...fixedPolicy(scenario, scenario.timeSteps), firmLimits },
      onRound: () => onRound(),
      onOutcome: (outcome) => onOutcome(outcome),
    },
  );
  const { pool } = coordinator;
  const update = pool.roster.update.bind(pool.roster);
  // Most is held just before a commit is taken in: the last plan's members, and this plan's replies.
  pool.roster.update = (...given) => {
    peakBytes = Math.max(peakBytes, heapBytes() - before);
    update(...given);
  };
  const plan = async () => {
    Object.assign(clock, clockBefore(scenario, step++, rounds.leadSeconds));
    const committed = new Promise((resolve) => {
      onOutcome = resolve;
    });
    coordinator.start();
    const { gateways, unconfirmed } = await committed;
    coordinator.stop();
    if (gateways !== homes || unconfirmed.length > 0)
      throw new Error(`only ${gateways - unconfirmed.length} of ${homes} took part`);
  };

  const rows = [];
  const addRow = (what) => {
    const of = (pick) => median(pairs.map(pick));
    const ratio = (key) => of(({ bare, real }) => real[key] / bare[key]).toFixed(2);
    rows.push([
      `${homes}${hasTls ? ', TLS' : ''}`,
      what,
      pairs.length,
      // A round that moved on early would flatter the ratio.
      pairs.filter(({ real }) => real.real < homes).length,
      of(({ bare }) => bare.wallMs).toFixed(0),
      of(({ real }) => real.wallMs).toFixed(0),
      ratio('wallMs'),
      of(({ bare }) => bare.cpuMs).toFixed(0),
      of(({ real }) => real.cpuMs).toFixed(0),
      ratio('cpuMs'),
      ...['ownMs', 'gatewaysMs'].map((key) =>
        ['bare', 'real'].map((kind) => of((it) => it[kind][key]).toFixed(0)).join(', '),
      ),
    ]);
    pairs = [];
  };
  const measureRounds = async (what) => {
    do await plan();
    while (pairs.length < (homes > 1000 ? 7 : 25));
    addRow(what);
  };

  await measureRounds('round');
  const heapKb = peakBytes / homes / 1000;
  gateways.send(true);
  await measureRounds('round amid reports');
  gateways.send(false);
  hasFeeders = true;
  await measureRounds('round with own prices');
  const book = pool.departuresOf(header);
  for (let reportBytes = 1; pairs.length < 7; ) {
    const bare = await bareExchange(reportBytes, false);
    const stop = startWatch();
    book.announce(clock.nowMs(), [Math.random()]);
    await allAnswer('real');
    book.sums(clock.nowMs());
    const real = stop();
    if (reportBytes > 1) pairs.push({ bare, real });
    reportBytes = Math.round(real.realBytes / real.real);
  }
  addRow('price and report');

  const brokerMib = Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${mosquitto.pid}/status`, 'utf8'))[1]) / 1024;
  gateways.disconnect();
  await Promise.all([once(gateways, 'exit'), link.connection.close()]);
  mosquitto.kill();
  return { rows, sizes: [rows[0][0], replyBytes, heapKb.toFixed(1), brokerMib.toFixed(0)] };
}

const results = [];
for (const fleet of process.argv.length > 2 ? process.argv.slice(2) : ['1000', '1000,tls', '10000', '10000,tls'])
  results.push(await measure(Number.parseInt(fleet, 10), fleet.endsWith(',tls')));
const times = ['bare ms', 'real ms', 'ratio', 'bare CPU ms', 'real CPU ms', 'ratio', "coordinator's", "gateways'"];
show(['clients', 'exchange', 'pairs', 'cut short', ...times], ...results.flatMap(({ rows }) => rows));
show(['clients', 'reply bytes', 'coordinator kB per gateway', 'Mosquitto MiB'], ...results.map(({ sizes }) => sizes));
process.exit(0);
