// Records a release for the test of the two promises: node test/compatibility/record.mjs DIST FOLDER
// DIST is the release's build, beside its examples/ and node_modules/. See README.md here.
import assert from 'node:assert/strict';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Bench, minutesAfterNoon, OWNER_SETTINGS, TOKEN_FILE } from './bench.mjs';
import { TOURS, takeTour } from './tours.mjs';

const SPEED = 12;

async function enroll(bench) {
  // TLS goes by the machine's real clock, so the certificates last as long as the command allows.
  await bench.run('enroll init --host 127.0.0.1 --fleet street --days 36500');
  await bench.run('enroll gateway valid renewed revoked --days 36500');
  cpSync(bench.path('authority/bundles/street.gateway.renewed/credentials.pem'), bench.path('superseded.pem'));
  await bench.run('enroll renew renewed --days 36500');
  await bench.run('enroll revoke renewed --superseded');
  await bench.run('enroll revoke revoked');
}

/** A coordinator, a gateway, and an aggregator with a second gateway plan three steps. Then all are killed. */
async function runFleet(bench) {
  const broker = await bench.startBroker();
  const { url } = broker;
  const stepOf = (minutes) => Date.parse(minutesAfterNoon(minutes)) / 300_000;
  const rows = Array.from({ length: 24 }, (_, n) => `${minutesAfterNoon(5 * (n - 24))},${(n + 1) / 10}\n`);
  writeFileSync(bench.path('meter.csv'), `time,import kW\n${rows.join('')}`);
  await bench.run('history import meter.csv --config gateway.yaml --stamps start');

  bench.setClock(-5, SPEED);
  const inverter = await bench.startInverter();
  for (const [name, value] of Object.entries(OWNER_SETTINGS)) await inverter.write(name, value);
  await bench.run(`probe --host 127.0.0.1 --port ${inverter.port} --timeout-seconds 30 --save-config probed.yaml`);
  await bench.run(`probe --host 127.0.0.1 --port ${inverter.port} --timeout-seconds 30 --dump dump.json`);
  const changes = { 'broker.url': url, 'homeBroker.url': url };
  bench.edit('gateway.yaml', { ...changes, 'inverter.port': inverter.port, 'metrics.port': await bench.freePort() });
  bench.edit('shard-gateway.yaml', { 'broker.url': url });
  bench.edit('aggregator.yaml', { 'broker.url': url, 'shard.broker.url': url });
  const stops = ['gateway --config gateway', 'gateway --config shard-gateway', 'aggregator --config aggregator'].map(
    (line) => bench.start(`${line}.yaml`),
  );
  const { api, request, stop } = await bench.startCoordinator('coordinator.yaml', { 'broker.url': url }, TOKEN_FILE);
  await api('preference', 'PUT', { kappa: 0.125 });
  await api('tube/edits', 'POST', {
    from: minutesAfterNoon(30),
    until: minutesAfterNoon(40),
    upperKw: 9,
    per: 'fleet',
  });
  await api('tube/edits', 'POST', { from: minutesAfterNoon(60), lowerKw: 0.25, upperKw: 1.5 });
  await api('tube/upload?name=limits.csv', 'PUT', bench.read('tube.csv'));
  await broker.subscribed('evenkeel/default/home/home-1/reserve');
  broker.send('evenkeel/default/home/home-1/reserve/set', '35');

  await bench.until(async () => (await api('status')).time > minutesAfterNoon(10.2), 200_000);
  assert.equal((await inverter.settings()).mode, 3, 'the gateway does not force the battery');
  await stops[0]('SIGKILL');
  await bench.run('release --config shard-gateway.yaml');
  await api('release', 'PUT', { released: true });
  mkdirSync(bench.path('backup'));
  writeFileSync(bench.path('backup/coordinator.db'), Buffer.from(await (await request('backup')).arrayBuffer()));
  await sleep(500);
  await Promise.all([stop, ...stops].map((end) => end('SIGKILL')));

  const last = broker.heard.filter(
    ({ message: { type, step } }) => step === stepOf(10) || type === 'release' || type === 'status',
  );
  const lines = last.map(({ topic, message }) => `${JSON.stringify({ topic, message })}\n`);
  writeFileSync(bench.path('messages.jsonl'), lines.join(''));
}

async function receiveOpenAdrEvent(bench) {
  bench.setClock(0);
  const intervals = [0.75, 0.5].map((kw, id) => ({ id, payloads: [{ type: 'IMPORT_CAPACITY_LIMIT', values: [kw] }] }));
  const intervalPeriod = { start: minutesAfterNoon(30), duration: 'PT30M' };
  await bench.startOpenAdrServer([{ id: 'e1', programID: 'p1', eventName: 'evening', intervalPeriod, intervals }]);
  const { api, stop } = await bench.startCoordinator('openadr.yaml', { 'broker.port': await bench.freePort() });
  await bench.until(async () => (await api('timeline')).steps.some(({ upperKw }) => upperKw === 0.5));
  await stop();
}

async function recordFiles(dist, files) {
  const inputs = join(import.meta.dirname, 'inputs');
  const bench = new Bench(dist, inputs);
  try {
    await enroll(bench);
    await receiveOpenAdrEvent(bench);
    await runFleet(bench);
    writeFileSync(bench.path('printed-profile.yaml'), await bench.run('profile sungrow'));
    cpSync(bench.folder, files, { recursive: true, filter: (path) => !statSync(path).isSocket() });
    // As they were before the ports of this run were set in them.
    cpSync(inputs, files, { recursive: true });
    cpSync(join(dist, '../examples'), join(files, 'examples'), { recursive: true });
    for (const name of readdirSync(files, { recursive: true })) {
      const path = join(files, name);
      assert(!statSync(path).isFile() || !readFileSync(path).includes(bench.folder), `${name} names a local path`);
    }
  } finally {
    await bench.close();
  }
}

assert.equal(process.argv.length, 4, 'usage: node test/compatibility/record.mjs DIST FOLDER');
const [dist, folder] = process.argv.slice(2).map((path) => resolve(path));
// What is there stays, so that a new tour can be recorded from an earlier release without touching the rest.
const files = join(folder, 'files');
if (!existsSync(files)) await recordFiles(dist, files);
mkdirSync(join(folder, 'facts'), { recursive: true });
for (const name of Object.keys(TOURS)) {
  const path = join(folder, 'facts', `${name}.txt`);
  if (existsSync(path)) continue;
  const facts = await takeTour(name, dist, files);
  writeFileSync(path, `${facts.join('\n')}\n`);
  console.log(`${name}: ${facts.length} facts`);
}
