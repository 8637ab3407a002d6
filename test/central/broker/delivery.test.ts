import { once } from 'node:events';
import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect, createServer } from 'node:tls';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { MAX_PACKET_BYTES } from '../../../central/broker/acl.ts';
import { MAX_MESSAGE_BYTES } from '../../../shared/protocol/messages.ts';
import { MS_PER_DAY } from '../../../shared/time/steps.ts';
import { fileOf } from '../../support/files.ts';
import { hasMosquitto } from '../../support/processes.ts';
import { authorityWith, client, connection, embeddedBroker, mosquitto, soon } from '../enroll/support.ts';

const [A, B, MAIN] = ['street.gateway.a', 'street.gateway.b', 'street.coordinator.main'];
const [ALL, UP, DOWN] = ['evenkeel/street/all', 'evenkeel/street/up', 'evenkeel/street/down'];
const WIDE = ['#', 'evenkeel/#', 'evenkeel/+/+/+', 'evenkeel/+/all', '$SYS/#', `$share/g/${UP}/b`];

async function fleetOn(start, ...others) {
  const authority = await authorityWith(A, B, MAIN, ...others);
  const broker = await start(authority);
  const as = (name, options) => client(authority.url, { ...authority.tls(name), ...options });
  const coordinator = await as(MAIN);
  await coordinator.mqtt.subscribeAsync([`${UP}/+`, ALL]);
  return { authority, broker, as, coordinator };
}

