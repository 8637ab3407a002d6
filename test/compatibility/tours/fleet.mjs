import assert from 'node:assert/strict';
import { minutesAfterNoon, OWNER_SETTINGS, TOKEN_FILE } from '../bench.mjs';
import { metricsOf, rowsOf, typesOf, valuesOf } from '../facts.mjs';
import { playCoordinator, playGateway, recordedOn, trafficOf } from '../replay.mjs';

const HOME = 'evenkeel/default/home/home-1';

const pick = (document, ...keys) => Object.fromEntries(keys.map((key) => [key, document[key]]));

function floatsOf(base64) {
  const bytes = Buffer.from(base64, 'base64');
  return Array.from({ length: bytes.length / 4 }, (_, n) => bytes.readFloatLE(4 * n).toFixed(3));
}

/** The state of a gateway that was killed while it forced the battery, and of one that its household had paused. */
export async function gatewayState(bench) {
  bench.setClock(11);
  const [inverter, { url }] = await Promise.all([bench.startInverter(), bench.startBroker()]);
  bench.edit('gateway.yaml', { 'inverter.port': inverter.port, 'inverter.flashWritesPerDay': 2 });
  await inverter.write('mode', 3);
  await bench.run('release --config gateway.yaml --if-held');
  const restored = await inverter.settings();
  assert.deepEqual(restored, OWNER_SETTINGS);

  // The recorded write of the revert timer and this restoring one are two, so no command may write it today.
  const { code, stdout, stderr } = await bench.attempt('commission --config gateway.yaml --yes');
  assert(code !== 0 && `${stdout}${stderr}`.includes('flashWritesPerDay'), 'the count of writes to flash is lost');

  bench.edit('shard-gateway.yaml', { 'broker.url': url });
  bench.start('gateway --config shard-gateway.yaml');
  const { paused } = await bench.until(() => bench.json('status --config shard-gateway.yaml'));
  return [valuesOf('restored', restored), valuesOf('home-2', { paused })];
}

/** A gateway on the release's state follows the release's coordinator, and shows it at home. */
export async function gateway(bench) {
  bench.setClock(9);
  const [inverter, broker, port] = await Promise.all([bench.startInverter(), bench.startBroker(), bench.freePort()]);
  const urls = { 'broker.url': broker.url, 'homeBroker.url': broker.url };
  bench.edit('gateway.yaml', {
    ...urls,
    'inverter.port': inverter.port,
    'metrics.port': port,
    'control.tickSeconds': 1,
    'forecast.topic': 'home/forecast',
  });
  bench.start('gateway --config gateway.yaml');
  const shows = (test) =>
    bench.until(() => test(broker.heard.findLast(({ topic }) => topic === `${HOME}/state`).message));
  await shows(({ state }) => state === 'waiting');
  await broker.subscribed('home/forecast');
  const forecast = { version: 1, issuedAt: minutesAfterNoon(0), start: minutesAfterNoon(0), intervalMinutes: 60 };
  broker.send('home/forecast', { ...forecast, netKw: [-2.25, -2.25, null] });
  // A command's answer takes long enough for the forecast to have arrived.
  await bench.run('status --config gateway.yaml');
  const offer = await playCoordinator(bench, broker, 'default', 'home-1');
  await shows(({ state, setpointKw }) => state === 'following' && setpointKw > 0);
  await bench.until(async () => (await inverter.settings()).mode === 3);
  const status = await bench.json('status --config gateway.yaml');
  const get = (path) => fetch(`http://127.0.0.1:${port}${path}`);
  const facts = [
    valuesOf('history, as offered', floatsOf(offer.pastKw).slice(0, -1)),
    valuesOf('outside forecast, as offered', floatsOf(offer.forecastKw).slice(0, 2)),
    valuesOf('status', pick(status, 'id', 'state', 'paused', 'reservePercent')),
    typesOf('status', status),
    typesOf('GET /health', await (await get('/health')).json()),
    metricsOf('GET /metrics', await (await get('/metrics')).text()),
  ];
  broker.send(
    'evenkeel/default/all',
    recordedOn(bench, 'evenkeel/default/all').find(({ type }) => type === 'release'),
  );
  await bench.until(async () => (await inverter.settings()).mode === 0);
  broker.send(`${HOME}/pause/set`, 'ON');
  broker.send(`${HOME}/reserve/set`, '20');
  await shows(({ state, reservePercent }) => state === 'paused' && reservePercent === 20);

  // Home Assistant keeps an entity's history and automations under its unique_id.
  const { components } = broker.heard.find(({ topic }) => topic.startsWith('homeassistant/')).message;
  const entities = Object.entries(components).map(([name, entity]) =>
    valuesOf(`entity ${name}`, pick(entity, 'unique_id', 'platform', 'unit_of_measurement', 'command_topic')),
  );
  return [facts, entities, trafficOf(broker)];
}

async function storedIn({ api }) {
  const status = await api('status');
  const { steps } = await api('timeline');
  const bounds = steps.slice(-8).map((step) => pick(step, 'time', 'lowerKw', 'upperKw', 'lowerSource', 'upperSource'));
  const { gateways } = await api('gateways?sort=id');
  return valuesOf('stored', {
    ...pick(status, 'released', 'preference', 'plan'),
    tube: await api('tube'),
    bounds,
    audit: (await api('audit')).entries.reverse(),
    gateways: gateways.map((it) => pick(it, 'id', 'version', 'homes', 'lastPlan')),
    history: rowsOf(await api(`history.csv?until=${minutesAfterNoon(10)}`)),
  });
}

