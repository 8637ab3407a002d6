import { execFileSync, spawnSync } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { chmodSync, cpSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createSecureContext } from 'node:tls';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { readRevokedSerials } from '../../../central/broker/revocation-list.ts';
import { loadCoordinatorConfig } from '../../../central/config.ts';
import { Authority, readAuthorityLedger } from '../../../central/enroll/authority.ts';
import { Signer } from '../../../central/enroll/certificates.ts';
import { loadGatewayConfig } from '../../../device/config.ts';
import { complaintOf, fileOf, scratch } from '../../support/files.ts';
import { ROOT } from '../../support/material.ts';
import { freePort, hasProgram, launch, run, runJson } from '../../support/processes.ts';
import { authorityWith } from './support.ts';

const A = 'street.gateway.a';
const filesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .map((name) => join(folder, name))
    .filter((path) => statSync(path).isFile());
const contentsOf = (folder) => filesIn(folder).map((path) => [path, readFileSync(path, 'utf8')]);

it('from nothing to a gateway on mutual TLS, and out again', async () => {
  const dir = join(scratch(), 'authority');
  const port = String(await freePort());
  const made = await run('enroll', 'init', '--dir', dir, '--host', '127.0.0.1', '--port', port, '--fleet', 'street');
  const config = /--config (\S+)/.exec(made.stdout)[1];
  expect(parse(readFileSync(config, 'utf8')).broker.listen).toBe('127.0.0.1');
  const coordinator = launch(['coordinator', '--config', config]);
  const { identities } = await runJson('enroll', 'gateway', '007', '--dir', dir);

  const home = scratch();
  cpSync(identities[0].bundle, home, { recursive: true });
  const skeleton = join(home, 'gateway.yaml');
  expect(complaintOf(() => loadGatewayConfig(skeleton)).match(/[\w.]+(?=: is missing)/g)).toEqual([
    'inverter.host',
    'battery.capacityKwh',
    'battery.maxChargeKw',
    'battery.maxDischargeKw',
  ]);
  const { inverter, battery } = parse(readFileSync(join(ROOT, 'examples/gateway-simulated.yaml'), 'utf8'));
  fileOf({ ...parse(readFileSync(skeleton, 'utf8')), inverter, battery, logLevel: 'debug' }, 'gateway.yaml', home);
  await coordinator.logged(/connected to the broker/);
  const gateway = launch(['gateway', '--config', skeleton]);
  expect(await gateway.logged(/connected to the broker/)).toMatchObject({ gateway: '007' });

  const revoked = await run('enroll', 'revoke', '007', '--dir', dir);
  expect(await coordinator.logged(/refused a client/)).toMatchObject({ identity: 'street.gateway.007' });
  expect([await gateway.stop(), await coordinator.stop()]).toEqual([0, 0]);

  const keys = contentsOf(dir).filter(([, text]) => text.includes('PRIVATE KEY'));
  expect(keys.map(([path]) => statSync(path).mode & 0o777)).toEqual([0o600, 0o600, 0o600, 0o600]);
  expect(statSync(dir).mode & 0o777).toBe(0o700);
  const said = JSON.stringify([made, identities, revoked, gateway.lines, coordinator.lines]);
  for (const [, text] of keys) expect(said).not.toContain(text.split('\n')[2]);
});

it('keeps the ACL private, and adds a config for each generation of Mosquitto to a bundle that lacks one', async () => {
  const { bundle, enroll } = await authorityWith();
  const [older, newer, acl] = ['mosquitto.conf', 'mosquitto-2.1.conf', 'mosquitto.acl'].map((name) =>
    join(bundle, name),
  );
  rmSync(newer);
  chmodSync(acl, 0o644);
  await enroll(A);
  expect(statSync(acl).mode & 0o777).toBe(0o600);
  const linesOf = (file) => readFileSync(file, 'utf8').match(/^\w.*/gm);
  const onlyIn = (file, other) => linesOf(file).filter((line) => !linesOf(other).includes(line));
  expect(onlyIn(older, newer)).toEqual([`acl_file ${acl}`]);
  expect(onlyIn(newer, older)).toEqual(['global_plugin mosquitto_acl_file.so', `plugin_opt_acl_file ${acl}`]);
});

it('enrolls a shard with a broker and a coordinator of its own', async () => {
  const { folder, file } = await authorityWith();
  const enroll = async (...args) => (await runJson('enroll', ...args, '--dir', folder)).identities[0];
  await enroll('broker', 'north', '--host', 'North.example', '--host', '2001:db8::1', '--port', '8884');
  const { bundle } = await enroll('coordinator', 'main', '--fleet', 'north', '--broker', 'north', '--embedded');
  expect(loadCoordinatorConfig(join(bundle, 'coordinator.yaml'))).toMatchObject({
    fleet: 'north',
    broker: { bundle: join(folder, 'bundles/broker.north'), listen: '::', port: 8884 },
  });
  const certificate = new X509Certificate(readFileSync(file('broker.north')));
  expect([certificate.checkHost('north.example'), certificate.checkIP('2001:db8::1')]).not.toContain(undefined);
});