// That a message did not arrive is shown by a later one that did.
describe.for([
  ['the embedded broker', embeddedBroker, true],
  ['Mosquitto', mosquitto, hasMosquitto],
])('on %s', ([, start, available]) => {
  const test = it.skipIf(!available);

  test('a gateway cannot speak as another, or as the coordinator', async () => {
    const { as, coordinator } = await fleetOn(start);
    const b = await as(B);
    await b.mqtt.subscribeAsync([ALL, `${DOWN}/b`]);
    for (const topic of [`${UP}/b`, `${UP}/a/more`, `${DOWN}/b`, ALL]) {
      await (await as(A, { username: MAIN, clientId: MAIN })).tryPublish(topic, 'forged');
      const leaving = await as(A, { will: { topic, payload: 'forged will' } }).catch(() => {});
      leaving?.mqtt.stream.destroy();
    }
    await (await as(A)).tryPublish(`${UP}/a`, 'own');
    await coordinator.hears(`${UP}/a own`);
    await coordinator.tryPublish(ALL, 'round');
    await Promise.all([b.hears(`${ALL} round`), coordinator.hears(`${ALL} round`)]);
    expect(coordinator.heard).toEqual([`${UP}/a own`, `${ALL} round`]);
    expect(b.heard).toEqual([`${ALL} round`]);
  });

  test("a gateway cannot read another home's messages", async () => {
    const { as, coordinator } = await fleetOn(start);
    const [a, b] = [await as(A), await as(B)];
    await a.tryFilters(...WIDE, `${UP}/b`, `${UP}/+`, `${DOWN}/b`, `${DOWN}/+`, `${DOWN}/a`);
    await b.tryFilters(`${DOWN}/b`);
    await b.tryPublish(`${UP}/b`, 'forecast');
    await coordinator.tryPublish(`${DOWN}/b`, 'commit');
    await Promise.all([coordinator.hears(`${UP}/b forecast`), b.hears(`${DOWN}/b commit`)]);
    await coordinator.tryPublish(`${DOWN}/a`, 'commit');
    await a.hears(`${DOWN}/a commit`);
    expect([...new Set(a.heard)]).toEqual([`${DOWN}/a commit`]);
  });

  test("a gateway evicts nobody, by client id or by having the coordinator's name", async () => {
    const { as, coordinator } = await fleetOn(start, 'street.gateway.main');
    const b = await as(B, { clientId: B });
    await b.tryFilters(`${DOWN}/b`);
    for (const clientId of [B, MAIN, coordinator.mqtt.options.clientId]) await as('street.gateway.main', { clientId });
    coordinator.mqtt.publish(`${DOWN}/b`, 'still here');
    await b.hears(`${DOWN}/b still here`);
  });

  test('two coordinators hear each other, and neither can speak as a home', async () => {
    const { as, coordinator } = await fleetOn(start, 'street.coordinator.spare');
    await (await as('street.coordinator.spare')).tryPublish(`${UP}/a`, 'forged');
    await (await as('street.coordinator.spare')).tryPublish(ALL, 'spare');
    await coordinator.hears(`${ALL} spare`);
    expect(coordinator.heard).toEqual([`${ALL} spare`]);
  });

  test('each identity is confined to its own fleet', async () => {
    const others = ['shard.gateway.a', 'shard.coordinator.main'];
    const { as, coordinator } = await fleetOn(start, ...others);
    await (await as(others[0])).tryPublish(`${UP}/a`, 'forged');
    await (await as(others[1])).tryPublish(ALL, 'forged');
    const [namesake, shard] = [await as(others[0]), await as(others[1])];
    await namesake.tryFilters(...WIDE, ALL, `${DOWN}/a`, 'evenkeel/shard/all');
    await shard.tryFilters(...WIDE, ALL, `${UP}/+`, 'evenkeel/shard/up/+');
    await (await as(A)).tryPublish(`${UP}/a`, 'street');
    await coordinator.tryPublish(`${DOWN}/a`, 'street');
    await coordinator.tryPublish(ALL, 'street');
    await coordinator.hears(`${ALL} street`);
    await shard.tryPublish('evenkeel/shard/all', 'shard');
    await namesake.tryPublish('evenkeel/shard/up/a', 'shard');
    await Promise.all([namesake.hears('evenkeel/shard/all shard'), shard.hears('evenkeel/shard/up/a shard')]);
    expect([...namesake.heard, ...shard.heard].filter((line) => line.includes('street'))).toEqual([]);
    expect(coordinator.heard.toSorted()).toEqual([`${ALL} street`, `${UP}/a street`]);
  });

  test("no, unknown, expired, revoked and brokers' certificates are refused", async () => {
    const [authority, stranger] = [await authorityWith(A, B), await authorityWith(A)];
    await authority.enroll('street.gateway.old', { days: 1, daysAgo: 2 });
    await authority.revoke(B);
    await start(authority);
    const { url, tls, file, port } = authority;
    const { ca } = tls(A);
    for (const options of [{ ca }, { ...stranger.tls(A), ca }, tls('street.gateway.old'), tls(B), tls('broker.main')]) {
      await expect(client(url, options)).rejects.toThrow();
    }
    await expect(client(`mqtt://127.0.0.1:${port}`)).rejects.toThrow();
    expect(await connection({ url, credentials: file(A) }).link.firstAttempt).toBeUndefined();
  });

  test('a revoked name can be enrolled again, and its old certificate stays out', async () => {
    const { authority, broker, as, coordinator } = await fleetOn(start);
    const stolen = authority.tls(A);
    await authority.revoke(A);
    await authority.enroll(A);
    broker.reload();
    await soon(() => expect(client(authority.url, stolen).then(() => 'in')).rejects.toThrow());
    await (await as(A)).tryPublish(`${UP}/a`, 'successor');
    await coordinator.hears(`${UP}/a successor`);
  });

  test('a revocation cuts off a connected gateway, with no restart', async () => {
    const { authority, broker, as, coordinator } = await fleetOn(start);
    const [a, b] = [await as(A), await as(B)];
    await Promise.all([a.tryFilters(ALL), b.tryFilters(ALL)]);
    // Connecting as the same gateway would evict it, so another shows when the list is in force.
    await authority.enroll('street.gateway.witness');
    await authority.revoke(A);
    await authority.revoke('street.gateway.witness');
    broker.reload();
    await soon(() => expect(as('street.gateway.witness').then(() => 'in')).rejects.toThrow());
    if (a.mqtt.connected) await a.tryPublish(`${UP}/a`, 'revoked');
    await coordinator.tryPublish(ALL, 'round');
    await b.tryPublish(`${UP}/b`, 'reply');
    await Promise.all([b.hears(`${ALL} round`), coordinator.hears(`${UP}/b reply`)]);
    expect([a.heard, coordinator.heard.toSorted()]).toEqual([[], [`${ALL} round`, `${UP}/b reply`]]);
  });

  test("after a renewal both certificates work until the earlier is revoked, and the broker's is renewed live", async () => {
    const { authority, broker, as } = await fleetOn(start);
    const earlier = authority.tls(A);
    await authority.renew(A);
    await client(authority.url, earlier);
    await authority.renew('broker.main', { days: 7 });
    await authority.revoke(A, 'superseded');
    broker.reload();
    await soon(() => expect(client(authority.url, earlier).then(() => 'in')).rejects.toThrow());
    const { valid_to } = (await as(A)).mqtt.stream.getPeerCertificate();
    expect(Math.round((Date.parse(valid_to) - Date.now()) / MS_PER_DAY)).toBe(7);
  });

  test('the largest message passes, and a larger packet is refused on its header alone', async () => {
    const { as, coordinator } = await fleetOn(start);
    const a = await as(A);
    await a.tryPublish(`${UP}/a`, 'x'.repeat(MAX_MESSAGE_BYTES));
    await soon(() => expect(coordinator.heard).toHaveLength(1));
    await a.tryPublish(`${UP}/a`, 'x'.repeat(MAX_PACKET_BYTES));
    const b = await as(B);
    b.mqtt.stream.write(Buffer.from([0x30, 0xff, 0xff, 0xff, 0x7f]));
    await soon(() => expect([a.mqtt.connected, b.mqtt.connected]).toEqual([false, false]));
    expect(coordinator.heard).toHaveLength(1);
  });

  test('nothing is retained', async () => {
    const { as } = await fleetOn(start);
    await (await as(MAIN)).tryPublish(ALL, 'old', { retain: true });
    const [a, coordinator] = [await as(A), await as(MAIN)];
    await a.tryFilters(ALL);
    await coordinator.tryPublish(ALL, 'new');
    await a.hears(`${ALL} new`);
    expect(a.heard).toEqual([`${ALL} new`]);
  });
});

