import { createPrivateKey, X509Certificate } from 'node:crypto';
import { statSync } from 'node:fs';
import { UserError } from '../errors.ts';
import { readTextFile } from '../files/text-file.ts';
import type { Log } from '../process/log.ts';
import { MS_PER_DAY } from '../time/steps.ts';
import { describeIdentity, fullName, type Identity, parseIdentity } from './identity.ts';

/** How early expiry is warned of: long enough to renew the certificate in every home of a fleet. */
export const EXPIRY_NOTICE_DAYS = 180;

export interface Credentials {
  readonly identity: Identity;
  readonly certificate: X509Certificate;
  readonly authority: X509Certificate;
  /** For `node:tls`. It holds the key, so it is never logged. */
  readonly tls: { readonly key: string; readonly cert: string; readonly ca: string; readonly minVersion: 'TLSv1.2' };
}

/** The blocks with this label, also from a file that was indented or padded on its way through an editor. */
export function pemBlocks(text: string, label: string): Buffer[] {
  const blocks = text.matchAll(new RegExp(`-----BEGIN ${label}-----([^-]*)-----END ${label}-----`, 'g'));
  return [...blocks].map(([, base64]) => Buffer.from(base64, 'base64'));
}

export function identityOf(certificate: X509Certificate): Identity | undefined {
  return parseIdentity(/^CN=(.*)$/m.exec(certificate.subject)?.[1] ?? '');
}

export function expiryMsOf(certificate: X509Certificate): number {
  return Date.parse(certificate.validTo);
}

export function readCredentialsText(file: string): string {
  return readTextFile(file, 1);
}

/** Reads a bundle's credentials.pem, and checks that it is for the expected role, fleet and name. */
export function readCredentials(
  file: string,
  expected: { readonly role: Identity['role']; readonly fleet?: string; readonly name?: string },
  text = readCredentialsText(file),
): Credentials {
  const credentials = parseCredentials(text);
  if (!credentials) {
    throw new UserError(
      `${file}: it is damaged or not a credentials file, which holds a key, its certificate and the authority's. ` +
        'Copy credentials.pem from the bundle again.',
    );
  }
  const { identity } = credentials;
  if (fullName({ ...identity, ...expected } as Identity) !== fullName(identity)) {
    throw new UserError(
      `${file}: it belongs to ${describeIdentity(identity)}, but the config is for ${describeIdentity(expected)}. ` +
        'Correct the config, or use the right bundle.',
    );
  }
  return credentials;
}

function parseCredentials(text: string): Credentials | undefined {
  try {
    const key = createPrivateKey({ key: pemBlocks(text, 'PRIVATE KEY')[0], format: 'der', type: 'pkcs8' });
    const [certificate, authority] = pemBlocks(text, 'CERTIFICATE').map((der) => new X509Certificate(der));
    const identity = identityOf(certificate);
    if (!identity || !certificate.checkPrivateKey(key) || !certificate.verify(authority.publicKey)) return undefined;
    const pem = String(key.export({ format: 'pem', type: 'pkcs8' }));
    const tls = { key: pem, cert: String(certificate), ca: String(authority), minVersion: 'TLSv1.2' } as const;
    return { identity, certificate, authority, tls };
  } catch {
    return undefined;
  }
}

export function warnIfExpiring(certificate: X509Certificate, log: Log): void {
  const identity = identityOf(certificate);
  const expiresMs = expiryMsOf(certificate);
  const daysLeft = Math.floor((expiresMs - Date.now()) / MS_PER_DAY);
  if (!identity || daysLeft >= EXPIRY_NOTICE_DAYS) return;
  const name = fullName(identity);
  log.warn(
    { identity: name, expires: new Date(expiresMs).toISOString(), daysLeft },
    `a certificate ${daysLeft < 0 ? 'has expired' : 'expires soon'}; run: evenkeel enroll renew ${name}`,
  );
}

export function warnIfExposed(file: string, log: Log): void {
  const mode = statSync(file, { throwIfNoEntry: false })?.mode ?? 0;
  if (process.platform !== 'win32' && mode & 0o006)
    log.warn({ file }, 'this private key is accessible to every user; chmod 600 it');
}
