import { statSync } from 'node:fs';
import { join } from 'node:path';
import { causeOf } from '../../shared/errors.ts';
import { type Credentials, readCredentials, warnIfExposed } from '../../shared/mqtt/credentials.ts';
import type { Log } from '../../shared/process/log.ts';
import { readRevokedSerials } from './revocation-list.ts';

export const CREDENTIALS_FILE = 'credentials.pem';
export const REVOCATIONS_FILE = 'revoked.crl';
/** In every broker's certificate, so that a coordinator can check its embedded broker on whatever address. */
export const OWN_HOST = 'localhost';

/** A broker's credentials and revocation list, as last read in good order. */
export class BrokerBundle {
  credentials: Credentials;
  revokedSerials: ReadonlySet<string>;
  private readonly stamps = new Map<string, string>();

  constructor(
    private readonly folder: string,
    private readonly log: Log,
  ) {
    for (const name of [CREDENTIALS_FILE, REVOCATIONS_FILE]) this.hasChanged(name);
    this.credentials = this.readCredentials();
    this.revokedSerials = this.readRevocations();
  }

  /** Takes up changed files, and says whether the credentials are new. A bad file changes nothing. */
  refresh(): boolean {
    const before = this.credentials;
    this.credentials = this.reread(CREDENTIALS_FILE, () => this.readCredentials()) ?? before;
    this.revokedSerials = this.reread(REVOCATIONS_FILE, () => this.readRevocations()) ?? this.revokedSerials;
    return this.credentials !== before;
  }

  private readCredentials(): Credentials {
    const file = join(this.folder, CREDENTIALS_FILE);
    const credentials = readCredentials(file, { role: 'broker' });
    warnIfExposed(file, this.log);
    return credentials;
  }

  private readRevocations(): Set<string> {
    return readRevokedSerials(join(this.folder, REVOCATIONS_FILE), this.credentials.authority);
  }

  private reread<Value>(name: string, read: () => Value): Value | undefined {
    if (!this.hasChanged(name)) return undefined;
    try {
      const value = read();
      this.log.info({ file: join(this.folder, name) }, 'the broker took up a changed file');
      return value;
    } catch (error) {
      this.log.error({ problem: causeOf(error) }, 'the broker keeps to the earlier file');
      return undefined;
    }
  }

  private hasChanged(name: string): boolean {
    const before = this.stamps.get(name);
    try {
      const { ino, size, ctimeMs } = statSync(join(this.folder, name));
      this.stamps.set(name, `${ino} ${size} ${ctimeMs}`);
    } catch (error) {
      this.stamps.set(name, causeOf(error));
    }
    return this.stamps.get(name) !== before;
  }
}