describe('the embedded broker', () => {
  it('keeps to its last good revocation list when the file is damaged or from another authority', async () => {
    const [authority, stranger] = [await authorityWith(A, B), await authorityWith()];
    await authority.revoke(B);
    const { log } = await embeddedBroker(authority);
    const list = join(authority.bundle, 'revoked.crl');
    copyFileSync(join(stranger.bundle, 'revoked.crl'), list);
    await log.logged({ level: 'error', problem: expect.stringContaining('revoked.crl: it is damaged, or not') });
    await client(authority.url, authority.tls(A));
    await expect(client(authority.url, authority.tls(B))).rejects.toThrow('Not authorized');
    await log.logged({ identity: B, cause: 'its certificate is revoked' });
    writeFileSync(list, '');
    await expect(embeddedBroker(authority)).rejects.toThrow('revoked.crl: it is damaged');
  });

  it('lets neither a revoked nor an unknown client in on a resumed TLS session', async () => {
    const [authority, stranger] = [await authorityWith(A), await authorityWith(A)];
    const { log } = await embeddedBroker(authority);
    const { ca } = authority.tls(A);
    const resume = async (tls) => {
      const socket = connect({ host: '127.0.0.1', port: authority.port, ...tls, ca });
      const [session] = await once(socket.resume(), 'session');
      socket.destroy();
      return () => client(authority.url, { ca, session });
    };
    const [known, unknown, nameless] = [
      await resume(authority.tls(A)),
      await resume(stranger.tls(A)),
      await resume({}),
    ];
    expect((await known()).mqtt.stream.isSessionReused()).toBe(true);
    await authority.revoke(A);
    await log.logged({ msg: 'the broker dropped a client', identity: A, cause: 'its certificate is revoked' });
    for (const attempt of [known, unknown, nameless]) await expect(attempt()).rejects.toThrow('Not authorized');
  });

  it('drops a client whose certificate runs out, having warned of it', async () => {
    const authority = await authorityWith();
    await authority.enroll(A, { days: 10 });
    const { log } = await embeddedBroker(authority);
    const a = await client(authority.url, authority.tls(A));
    await log.logged({ level: 'warn', identity: A, daysLeft: 9 });
    vi.setSystemTime(Date.now() + 11 * MS_PER_DAY);
    onTestFinished(() => vi.useRealTimers());
    await soon(() => expect(a.mqtt.connected).toBe(false));
  });

  it('does not let a gateway that stops reading hold up the others', async () => {
    const { broker, as, coordinator } = await fleetOn(embeddedBroker);
    const [a, b] = [await as(A), await as(B)];
    await Promise.all([a.tryFilters(`${DOWN}/a`), b.tryFilters(`${DOWN}/b`)]);
    a.mqtt.stream.unpipe().pause();
    const dropped = () => broker.log.lines.some(({ cause }) => cause === 'it has stopped reading');
    for (let sent = 0; sent < 1000 && !dropped(); sent++) await coordinator.tryPublish(`${DOWN}/a`, 'x'.repeat(60_000));
    await coordinator.tryPublish(`${DOWN}/b`, 'commit');
    await b.hears(`${DOWN}/b commit`);
    expect(dropped()).toBe(true);
  });

  it('reads a flooding gateway slowly, and the others at once', async () => {
    const { as, coordinator } = await fleetOn(embeddedBroker);
    const [a, b] = [await as(A), await as(B)];
    const startMs = performance.now();
    for (let sent = 0; sent < 400; sent++) a.mqtt.publish(`${UP}/a`, 'x'.repeat(50_000));
    await soon(() => expect(coordinator.heard.length).toBeGreaterThan(40));
    await b.tryPublish(`${UP}/b`, 'reply');
    await coordinator.hears(`${UP}/b reply`);
    await soon(() => expect(coordinator.heard.length).toBeGreaterThan(42));
    expect(coordinator.heard.length).toBeLessThan(45 + (performance.now() - startMs) / 1000);
  });

  it('logs a stranger that keeps knocking once', async () => {
    const authority = await authorityWith(A);
    const { log } = await embeddedBroker(authority);
    for (let knock = 0; knock < 5; knock++) await client(authority.url, { ca: authority.tls(A).ca }).catch(() => {});
    expect(log.lines).toMatchObject([{ cause: 'it has no certificate' }]);
  });
});

