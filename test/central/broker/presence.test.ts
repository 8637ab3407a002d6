import { describe, expect, it, onTestFinished } from 'vitest';
import { CoordinatorMqttLink } from '../../../central/broker/link.ts';
import { GatewayMqttLink } from '../../../shared/mqtt/gateway-link.ts';
import { NO_LOG as log } from '../../../shared/process/log.ts';
import { hasMosquitto } from '../../support/processes.ts';
import { authorityWith, embeddedBroker, mosquitto, soon } from '../enroll/support.ts';

const [A, MAIN] = ['street.gateway.a', 'street.coordinator.main'];

async function linksOn(start) {
  const authority = await authorityWith(A, MAIN);
  const broker = await start(authority);
  const optionsOf = (name) => ({
    broker: { url: authority.url, credentials: authority.file(name) },
    fleet: 'street',
    log,
  });
  const [wills, events, heard] = [[], [], []];
  const coordinator = new CoordinatorMqttLink(optionsOf(MAIN));
  coordinator.listen({
    admits: () => true,
    receive: (id, { type, session }) => wills.push([id, type, session]),
    overhear() {},
  });
  await coordinator.connection.firstAttempt;
  const gateway = new GatewayMqttLink({ ...optionsOf(A), id: 'a', silenceMs: 1500 });
  gateway.watch((event) => events.push(event));
  gateway.listen((message) => heard.push(message));
  await gateway.connection.firstAttempt;
  onTestFinished(() => Promise.all([gateway.connection.close(), coordinator.connection.close()]));
  return { authority, broker, coordinator, gateway, wills, events, heard };
}

describe.for([
  ['the embedded broker', embeddedBroker, true],
  ['Mosquitto', mosquitto, hasMosquitto],
])('on %s', ([, start, available]) => {
  const test = it.skipIf(!available);

  test('the end of each connection is published with its own session, broken or clean', async () => {
    const { gateway, wills, events } = await linksOn(start);
    gateway.connection.reconnect();
    await soon(() => expect(events).toHaveLength(2));
    await gateway.connection.close();
    await soon(() => expect(wills).toEqual(events.map(({ session }) => ['a', 'gone', session])));
    expect(events[0].session).not.toBe(events[1].session);
  });

  test('a connected gateway learns that it is revoked', async () => {
    const { authority, broker, coordinator, events, heard } = await linksOn(start);
    await authority.revoke(A);
    coordinator.broadcast({ v: 1, type: 'poll', token: 1 });
    await soon(() => expect(heard.length + events.length).toBeGreaterThan(1));
    broker.reload();
    await soon(() => expect(events.at(-1)).toEqual({ type: 'refused' }));
  });

  test('an outage is not taken for a refusal', async () => {
    const { broker, gateway, events } = await linksOn(start);
    await broker.close();
    await soon(() => expect(gateway.connection.problem).toMatch(/refused|ECONNREFUSED/));
    expect(events.map(({ type }) => type)).toEqual(['connected']);
  });
});
