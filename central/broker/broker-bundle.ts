import { join } from 'node:path';
import { causeOf } from '../../shared/errors.ts';
import { WatchedFile } from '../../shared/files/watched-file.ts';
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
  private readonly credentialsFile: WatchedFile;
  private readonly revocationsFile: WatchedFile;

  constructor(
    folder: string,
    private readonly log: Log,
  ) {
    this.credentialsFile = new WatchedFile(join(folder, CREDENTIALS_FILE));
    this.revocationsFile = new WatchedFile(join(folder, REVOCATIONS_FILE));
    for (const file of [this.credentialsFile, this.revocationsFile]) file.hasChanged();
    this.credentials = this.readCredentials();
    this.revokedSerials = this.readRevocations();
  }

  /** Takes up changed files, and says whether the credentials are new. A bad file changes nothing. */
  refresh(): boolean {
    const before = this.credentials;
    this.credentials = this.reread(this.credentialsFile, () => this.readCredentials()) ?? before;
    this.revokedSerials = this.reread(this.revocationsFile, () => this.readRevocations()) ?? this.revokedSerials;
    return this.credentials !== before;
  }

  private readCredentials(): Credentials {
    const file = this.credentialsFile.path;
    const credentials = readCredentials(file, { role: 'broker' });
    warnIfExposed(file, this.log);
    return credentials;
  }

  private readRevocations(): Set<string> {
    return readRevokedSerials(this.revocationsFile.path, this.credentials.authority);
  }

  private reread<Value>(file: WatchedFile, read: () => Value): Value | undefined {
    if (!file.hasChanged()) return undefined;
    try {
      const value = read();
      this.log.info({ file: file.path }, 'the broker took up a changed file');
      return value;
    } catch (error) {
      this.log.error({ problem: causeOf(error) }, 'the broker keeps to the earlier file');
      return undefined;
    }
  }
}
