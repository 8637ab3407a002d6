import { join } from 'node:path';
import type { ZodType } from 'zod';
import { listenAddress } from '../../central/broker/config.ts';
import { type Applicant, Authority, bundleFolder, readAuthorityLedger } from '../../central/enroll/authority.ts';
import * as ledger from '../../central/enroll/ledger.ts';
import * as setting from '../../shared/config/fields.ts';
import { readUpdateSource } from '../../shared/config/update-source.ts';
import { quote, UserError } from '../../shared/errors.ts';
import { EXPIRY_NOTICE_DAYS } from '../../shared/mqtt/credentials.ts';
import { type ClientIdentity, fullName } from '../../shared/mqtt/identity.ts';
import { isLoopback } from '../../shared/network.ts';
import { plural } from '../../shared/numbers.ts';
import { type OutputOptions, print, printJson, table, warn } from '../support/output.ts';
import { writeUpdateSource } from './updates.ts';

const FIRST_NAME = 'main';
const MAX_HOSTS = 20;
const MAX_AT_ONCE = 10_000;
const RELOAD_MOSQUITTO = "With Mosquitto, copy the broker's bundle to it again and reload it.";

interface Options extends OutputOptions {
  readonly dir: string;
}

interface IssueOptions extends Options {
  readonly days: number;
}

interface BrokerOptions extends IssueOptions {
  readonly host: string[];
  readonly port: number;
  readonly listen?: string;
  readonly installDir: string;
}

export async function init(options: BrokerOptions & { fleet: string; mosquitto?: boolean }): Promise<void> {
  const { dir, days, mosquitto = false } = options;
  const fleet = checked('--fleet', options.fleet, setting.name);
  const broker = brokerOf(FIRST_NAME, options);
  const coordinator = {
    role: 'coordinator',
    fleet,
    name: FIRST_NAME,
    broker: FIRST_NAME,
    embedded: !mosquitto,
  } as const;
  await Authority.create(dir, fleet, Date.now());
  const entries = await change(options, async (authority) => [
    await authority.enroll(broker, days),
    await authority.enroll(coordinator, days),
  ]);
  report(entries, options, [
    `Back up the folder ${dir} and keep it private: whoever has it can join the fleet in any role.`,
    ...(mosquitto ? [`Install the broker's bundle at ${options.installDir}; docs/guides/security.md shows how.`] : []),
    hostsOf(options.host).every(isLoopback)
      ? `Start the coordinator:  evenkeel coordinator --config ${join(bundleFolder(dir, coordinator), 'coordinator.yaml')}`
      : "Start the coordinator:  copy the bundles to the server, and not the authority's key; see docs/guides/install.md",
    `Add a home:             evenkeel enroll gateway home-1${dir === 'authority' ? '' : ` --dir ${dir}`}`,
  ]);
}

export async function enrollClients(
  role: ClientIdentity['role'],
  names: string[],
  options: IssueOptions & { fleet?: string; broker?: string; embedded?: boolean },
): Promise<void> {
  if (names.length > MAX_AT_ONCE) throw new UserError(`enroll at most ${MAX_AT_ONCE} gateways at a time`);
  for (const name of names) checked(role, name, setting.name);
  const updates = role === 'gateway' ? readUpdateSource(options.dir) : undefined;
  const entries = await change(options, async (authority) => {
    const fleet = checked('--fleet', options.fleet ?? authority.defaultFleet, setting.name);
    const shared = { role, fleet, broker: authority.broker(options.broker).name, embedded: options.embedded };
    const enrolled: ledger.Entry[] = [];
    for (const name of new Set(names)) enrolled.push(await authority.enroll({ ...shared, name }, options.days));
    if (role === 'gateway' && !authority.identities.some((it) => it.role === 'coordinator' && it.fleet === fleet)) {
      warn(`fleet ${fleet} has no coordinator yet; add one with: evenkeel enroll coordinator main --fleet ${fleet}`);
    }
    return enrolled;
  });
  if (updates) for (const entry of entries) writeUpdateSource(bundleFolder(options.dir, entry), updates);
  warnIfEnrolledBefore(entries);
  const next = role === 'gateway' ? 'run: sudo evenkeel setup BUNDLE' : 'start it with coordinator.yaml';
  report(entries, options, [`Copy the bundle to its machine, and ${next}.`, RELOAD_MOSQUITTO]);
}

export async function enrollBroker(name: string, options: BrokerOptions): Promise<void> {
  const broker = brokerOf(checked('broker', name, setting.name), options);
  const entry = await change(options, (authority) => authority.enroll(broker, options.days));
  warnIfEnrolledBefore([entry]);
  report([entry], options, [`Point new gateways and coordinators at it with --broker ${name}.`]);
}

