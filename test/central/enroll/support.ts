import { appendFileSync, readFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { connectAsync } from 'mqtt';
import { expect, onTestFinished } from 'vitest';
import { startBroker } from '../../../central/broker/embedded.ts';
import { Authority } from '../../../central/enroll/authority.ts';
import { MqttConnection } from '../../../shared/mqtt/connection.ts';
import { readCredentials } from '../../../shared/mqtt/credentials.ts';
import { parseIdentity } from '../../../shared/mqtt/identity.ts';
import { MS_PER_DAY } from '../../../shared/time/steps.ts';
import { scratch } from '../../support/files.ts';
import { eventually, freePort, startMosquitto } from '../../support/processes.ts';

export const soon = (check) => eventually(check, 15_000);

export function recordingLog() {
  const lines = [];
  const at = (level) => (fields, msg) => lines.push({ level, msg, ...fields });
  const logged = (wanted) => soon(() => expect(lines).toContainEqual(expect.objectContaining(wanted)));
  return { lines, logged, debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}

/** An authority with a broker on loopback and these clients, given by their full names. */
export async function authorityWith(...names) {
  const folder = join(scratch(), 'authority');
  const port = await freePort();
  const bundle = join(folder, 'bundles/broker.main');
  const change = (work, daysAgo = 0) => Authority.change(folder, Date.now() - daysAgo * MS_PER_DAY, work);
  const enroll = (name, { days = 3650, daysAgo = 0 } = {}) =>
    change((it) => it.enroll({ ...parseIdentity(name), broker: 'main' }, days), daysAgo);
  await Authority.create(folder, 'street', Date.now());
  await change(async (it) => {
    const place = { hosts: ['127.0.0.1'], listen: '127.0.0.1', port, installDir: bundle };
    await it.enroll({ role: 'broker', name: 'main', ...place }, 3650);
    for (const name of names) await it.enroll({ ...parseIdentity(name), broker: 'main' }, 3650);
  });
  const file = (name) => join(folder, 'bundles', name, 'credentials.pem');
  return {
    folder,
    port,
    bundle,
    url: `mqtts://127.0.0.1:${port}`,
    file,
    pem: (name) => readFileSync(file(name), 'utf8'),
    tls: (name) => readCredentials(file(name), parseIdentity(name)).tls,
    change,
    enroll,
    renew: (name, { days = 3650, daysAgo = 0 } = {}) => change((it) => it.renew(it.find(name), days), daysAgo),
    revoke: (name, which = 'all') => change((it) => it.revoke(it.find(name), which)),
  };
}

export async function embeddedBroker({ port, bundle }) {
  const log = recordingLog();
  const broker = await startBroker(port, { bundle, log });
  onTestFinished(broker.close);
  return { ...broker, log, reload: () => {} };
}

/** Mosquitto on the config as it was written. It stays the test's user, who owns the files. */
export async function mosquitto({ port, bundle }) {
  const config = join(bundle, 'mosquitto.conf');
  appendFileSync(config, `user ${userInfo().username}\n`);
  const { child, close } = await startMosquitto({ port, config });
  return { close, reload: () => child.kill('SIGHUP') };
}

/** A plain MQTT client, which does whatever it is told. */
export async function client(url, options = {}) {
  const mqtt = await connectAsync(url, { reconnectPeriod: 0, ...options }, false);
  onTestFinished(() => mqtt.end(true));
  mqtt.setMaxListeners(0);
  const heard = [];
  mqtt.on('message', (topic, payload) => heard.push(`${topic} ${payload}`));
  /** One broker refuses a wide filter, and the other grants it and holds back the messages. */
  const tryFilters = async (...filters) => {
    for (const filter of filters) await mqtt.subscribeAsync(filter).catch(() => {});
  };
  /** Settles once the broker has dealt with the message, or has hung up. */
  const tryPublish = (topic, payload, more = {}) =>
    new Promise((resolve) => mqtt.once('close', resolve).publish(topic, payload, { qos: 1, ...more }, resolve));
  const hears = (line) => soon(() => expect(heard).toContain(line));
  return { mqtt, heard, hears, tryFilters, tryPublish };
}

/** The product's own connection, as gateway `a` of fleet `street` unless told otherwise. */
export function connection(broker, options = {}) {
  const log = recordingLog();
  const link = new MqttConnection({
    broker,
    client: { fleet: 'street', role: 'gateway', name: 'a' },
    subscriptions: ['evenkeel/street/all'],
    maxUnsentBytes: 100_000,
    log,
    ...options,
  });
  onTestFinished(() => link.close());
  const connections = () => log.lines.filter(({ msg }) => msg === 'connected to the broker').length;
  return { link, log, connects: (count) => soon(() => expect(connections()).toBe(count)) };
}