describe('a gateway', () => {
  async function causeAgainst(authority, tls, access = {}) {
    const received = [];
    const server = createServer(tls, (socket) =>
      socket.on('error', () => {}).on('data', (data) => received.push(data)),
    );
    await once(server.listen(authority.port, '127.0.0.1'), 'listening');
    onTestFinished(() => server.close());
    const cause = await connection({ url: authority.url, credentials: authority.file(A), ...access }).link.firstAttempt;
    expect(received).toEqual([]);
    return cause;
  }

  it.for([B, MAIN])('does not take %s for the broker, even under its own name', async (name) => {
    const authority = await authorityWith(A, name);
    expect(await causeAgainst(authority, authority.tls(name), { certifiedHost: name })).toContain("not a broker's");
  });

  it("refuses another authority's broker, whatever the environment says", async () => {
    vi.stubEnv('NODE_TLS_REJECT_UNAUTHORIZED', '0');
    onTestFinished(() => vi.unstubAllEnvs());
    const [authority, stranger] = [await authorityWith(A), await authorityWith()];
    expect(await causeAgainst(authority, stranger.tls('broker.main'))).toContain("not from this fleet's authority");
  });

  it('refuses a broker that is certified for another host', async () => {
    const authority = await authorityWith(A);
    const cause = await causeAgainst(authority, authority.tls('broker.main'), { certifiedHost: 'broker.example' });
    expect(cause).toContain("the broker's certificate is not for");
  });

  it('refuses an expired broker', async () => {
    const authority = await authorityWith(A);
    await authority.renew('broker.main', { days: 1, daysAgo: 2 });
    expect(await causeAgainst(authority, authority.tls('broker.main'))).toContain("broker's certificate has expired");
  });

  it('says whose credentials it was given, and connects once they are its own', async () => {
    const authority = await authorityWith(A, B);
    await embeddedBroker(authority);
    const credentials = fileOf(authority.pem(B), 'credentials.pem');
    const { link, connects, log } = connection({ url: authority.url, credentials });
    expect(await link.firstAttempt).toContain(
      `${credentials}: it belongs to gateway b of fleet street, but the config is for gateway a of fleet street`,
    );
    writeFileSync(credentials, authority.pem(A));
    await connects(1);
    await log.logged({ file: credentials, msg: expect.stringContaining('chmod 600') });
  });

  it('says that it has expired, takes up renewed credentials, and outlives a botched copy', async () => {
    const authority = await authorityWith();
    await authority.enroll(A, { days: 1, daysAgo: 2 });
    const broker = await embeddedBroker(authority);
    const { link, log, connects } = connection({ url: authority.url, credentials: authority.file(A) });
    expect(await link.firstAttempt).toContain("this identity's certificate has expired");
    await authority.renew(A);
    await connects(1);
    const pem = authority.pem(A);
    writeFileSync(authority.file(A), pem.slice(0, 600));
    await broker.close();
    await embeddedBroker(authority);
    await connects(2);
    await log.logged({ level: 'error', msg: 'keeping the earlier credentials' });
    expect(JSON.stringify([log.lines, broker.log.lines])).not.toContain(pem.split('\n')[1]);
  });

  it("warns every day when its own or the broker's certificate is running out", async () => {
    const authority = await authorityWith();
    await authority.enroll(A, { days: 100 });
    await authority.renew('broker.main', { days: 50 });
    await embeddedBroker(authority);
    const intervals = vi.spyOn(globalThis, 'setInterval');
    onTestFinished(() => intervals.mockRestore());
    const { link, log } = connection({ url: authority.url, credentials: authority.file(A) });
    await link.firstAttempt;
    for (const [daily] of intervals.mock.calls.filter(([, ms]) => ms === MS_PER_DAY)) daily();
    const warnings = [
      { identity: A, daysLeft: 99 },
      { identity: 'broker.main', daysLeft: 49 },
    ];
    expect(log.lines.filter(({ level }) => level === 'warn')).toMatchObject([...warnings, ...warnings]);
  });
});