/** The state folder of a coordinator that was killed, and a backup of it. */
export async function coordinatorState(bench) {
  const { url } = await bench.startBroker();
  const facts = [];
  for (const stateDir of ['state/coordinator.default', 'backup']) {
    bench.setClock(10.5);
    const coordinator = await bench.startCoordinator('coordinator.yaml', { 'broker.url': url, stateDir });
    facts.push((await storedIn(coordinator)).map((fact) => fact.replace('stored', stateDir.split('/')[0])));
    await coordinator.stop();
  }
  return facts;
}

/** The grid operator's stored limits hold while its server is away. */
export async function openAdrState(bench) {
  await bench.startOpenAdrServer();
  const { api } = await bench.startCoordinator('openadr.yaml', { 'broker.port': await bench.freePort() });
  const limited = (await api('timeline')).steps.filter(({ upperKw }) => upperKw !== null);
  assert.equal(limited.length, 2);
  return limited.map(({ time, upperKw }) => valuesOf(time, { upperKw }));
}

/** A coordinator plans with the release's gateway and aggregator, and answers on every route to the release's token. */
export async function coordinator(bench) {
  const broker = await bench.startBroker();
  const token = bench.read(TOKEN_FILE);
  const start = (minutes) => {
    bench.setClock(minutes);
    const changes = { 'broker.url': broker.url, 'rounds.deadlineSeconds': 3 };
    return bench.startCoordinator('coordinator.yaml', changes, TOKEN_FILE);
  };
  const released = await start(10.5);
  await bench.until(() => broker.heard.some(({ message }) => message.type === 'release'));
  await released.api('release', 'PUT', { released: false });
  for (const id of ['home-1', 'north']) playGateway(bench, broker, 'default', id);
  const frontier = await released.api('frontier?waitSeconds=60');
  assert(frontier.survey, 'the survey gave no frontier');
  const facts = [typesOf('GET frontier', frontier)];
  await released.stop();

  const { api, request } = await start(12.6);
  await bench.until(async () => (await api('status')).plan.time === minutesAfterNoon(15));
  assert.equal(bench.read(TOKEN_FILE), token);
  const { gateways } = await api('gateways?sort=id');
  facts.push(gateways.map(({ id, state, lastPlan }) => valuesOf(id, { state, lastPlan })));
  broker.send(
    'evenkeel/default/up/home-3',
    recordedOn(bench, 'evenkeel/north/up/home-2').findLast(({ type }) => type === 'status'),
  );
  await bench.until(async () => (await api('gateways?search=home-3&state=paused')).matches === 1);

  const edit = { from: minutesAfterNoon(20), until: minutesAfterNoon(25), lowerKw: 0, upperKw: 1, per: 'home' };
  for (const [path, method = 'GET', body] of [
    ['status'],
    ['/health'],
    ['timeline?pastHours=1'],
    ['gateways?sort=trackingError&offset=0&limit=5'],
    ['tube'],
    ['audit?beforeId=99&limit=5'],
    ['tube/edits/1', 'DELETE'],
    ['tube/edits', 'POST', edit],
    ['tube/edits', 'PUT', { edits: [edit] }],
    ['tube/upload?name=a.csv&per=home&timezone=UTC&dateOrder=ymd&decimalMark=point', 'PUT', bench.read('tube.csv')],
    ['tube/upload', 'DELETE'],
    ['preference', 'PUT', { kappa: 0.2 }],
    ['preference', 'PUT', { maxViolation: 2 }],
    ['preference', 'DELETE'],
    ['release', 'PUT', { released: false }],
  ]) {
    facts.push(typesOf(`${method} ${path.split('?')[0]}`, await api(path, method, body)));
  }
  for (const path of ['/', 'backup', `history.csv?from=${minutesAfterNoon(0)}`, 'tube/edits/1', 'audit?limit=0']) {
    const response = await request(path, path.includes('edits') ? 'DELETE' : 'GET');
    facts.push(`${path} answers ${response.status} ${response.headers.get('content-type').split(';')[0]}`);
    if (!response.ok) facts.push(typesOf('a refusal', await response.json()));
  }
  const operations = Object.entries((await api('openapi.json')).paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, { operationId }]) => `operation ${operationId} is ${method} ${path}`),
  );
  return [facts, operations, metricsOf('GET /metrics', await api('/metrics')), trafficOf(broker)];
}

/** An aggregator stands between the release's coordinator and the release's gateway. */
export async function aggregator(bench) {
  bench.setClock(9);
  const broker = await bench.startBroker();
  bench.edit('aggregator.yaml', {
    'broker.url': broker.url,
    'shard.broker.url': broker.url,
    'shard.deadlineSeconds': 3,
  });
  bench.start('aggregator --config aggregator.yaml');
  playGateway(bench, broker, 'north', 'home-2');
  await broker.subscribed('evenkeel/north/up');
  const { homes, forecastKw } = await playCoordinator(bench, broker, 'default', 'north');
  return [valuesOf('offer', { homes, forecastKw: floatsOf(forecastKw) }), trafficOf(broker)];
}
