// The gateways of clients.mjs, which all share this child process.
import { GatewayMqttLink } from '../../dist/shared/mqtt/gateway-link.js';
import { NO_LOG } from '../../dist/shared/process/log.js';
import { firstHorizonOf } from '../../dist/sim/scenario/scenario.js';
import { parseScenario } from '../../dist/sim/scenario/scenario-file.js';
import { negotiate } from './broker.mjs';
import { STREET } from './support.mjs';

/** No gateway reports within a step more often than this. */
const REPORT_EVERY_MS = 30_000;
const TICK_MS = 30;
const DEPARTURE = { type: 'departure', departureKw: [0.515, 0.304, 0.127, -0.181, -0.346], departureKwh: 0.0312 };

const { url, bundles, fleet, homes, bare } = JSON.parse(process.argv[2]);
const bareByte = bare.charCodeAt(0);
const scenario = firstHorizonOf(parseScenario({ ...STREET, homes }));
const reporters = [];

for (const [index, home] of scenario.homes.entries()) {
  const id = `home-${index}`;
  const broker = { url, credentials: bundles && `${bundles}/${fleet}.gateway.${id}/credentials.pem` };
  const link = new GatewayMqttLink({ broker, fleet, id, log: NO_LOG });
  const { connection } = link;
  const failure = await connection.firstAttempt;
  if (failure) throw new Error(`client ${index}: ${failure}; is \`ulimit -n\` high enough?`);
  // The bare exchange goes through the same connections, with nothing decoded, solved or encoded.
  const listen = connection.listen.bind(connection);
  connection.listen = (listener) =>
    listen((topic, payload) =>
      payload[0] === bareByte ? connection.publish(`evenkeel/${fleet}/up/${id}`, payload) : listener(topic, payload),
    );

  // There is no meter here, so a fixed report stands in. A commit or a price draws one.
  let [committed, timeMs] = [undefined, 0];
  const report = () => {
    const { v, run, plan, step } = committed;
    link.send({ v, run, plan, step, timeMs: ++timeMs, ...DEPARTURE });
  };
  const watch = (message) => {
    if (message.type === 'open') timeMs = message.timeMs;
    if (message.type === 'commit') committed = message;
    if (message.type === 'commit' || message.type === 'correction') report();
  };
  reporters.push(report);
  negotiate(
    {
      send: (message) => link.send(message),
      listen: (receive) =>
        link.listen((message) => {
          receive(message);
          watch(message);
        }),
    },
    home,
    scenario,
  );
}

let reporting;
process.on('message', (isReporting) => {
  clearInterval(reporting);
  if (!isReporting) return;
  const startMs = performance.now();
  let sent = 0;
  reporting = setInterval(() => {
    while (sent < (homes * (performance.now() - startMs)) / REPORT_EVERY_MS) reporters[sent++ % homes]();
  }, TICK_MS);
});
process.on('disconnect', () => process.exit(0));
process.send('ready');