export async function renew(
  names: string[],
  options: IssueOptions & { expiring?: boolean; host?: string[] },
): Promise<void> {
  if (names.length === 0 && !options.expiring) throw new UserError('name an identity to renew, or give --expiring');
  const entries = await change(options, async (authority) => {
    const due = options.expiring ? authority.identities.filter(isDue) : [];
    const chosen = [...new Set([...names.map((name) => authority.find(name)), ...due])];
    if (options.host) {
      if (chosen.length !== 1 || chosen[0].role !== 'broker') throw new UserError('--host: is for one broker');
      chosen[0].hosts = hostsOf(options.host);
    }
    for (const entry of chosen) await authority.renew(entry, options.days);
    return chosen;
  });
  if (entries.length === 0 && !options.json) return print('Nothing expires soon.');
  report(entries, options, [
    'Copy credentials.pem over the one in use. The next connection uses it; only Mosquitto needs a reload.',
    'After that, revoke the earlier certificate with: evenkeel enroll revoke --superseded NAME',
  ]);
}

export async function revoke(names: string[], options: Options & { superseded?: boolean }): Promise<void> {
  let count = 0;
  const entries = await change(options, (authority) => {
    const chosen = [...new Set(names.map((name) => authority.find(name)))];
    for (const entry of chosen) count += authority.revoke(entry, options.superseded ? 'superseded' : 'all');
    return chosen;
  });
  if (entries.some(({ role }) => role === 'broker')) {
    warn("gateways do not read the revocation list, so they still trust a broker's key; see docs/guides/security.md");
  }
  report(entries, options, [
    `Revoked ${plural(count, 'certificate')}. This takes effect once the broker has the new revoked.crl from its bundle.`,
    RELOAD_MOSQUITTO,
  ]);
}

export function list(options: Options & { check?: boolean }): void {
  const { identities } = readAuthorityLedger(options.dir);
  report(identities, options, []);
  warnIfDue(identities);
  if (options.check && identities.some(isDue)) process.exitCode = 1;
}

/** Changes the authority. Every change also warns of certificates that expire soon. */
async function change<Value>(options: Options, work: (authority: Authority) => Promise<Value> | Value): Promise<Value> {
  return Authority.change(options.dir, Date.now(), async (authority) => {
    const result = await work(authority);
    warnIfDue(authority.identities);
    return result;
  });
}

function warnIfEnrolledBefore(entries: readonly ledger.Entry[]): void {
  for (const entry of entries.filter(({ certificates }) => certificates.length > 1)) {
    warn(`${fullName(entry)} was enrolled before; a config that is still in its bundle is left as it was`);
  }
}

function isDue(entry: ledger.Entry): boolean {
  return ['expiring', 'expired'].includes(ledger.statusOf(entry, Date.now()));
}

function warnIfDue(entries: readonly ledger.Entry[]): void {
  const count = entries.filter(isDue).length;
  if (count === 0) return;
  const certificates = plural(count, 'certificate');
  warn(`${certificates} with under ${EXPIRY_NOTICE_DAYS} days left; run: evenkeel enroll renew --expiring`);
}

function checked(place: string, text: string, schema: ZodType<string>): string {
  const { error } = schema.safeParse(text);
  if (error) throw new UserError(`${place} ${quote(text)}: ${error.issues[0].message}`);
  return text;
}

function hostsOf(texts: string[]): string[] {
  if (texts.length > MAX_HOSTS) throw new UserError(`--host: give at most ${MAX_HOSTS}`);
  return [...new Set(texts.map((text) => checked('--host', text.toLowerCase(), ledger.host)))];
}

function brokerOf(name: string, options: BrokerOptions): Applicant {
  const hosts = hostsOf(options.host);
  const loopback = hosts.every(isLoopback) ? hosts[0].replace('localhost', '127.0.0.1') : undefined;
  const listen = options.listen === undefined ? loopback : checked('--listen', options.listen, listenAddress);
  const installDir = checked('--install-dir', options.installDir, ledger.installDir);
  return { role: 'broker', name, hosts, port: options.port, listen, installDir };
}

function report(entries: readonly ledger.Entry[], options: Options, advice: string[]): void {
  const identities = entries.map((entry) => ({
    identity: fullName(entry),
    role: entry.role,
    fleet: entry.role === 'broker' ? null : entry.fleet,
    name: entry.name,
    status: ledger.statusOf(entry, Date.now()),
    expires: ledger.newestOf(entry).expires,
    serial: ledger.newestOf(entry).serial,
    superseded: ledger.supersededCount(entry, Date.now()),
    bundle: bundleFolder(options.dir, entry),
  }));
  if (options.json) {
    printJson({ identities });
    return;
  }
  const rows = identities.map((it) => [it.identity, it.status, it.expires.slice(0, 10), String(it.superseded || '')]);
  const lines = table([['identity', 'status', 'expires', 'superseded'], ...rows]).split('\n');
  const bundles = ['bundle', ...identities.map(({ bundle }) => bundle)];
  print(
    lines.map((line, row) => `${line.padEnd(lines[0].length)}  ${bundles[row]}`).join('\n'),
    ...(advice.length > 0 ? ['', ...advice] : []),
  );
}
