import { join } from 'node:path';
import { causeOf } from '../../shared/errors.ts';
import { WatchedFile } from '../../shared/files/watched-file.ts';
import { type Credentials, readCredentials, warnIfExposed } from '../../shared/mqtt/credentials.ts';
import type { Log } from '../../shared/process/log.ts';
import { readRevokedSerials } from './revocation-list.ts';

export const CREDENTIALS_FILE = 'credentials.pem';
export const REVOCATIONS_FILE = 'revoked.crl';
/** A host name in every broker's certificate, so that a coordinator can verify its embedded broker on any address. */
export const OWN_HOST = 'localhost';

/** A broker's credentials and revocation list, from the last valid version of each file. */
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

  /** Reloads changed files, and says whether the credentials are new. An invalid file changes nothing. */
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
      this.log.info({ file: file.path }, 'the broker reloaded a changed file');
      return value;
    } catch (error) {
      this.log.error(
        { problem: causeOf(error) },
        'the broker cannot use a changed file, and keeps the earlier version',
      );
      return undefined;
    }
  }
}