it('lists what is running out, and renews just that without touching its config', async () => {
  const { folder, enroll, revoke, file } = await authorityWith(A, 'street.gateway.gone');
  await enroll('street.gateway.due', { days: 179 });
  await enroll('street.gateway.late', { days: 1, daysAgo: 2 });
  await revoke('gone');
  const edited = fileOf('edited', 'gateway.yaml', join(file('street.gateway.due'), '..'));
  const listed = await run('enroll', 'list', '--check', '--json', '--dir', folder);
  expect([listed.code, listed.stderr]).toEqual([1, expect.stringContaining('2 certificates with under 180 days')]);
  const statuses = JSON.parse(listed.stdout).identities.map(({ name, status }) => `${name} ${status}`);
  expect(statuses).toEqual(['main valid', 'a valid', 'gone revoked', 'due expiring', 'late expired']);
  expect((await runJson('enroll', 'renew', '--expiring', '--dir', folder)).identities).toMatchObject([
    { name: 'due', status: 'valid', superseded: 1 },
    { name: 'late', status: 'valid', superseded: 0 },
  ]);
  expect(await run('enroll', 'list', '--check', '--dir', folder)).toMatchObject({ code: 0, stderr: '' });
  expect(readFileSync(edited, 'utf8')).toBe('edited');
});

it('refuses a bad command whole, and changes nothing', async () => {
  const { folder, revoke } = await authorityWith(A, 'shard.gateway.a', 'street.gateway.gone');
  await revoke('gone');
  const before = contentsOf(folder);
  for (const [args, complaint] of [
    [['init', '--host', '127.0.0.1'], 'an authority is already here'],
    [['broker', 'two', '--host', 'broker.example:8883'], '--host "broker.example:8883": must be the host name'],
    [['gateway', 'new', '../up'], 'gateway "../up": must be 1 to 63 lower-case'],
    [['gateway', 'new', 'a'], `${A} is already enrolled`],
    [['gateway', 'coordinator'], 'a gateway cannot be called coordinator'],
    [['renew', 'gone'], 'street.gateway.gone is revoked'],
    [['revoke', 'a'], `a could be ${A} or shard.gateway.a`],
    [['revoke', A, 'nobody'], '"nobody" is not enrolled'],
  ]) {
    const result = await run('enroll', ...args, '--dir', folder);
    expect(result).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining(complaint) });
  }
  expect(contentsOf(folder)).toEqual(before);
});

it('refuses a damaged or later authority, a folder in use and an unset clock', async () => {
  const [{ folder, enroll }, stranger] = [await authorityWith(), await authorityWith()];
  await expect(enroll(A, { daysAgo: 20_000 })).rejects.toThrow("this machine's clock says");
  await expect(Authority.create(join(folder, 'bundles'), 'street', Date.now())).rejects.toThrow('it is not empty');
  const [own, other] = [folder, stranger.folder].map((dir) => readFileSync(join(dir, 'authority.pem'), 'utf8'));
  const certificateAt = own.indexOf('-----BEGIN CERT');
  fileOf(other.slice(0, certificateAt) + own.slice(certificateAt), 'authority.pem', folder);
  await expect(enroll(A)).rejects.toThrow('authority.pem: it is damaged');
  const ledger = join(folder, 'ledger.json');
  writeFileSync(ledger, readFileSync(ledger, 'utf8').replace('"version": 1', '"version": 2'));
  expect(complaintOf(() => readAuthorityLedger(folder))).toContain('version: must be 1; a later format');
  writeFileSync(ledger, '{"ver');
  expect(complaintOf(() => readAuthorityLedger(folder))).toContain('ledger.json: it is damaged');
});

it('loses no certificate when changes run at once', async () => {
  const { folder, enroll } = await authorityWith();
  await Promise.all(['a', 'b', 'c', 'd'].map((name) => enroll(`street.gateway.${name}`)));
  const { identities } = readAuthorityLedger(folder);
  expect(identities.map(({ name }) => name).sort()).toEqual(['a', 'b', 'c', 'd', 'main']);
});

it.for([0, 1, 4, 128, 20_000])('writes a list of %i revocations that the broker and Node both read', async (count) => {
  const signer = await Signer.parse(await Signer.generate());
  const serials = Array.from({ length: count }, (_, index) => `4A${String(index).padStart(30, '0')}`);
  const crl = await signer.revocationList(
    serials.map((serial, index) => ({ serial, at: new Date(Date.UTC(2048 + (index % 4), 0)) })),
  );
  expect(() => createSecureContext({ crl })).not.toThrow();
  expect([...readRevokedSerials(fileOf(crl), new X509Certificate(signer.certificatePem))]).toEqual(serials);
});

it.skipIf(!hasProgram('openssl', 'version'))('by OpenSSL, a clock in 1970 or years on stops nobody', async () => {
  const longest = `${'f'.repeat(63)}.gateway.${'g'.repeat(63)}`;
  const { bundle, file, revoke } = await authorityWith(A, longest);
  await revoke(A);
  const list = join(bundle, 'revoked.crl');
  const verify = (name, purpose, seconds) => {
    const trust = ['-CAfile', join(bundle, 'authority.crt'), '-CRLfile', list, '-crl_check_all', '-x509_strict'];
    const { stdout, stderr } = spawnSync('openssl', [
      ...['verify', ...trust, '-purpose', purpose, '-attime', String(seconds), file(name)],
    ]);
    return `${stdout}${stderr}`;
  };
  for (const seconds of [10, Math.round(Date.now() / 1000) + 9 * 365 * 86_400]) {
    expect(verify('broker.main', 'sslserver', seconds)).toContain(': OK');
    expect(verify(longest, 'sslclient', seconds)).toContain(': OK');
    expect(verify(A, 'sslclient', seconds)).toContain('certificate revoked');
  }
  expect(String(execFileSync('openssl', ['crl', '-in', list, '-noout', '-nextupdate']))).toContain('9999');
});
