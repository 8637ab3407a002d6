import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { Aggregator } from '../../central/aggregator.ts';
import { startBroker } from '../../central/broker/embedded.ts';
import { CoordinatorMqttLink } from '../../central/broker/link.ts';
import { Coordinator } from '../../central/coordinator.ts';
import { fixedPolicy } from '../../central/settings.ts';
import { GatewayMqttLink } from '../../shared/mqtt/gateway-link.ts';
import { NO_LOG } from '../../shared/process/log.ts';
import { startHomes } from '../../sim/runtime/fleet.ts';
import { coordinatorSettingsFor } from '../../sim/scenario/scenario.ts';
import { VirtualClock } from '../../sim/virtual/virtual-clock.ts';
import { authorityWith, mosquitto } from '../central/enroll/support.ts';
import { fileOf } from '../support/files.ts';
import { fleetOf } from '../support/fleet.ts';
import { BATTERY } from '../support/home.ts';
import { largestDifference } from '../support/material.ts';
import { eventually, freePort, hasMosquitto, launch, shiftToBoundaryIn } from '../support/processes.ts';
import { runOf } from '../support/scenarios.ts';

const SHARDS = ['north', 'south'];
const shardOf = (homeIndex) => SHARDS[homeIndex % 2];
const KEYS = {
  homes: 4,
  batteries: [BATTERY, { ...BATTERY, capacityKwh: 2, maxChargeKw: 0.5 }, BATTERY],
  tube: [{ upperKw: 0.3 }],
};

it.skipIf(!hasMosquitto)(
  'on three Mosquittos under mutual TLS, shards plan as one fleet and fail one by one',
  async () => {
    const scenario = runOf(KEYS);
    const { timeSteps, firstStep } = scenario;
    const authority = await authorityWith(
      'street.coordinator.main',
      ...SHARDS.flatMap((shard) => [`street.gateway.${shard}`, `${shard}.coordinator.main`]),
      ...scenario.homes.map((_, index) => `${shardOf(index)}.gateway.sim-${index + 1}`),
    );
    const brokers = { street: authority };
    for (const name of SHARDS) {
      const [port, bundle] = [await freePort(), join(authority.folder, `bundles/broker.${name}`)];
      await authority.change((it) =>
        it.enroll({ role: 'broker', name, hosts: ['127.0.0.1'], listen: '127.0.0.1', port, installDir: bundle }, 3650),
      );
      brokers[name] = { port, bundle, url: `mqtts://127.0.0.1:${port}` };
    }
    for (const broker of Object.values(brokers)) await mosquitto(broker);

    // The virtual clock moves on when every message has arrived.
    const online = new Map();
    let inFlight = 0;
    async function connect(Link, fleet, id) {
      const name = id ? `${fleet}.gateway.${id}` : `${fleet}.coordinator.main`;
      const link = new Link({
        broker: { url: brokers[fleet].url, credentials: authority.file(name) },
        fleet,
        id,
        log: NO_LOG,
      });
      onTestFinished(() => link.connection.close());
      expect(await link.connection.firstAttempt).toBeUndefined();
      online.set(name, link);
      link.connection.listen(() => inFlight--);
      const publish = link.connection.publish.bind(link.connection);
      link.connection.publish = (topic, payload) => {
        const [, , branch, to] = topic.split('/');
        const prefix = { all: `${fleet}.`, up: `${fleet}.coordinator.`, down: `${fleet}.gateway.${to}` }[branch];
        inFlight += [...online.keys()].filter((other) => other.startsWith(prefix)).length;
        publish(topic, payload);
      };
      return link;
    }
    const clock = new VirtualClock(timeSteps.startMs(firstStep) - 60_000, async () => {
      do await new Promise((resolve) => setTimeout(resolve, 1));
      while (inFlight > 0);
    });
    const settings = { ...coordinatorSettingsFor(scenario), aggregators: SHARDS };
    const startAggregator = async (shard) => {
      const links = {
        above: await connect(GatewayMqttLink, 'street', shard),
        below: await connect(CoordinatorMqttLink, shard),
      };
      new Aggregator(
        { ...settings, aggregators: [], rounds: { deadlineSeconds: 0.9 } },
        { clock, log: NO_LOG, ...links },
      );
    };
    const link = await connect(CoordinatorMqttLink, 'street');
    for (const shard of SHARDS) await startAggregator(shard);
    const wiring = {
      allowsDirect: true,
      gatewayLink: (id) => connect(GatewayMqttLink, shardOf(Number(id.slice(4)) - 1), id),
    };
    const homes = await startHomes(scenario, { clock, wiring, log: NO_LOG });
    const outcomes = [];
    new Coordinator(settings, {
      clock,
      link,
      log: NO_LOG,
      policy: fixedPolicy(scenario, timeSteps),
      onOutcome: (outcome) => outcomes.push(outcome),
    }).start();
    const statesAt = async (steps) => {
      await clock.runUntil(timeSteps.startMs(firstStep + steps));
      return homes.map((home) => home.gateway().status.state);
    };

    const flat = await fleetOf(KEYS);
    await flat.runTo(1);
    await statesAt(1.5);
    for (const n of [0, 1])
      expect(largestDifference(outcomes[n].demandKw, flat.outcomes[n].demandKw)).toBeLessThan(0.001);
    expect(outcomes[0].gap).toBeCloseTo(flat.outcomes[0].gap, 3);

    for (const name of ['street.gateway.north', 'north.coordinator.main']) {
      await online.get(name).connection.close();
      online.delete(name);
    }
    expect(await statesAt(2.5)).toEqual(['coasting', 'following', 'coasting', 'following']);
    expect(outcomes[2]).toMatchObject({ homes: 4, silent: ['north'] });
    await startAggregator('north');
    expect(new Set(await statesAt(3.5))).toEqual(new Set(['following']));
  },
);

it('the aggregator command carries a gateway to a commit', async () => {
  const [port, shardPort] = [await freePort(), await freePort()];
  const { url, close } = await startBroker(port);
  onTestFinished(close);
  const shard = { fleet: 'north', broker: { port: shardPort } };
  const aggregator = launch([
    'aggregator',
    '--config',
    fileOf({ id: 'north', stepMinutes: 5, broker: { url }, shard }),
  ]);
  await eventually(() => expect(aggregator.lines.filter(({ msg }) => msg.startsWith('connected'))).toHaveLength(2));
  const battery = { capacityKwh: 5, maxChargeKw: 2, maxDischargeKw: 2 };
  const home = { id: 'home', fleet: 'north', stepMinutes: 5, inverter: { link: 'simulated' }, battery };
  const gateway = launch([
    'gateway',
    '--config',
    fileOf({ ...home, broker: { url: `mqtt://127.0.0.1:${shardPort}` } }),
  ]);
  await gateway.logged('connected');
  const config = fileOf({ stepMinutes: 5, horizon: 6, broker: { url }, aggregators: ['north'] });
  const coordinator = launch(['coordinator', '--config', config], { shiftMs: shiftToBoundaryIn(58) });
  const committed = await coordinator.logged('committed');
  expect(committed).toMatchObject({ gateways: 1, unconfirmed: 0 });
  expect(await gateway.logged('agreed')).toMatchObject({ step: committed.step });
  expect(await aggregator.stop()).toBe(0);
});
