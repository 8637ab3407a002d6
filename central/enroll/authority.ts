import { existsSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { causeOf, quote, UserError } from '../../shared/errors.ts';
import { readTextFile } from '../../shared/files/text-file.ts';
import { fullName } from '../../shared/mqtt/identity.ts';
import { isoOf } from '../../shared/time/instant.ts';
import { MS_PER_DAY } from '../../shared/time/steps.ts';
import { CREDENTIALS_FILE, OWN_HOST, REVOCATIONS_FILE } from '../broker/broker-bundle.ts';
import { Signer } from './certificates.ts';
import { coordinatorConfig, gatewayConfig } from './configs.ts';
import { PUBLIC, replaceFile, SECRET, withLock } from './files.ts';
import { type BrokerEntry, type ClientEntry, type Entry, type Ledger, newestOf, readLedger } from './ledger.ts';
import { ACL_FILE, AUTHORITY_FILE, mosquittoAcl, mosquittoConfigs } from './mosquitto.ts';

const KEY_FILE = 'authority.pem';
const LEDGER_FILE = 'ledger.json';
const MAX_IDENTITIES = 200_000;
/** A clock earlier than this was never set, and would issue certificates that have already expired. */
const EARLIEST_MS = Date.UTC(2025, 0);
const RESERVED_NAMES = ['coordinator', 'broker'];

export type Applicant = Omit<ClientEntry, 'certificates'> | Omit<BrokerEntry, 'certificates'>;

export function bundleFolder(folder: string, identity: Applicant): string {
  return join(folder, 'bundles', fullName(identity));
}

function ledgerFileIn(folder: string): string {
  const file = join(folder, LEDGER_FILE);
  if (existsSync(file)) return file;
  throw new UserError(`${folder}: no authority is here. Give its folder with --dir, or run: evenkeel enroll init`);
}

export function readAuthorityLedger(folder: string): Ledger {
  return readLedger(ledgerFileIn(folder));
}

/** A certificate authority in a folder, open for one change. Nothing is written unless the whole change is good. */
export class Authority {
  private readonly entries: Map<string, Entry>;
  private readonly issued = new Map<Entry, string>();

  private constructor(
    private readonly folder: string,
    private readonly signer: Signer,
    private readonly ledger: Ledger,
    private readonly nowMs: number,
  ) {
    this.entries = new Map(ledger.identities.map((entry) => [fullName(entry), entry]));
  }

  static async create(folder: string, fleet: string, nowMs: number): Promise<void> {
    checkClock(nowMs);
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
    } catch (error) {
      throw new UserError(`${folder}: cannot create this folder: ${causeOf(error)}`);
    }
    await withLock(folder, async () => {
      const names = readdirSync(folder).filter((name) => name !== 'lock' && name !== 'lost+found');
      if (names.includes(LEDGER_FILE)) throw new UserError(`${folder}: an authority is already here`);
      if (names.length > 0) throw new UserError(`${folder}: it is not empty. Give a new folder with --dir.`);
      replaceFile(join(folder, KEY_FILE), await Signer.generate(), SECRET);
      writeLedger(folder, { version: 1, fleet, identities: [] });
    });
  }

  static async change<Value>(
    folder: string,
    nowMs: number,
    work: (authority: Authority) => Promise<Value> | Value,
  ): Promise<Value> {
    const ledgerFile = ledgerFileIn(folder);
    return withLock(folder, async () => {
      const keyFile = join(folder, KEY_FILE);
      const signer = await Signer.parse(readTextFile(keyFile, 1));
      if (!signer) throw new UserError(`${keyFile}: it is damaged. Restore it from a backup.`);
      const authority = new Authority(folder, signer, readLedger(ledgerFile), nowMs);
      const result = await work(authority);
      await authority.save();
      return result;
    });
  }

  get defaultFleet(): string {
    return this.ledger.fleet;
  }

  get identities(): Entry[] {
    return [...this.entries.values()];
  }

  /** Finds an identity by its full name, or by its short name if that is unique. */
  find(name: string): Entry {
    const exact = this.entries.get(name);
    const found = exact ? [exact] : this.identities.filter((entry) => entry.name === name);
    if (found.length === 1) return found[0];
    if (found.length === 0) throw new UserError(`${quote(name)} is not enrolled; see: evenkeel enroll list`);
    throw new UserError(`${name} could be ${found.map(fullName).join(' or ')}; give the full name`);
  }

  /** The broker of this name, or else the first one. */
  broker(name?: string): BrokerEntry {
    const brokers = this.brokers.filter((entry) => !newestOf(entry).revoked);
    const found = brokers.find((entry) => name === undefined || name === entry.name || name === fullName(entry));
    if (found) return found;
    throw new UserError(
      `no broker${name === undefined ? '' : ` named ${quote(name)}`} is enrolled; see: evenkeel enroll broker --help`,
    );
  }

  /** A revoked name may be enrolled again, as when a home's gateway is replaced. */
  async enroll(applicant: Applicant, days: number): Promise<Entry> {
    const name = fullName(applicant);
    const known = this.entries.get(name);
    if (applicant.role === 'gateway' && RESERVED_NAMES.includes(applicant.name)) {
      throw new UserError(`a gateway cannot be called ${applicant.name}`);
    }
    if (known && !newestOf(known).revoked) {
      throw new UserError(`${name} is already enrolled. For new credentials, run: evenkeel enroll renew ${name}`);
    }
    if (!known && this.entries.size >= MAX_IDENTITIES) {
      throw new UserError(`an authority holds at most ${MAX_IDENTITIES} identities`);
    }
    const entry = { ...applicant, certificates: known?.certificates ?? [] };
    this.entries.set(name, entry);
    await this.issue(entry, days);
    return entry;
  }

  /** The earlier certificate stays valid, so the holder keeps working until the new one is installed. */
  async renew(entry: Entry, days: number): Promise<void> {
    if (newestOf(entry).revoked) {
      throw new UserError(
        `${fullName(entry)} is revoked. To let it back in, see: evenkeel enroll ${entry.role} --help`,
      );
    }
    await this.issue(entry, days);
  }

  /** Gives the number of certificates that were not revoked before. */
  revoke(entry: Entry, which: 'all' | 'superseded'): number {
    const chosen = entry.certificates.slice(0, which === 'all' ? undefined : -1).filter(({ revoked }) => !revoked);
    for (const certificate of chosen) certificate.revoked = isoOf(this.nowMs);
    return chosen.length;
  }

  private get brokers(): BrokerEntry[] {
    return this.identities.filter((entry) => entry.role === 'broker');
  }

  private async issue(entry: Entry, days: number): Promise<void> {
    checkClock(this.nowMs);
    const expires = new Date(Math.floor((this.nowMs + days * MS_PER_DAY) / 1000) * 1000);
    const hosts = entry.role === 'broker' ? [...new Set([...entry.hosts, OWN_HOST, '127.0.0.1'])] : [];
    const { serial, pem } = await this.signer.issue(entry, hosts, expires);
    entry.certificates.push({ serial, issued: isoOf(this.nowMs), expires: expires.toISOString() });
    this.issued.set(entry, pem);
  }

  /** Writes the ledger first: a certificate missing from it could never be revoked. */
  private async save(): Promise<void> {
    const { identities } = this;
    const revocations = identities
      .flatMap(({ certificates }) => certificates)
      .flatMap(({ serial, revoked }) => (revoked ? [{ serial, at: new Date(revoked) }] : []));
    const list = await this.signer.revocationList(revocations);
    const clients = identities.filter((entry) => entry.role !== 'broker');
    const acl = mosquittoAcl(clients.filter((client) => !newestOf(client).revoked));
    writeLedger(this.folder, { ...this.ledger, identities });
    for (const broker of this.brokers) {
      const bundle = bundleFolder(this.folder, broker);
      replaceFile(join(bundle, REVOCATIONS_FILE), list, PUBLIC);
      // Mosquitto warns of an ACL that others can read, and is to refuse it.
      replaceFile(join(bundle, ACL_FILE), acl, SECRET);
      replaceFile(join(bundle, AUTHORITY_FILE), this.signer.certificatePem, PUBLIC);
      for (const [name, config] of mosquittoConfigs(broker)) addConfig(join(bundle, name), config);
    }
    for (const [entry, pem] of this.issued) {
      const bundle = bundleFolder(this.folder, entry);
      replaceFile(join(bundle, CREDENTIALS_FILE), pem, SECRET);
      if (entry.role !== 'broker') addConfig(join(bundle, `${entry.role}.yaml`), this.configOf(entry));
    }
  }

  private configOf(entry: ClientEntry): string {
    const broker = this.find(fullName({ role: 'broker', name: entry.broker })) as BrokerEntry;
    return (entry.role === 'gateway' ? gatewayConfig : coordinatorConfig)(entry, broker);
  }
}

/** An existing config is kept, since the installer may have edited it. */
function addConfig(path: string, config: string): void {
  if (!existsSync(path)) replaceFile(path, config, PUBLIC);
}

function writeLedger(folder: string, ledger: Ledger): void {
  replaceFile(join(folder, LEDGER_FILE), `${JSON.stringify(ledger, undefined, 2)}\n`, SECRET);
}

function checkClock(nowMs: number): void {
  if (nowMs >= EARLIEST_MS) return;
  throw new UserError(`this machine's clock says ${isoOf(nowMs).slice(0, 10)}; set it first`);
}
