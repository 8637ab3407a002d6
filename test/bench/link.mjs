// Whole steps on the real clock over Mosquitto, with every message held back and some dropped at the gateway's end.

import { CoordinatorMqttLink } from '../../dist/central/broker/link.js';
import { Coordinator } from '../../dist/central/coordinator.js';
import { fixedPolicy } from '../../dist/central/settings.js';
import { GatewayMqttLink } from '../../dist/shared/mqtt/gateway-link.js';
import { largestDifference } from '../../dist/shared/numbers.js';
import { NO_LOG } from '../../dist/shared/process/log.js';
import { seededRandom } from '../../dist/shared/random.js';
import { coordinatorSettingsFor, firstHorizonOf } from '../../dist/sim/scenario/scenario.js';
import { parseScenario } from '../../dist/sim/scenario/scenario-file.js';
import { planFirstHorizon } from '../../dist/sim/studies/open-loop.js';
import { clockBefore, negotiate, startMosquitto } from './broker.mjs';
import { median, STREET, show } from './support.mjs';

/** Each has its lossless peer in the same run: the latest row before it that has no loss. */
const CASES = [
  { homes: 200, delayMs: 0, loss: 0 },
  ...[0, 0.02, 0.1].map((loss) => ({ homes: 200, delayMs: 100, loss })),
  ...[0, 0.02, 0.1].map((loss) => ({ homes: 10, delayMs: 100, loss })),
  ...[0, 0.02].map((loss) => ({ homes: 200, delayMs: 100, loss, slowHomes: 4 })),
];
const SLOW_MS = 500;
const PLANS = 3;
const { url } = await startMosquitto();

async function measure(fleet, { homes, delayMs, loss, slowHomes = 0 }) {
  const scenario = firstHorizonOf(parseScenario({ ...STREET, homes }));
  const optimum = await planFirstHorizon(scenario);
  const random = seededRandom(1);
  const [links, plans] = [[], []];
  let isLossy = false;
  const connect = async (link) => {
    links.push(link);
    await link.connection.firstAttempt;
    return link;
  };
  for (const [index, home] of scenario.homes.entries()) {
    const link = await connect(new GatewayMqttLink({ broker: { url }, fleet, id: `home-${index}`, log: NO_LOG }));
    const ms = index < slowHomes ? SLOW_MS : delayMs;
    const carry = (deliver) => !(isLossy && random() < loss) && (ms > 0 ? setTimeout(deliver, ms) : deliver());
    const send = (message) => carry(() => link.send(message));
    negotiate({ send, listen: (receive) => link.listen((message) => carry(() => receive(message))) }, home, scenario);
  }
  const settings = coordinatorSettingsFor(scenario);
  const clock = { ...clockBefore(scenario, 0, settings.rounds.leadSeconds) };
  let onOutcome;
  const coordinator = new Coordinator(settings, {
    clock,
    link: await connect(new CoordinatorMqttLink({ broker: { url }, fleet, log: NO_LOG })),
    log: NO_LOG,
    policy: fixedPolicy(scenario, scenario.timeSteps),
    onOutcome: (outcome) => onOutcome(outcome),
  });
  // The first plan lets the coordinator learn who is there. The homes stay as they are, so no start is a good one.
  for (let n = -PLANS; n <= 0; n++) {
    Object.assign(clock, clockBefore(scenario, n, settings.rounds.leadSeconds));
    const startMs = performance.now();
    const committed = new Promise((resolve) => {
      onOutcome = resolve;
    });
    coordinator.start();
    const outcome = await committed;
    coordinator.stop();
    if (isLossy) plans.push({ ...outcome, seconds: (performance.now() - startMs) / 1000 });
    isLossy = true;
  }
  await Promise.all(links.map(({ connection }) => connection.close()));
  // A home that made no offer counts as fixed, which is a problem with another optimum.
  if (plans.some(({ cost, gap, gateways }) => gateways === homes && cost - gap > optimum.cost + 1e-6))
    throw new Error('a gap is not true');
  const most = (pick) => Math.max(...plans.map(pick));
  return {
    seconds: median(plans.map(({ seconds }) => seconds)),
    rounds: median(plans.map(({ rounds }) => rounds)),
    missed: most(({ gateways, unconfirmed }) => homes - gateways + unconfirmed.length),
    watts: most(({ demandKw }) => 1000 * largestDifference(demandKw, optimum.demandKw)),
    gap: most(({ gap }) => gap),
  };
}

const rows = [];
let peerSeconds;
for (const [index, each] of CASES.entries()) {
  const { seconds, rounds, missed, watts, gap } = await measure(`case-${index}`, each);
  const { homes, delayMs, loss, slowHomes } = each;
  if (loss === 0) peerSeconds = seconds;
  const what = [`${homes}${slowHomes ? `, ${slowHomes} slow` : ''}`, `${delayMs} ms, ${100 * loss} %`];
  const ratio = (seconds / peerSeconds).toFixed(2);
  rows.push([...what, seconds.toFixed(1), ratio, rounds, missed, watts.toFixed(1), gap.toPrecision(2)]);
}
show(
  ['homes', 'each way', 'seconds', 'ratio', 'rounds', 'most left out', 'most W from the optimum', 'most gap'],
  ...rows,
);
process.exit(0);
