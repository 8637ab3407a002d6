import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { packetSizeCheck } from '../../../central/broker/bounded-stream.ts';
import { loadCoordinatorConfig } from '../../../central/config.ts';
import { loadGatewayConfig } from '../../../device/config.ts';
import { readCredentials } from '../../../shared/mqtt/credentials.ts';
import { complaintOf, fileOf } from '../../support/files.ts';
import { authorityWith } from '../enroll/support.ts';

// Configs are only loaded here. Nothing connects or listens.

const HOME = {
  id: 'a',
  inverter: { link: 'tcp', host: '127.0.0.1' },
  battery: { capacityKwh: 10, maxChargeKw: 5, maxDischargeKw: 5 },
};
const gateway = (broker) => loadGatewayConfig(fileOf({ ...HOME, broker }));
const coordinator = (broker) => loadCoordinatorConfig(fileOf({ broker }));

describe.for([
  ['gateway', gateway],
  ['coordinator', coordinator],
])("a %s's broker.url", ([, load]) => {
  it.for(['127.0.0.1', '127.8.0.1:1884', 'localhost', 'LocalHost', '[::1]:1883'])('needs no TLS at %s', (host) => {
    expect(load({ url: `mqtt://${host}` }).broker.url).toBe(`mqtt://${host}`);
  });

  it.for([
    '192.0.2.1',
    '[2001:db8::1]',
    'broker.example',
    '127.0.0.1.example',
    'localhost.example',
    'localhost:secret@broker.example',
  ])('needs TLS or a setting at %s', (host) => {
    const url = `mqtt://${host}`;
    const complaint = complaintOf(() => load({ url }));
    expect(complaint).toMatch(/broker\.url: leaves this machine without TLS.*allowPlaintext/);
    expect(complaint).not.toContain('secret');
    expect(complaintOf(() => load({ url, allowPlaintext: false }))).toBe(complaint);
    expect(load({ url, allowPlaintext: true }).broker.url).toBe(url);
  });

  it.for([
    [{ url: 'mqtts://broker.example' }, 'broker.credentials: is missing'],
    [{ url: 'mqtt://127.0.0.1', credentials: 'c.pem' }, 'broker.url: must start with mqtts://'],
    [{ url: 'broker.example' }, 'broker.url: must be a URL'],
    [{ url: 8883 }, 'broker.url: must be text'],
    ['mqtt://127.0.0.1', 'broker: must be a set of keys'],
  ])('is refused as %j', ([broker, complaint]) => {
    expect(complaintOf(() => load(broker))).toContain(complaint);
  });
});

describe("the embedded broker's settings", () => {
  it.for([
    [{ listen: '0.0.0.0' }, 'broker.listen: opens the broker to other machines without TLS'],
    [{ listen: '::' }, 'broker.listen: opens the broker'],
    [{ listen: 'broker.example' }, 'broker.listen: must be an IP address'],
    [{ bundle: 'b' }, 'broker.credentials: is missing'],
    [{ credentials: 'c.pem' }, 'broker.bundle: is missing'],
    [{ url: 'mqtt://127.0.0.1', port: 1 }, 'broker.port: is for the embedded broker'],
    [{ url: 'mqtt://127.0.0.1', bundle: 'b' }, 'broker.bundle: is for the embedded broker'],
  ])('are refused as %j', ([broker, complaint]) => {
    expect(complaintOf(() => coordinator(broker))).toContain(complaint);
  });

  it('open it to other machines with a bundle or a setting, and paths start at the config file', () => {
    expect(coordinator({ listen: '0.0.0.0', allowPlaintext: true }).broker.listen).toBe('0.0.0.0');
    const file = fileOf({ broker: { listen: '0.0.0.0', bundle: 'b', credentials: 'c.pem' } });
    expect(loadCoordinatorConfig(file).broker).toMatchObject({
      bundle: join(dirname(file), 'b'),
      credentials: join(dirname(file), 'c.pem'),
    });
  });
});

it('credentials are read as editors save them, and refused when damaged or meant for another', async () => {
  const [authority, stranger] = [await authorityWith('street.gateway.a'), await authorityWith()];
  const pem = authority.pem('street.gateway.a');
  const read = (text, as = {}) => readCredentials(fileOf(text, 'c.pem'), { role: 'gateway', fleet: 'street', ...as });
  const saved = [pem.replaceAll('\n', ' \r\n  '), `\ufeff${pem.trim()}`, Buffer.from(`\ufeff${pem}`, 'utf16le')];
  for (const text of saved) expect(read(text).tls).toEqual(read(pem).tls);
  const blocks = (text) => text.split(/(?=-----BEGIN)/);
  const [[key, cert, ca], [otherKey, , otherCa]] = [blocks(pem), blocks(stranger.pem('broker.main'))];
  for (const text of ['', pem.slice(0, -100), cert + ca, otherKey + cert + ca, key + cert + otherCa]) {
    expect(complaintOf(() => read(text))).toMatch(/^c\.pem: it is damaged or not a credentials file[\w ,.']+$/);
  }
  expect(complaintOf(() => read(pem, { fleet: 'shard' }))).toContain('the config is for a gateway of fleet shard');
  expect(complaintOf(() => read(pem, { role: 'coordinator' }))).toContain('the config is for a coordinator');
});

it('the limit on packets holds wherever the stream is cut', () => {
  const packetOf = (length) => {
    const header = length < 128 ? [length] : [(length % 128) + 128, length >> 7];
    return Buffer.concat([Buffer.of(0x30, ...header), Buffer.alloc(length, 0xff)]);
  };
  const lengths = fc.array(fc.oneof(fc.nat(300), fc.constantFrom(0, 127, 128, 297, 298)), { maxLength: 8 });
  const property = fc.property(lengths, fc.integer({ min: 1, max: 400 }), (bodies, cut) => {
    const packets = bodies.map(packetOf);
    const [bytes, fits] = [Buffer.concat(packets), packetSizeCheck(300)];
    let passed = true;
    for (let at = 0; passed && at < bytes.length; at += cut) passed = fits(bytes.subarray(at, at + cut));
    expect(passed).toBe(packets.every(({ length }) => length <= 300));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
