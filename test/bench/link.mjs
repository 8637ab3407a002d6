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
import { STREET, show } from './support.mjs';

const HOMES = 200;
const { url } = await startMosquitto();
const scenario = firstHorizonOf(parseScenario({ ...STREET, homes: HOMES }));
const optimum = await planFirstHorizon(scenario);

async function measure(fleet, delayMs, loss) {
  const random = seededRandom(1);
  const carry = (deliver) => random() >= loss && (delayMs > 0 ? setTimeout(deliver, delayMs) : deliver());
  for (const [index, home] of scenario.homes.entries()) {
    const link = new GatewayMqttLink({ broker: { url }, fleet, id: `home-${index}`, log: NO_LOG });
    await link.connection.firstAttempt;
    const send = (message) => carry(() => link.send(message));
    negotiate({ send, listen: (receive) => link.listen((message) => carry(() => receive(message))) }, home, scenario);
  }
  const link = new CoordinatorMqttLink({ broker: { url }, fleet, log: NO_LOG });
  await link.connection.firstAttempt;
  const settings = coordinatorSettingsFor(scenario);
  const clock = { ...clockBefore(scenario, -1, settings.rounds.leadSeconds) };
  let onOutcome;
  const policy = fixedPolicy(scenario, scenario.timeSteps);
  const coordinator = new Coordinator(settings, {
    clock,
    link,
    log: NO_LOG,
    policy,
    onOutcome: (outcome) => onOutcome(outcome),
  });
  let row;
  // The first plans let the coordinator learn who is there. The homes stay as they are, so no start is a good one.
  for (const n of [-3, -2, -1, 0]) {
    Object.assign(clock, clockBefore(scenario, n, settings.rounds.leadSeconds));
    const startMs = performance.now();
    const committed = new Promise((resolve) => {
      onOutcome = resolve;
    });
    coordinator.start();
    const { gateways, rounds, unconfirmed, demandKw, gap } = await committed;
    coordinator.stop();
    const seconds = (performance.now() - startMs) / 1000;
    const watts = 1000 * largestDifference(demandKw, optimum.demandKw);
    row = [
      `${delayMs} ms, ${100 * loss} %`,
      seconds.toFixed(1),
      rounds,
      gateways - unconfirmed.length,
      watts.toFixed(1),
      gap.toPrecision(2),
    ];
  }
  return row;
}

const rows = await Promise.all([measure('near', 0, 0), measure('far', 100, 0), measure('lossy', 100, 0.02)]);
show(
  [`${HOMES} homes; delay and loss each way`, 'seconds', 'rounds', 'confirmed', 'W from the optimum', 'gap'],
  ...rows,
);
process.exit(0);
