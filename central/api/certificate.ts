import { X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { causeOf, UserError } from '../../shared/errors.ts';
import { readTextFile } from '../../shared/files/text-file.ts';
import { expiryMsOf } from '../../shared/mqtt/credentials.ts';
import type { CertificateEnd } from '../broker/certificate-ends.ts';
import type { HttpSettings } from '../http-config.ts';

export interface CertificatePair {
  readonly cert: string;
  readonly key: string;
}

export function readCertificate({ certificate, key }: NonNullable<HttpSettings['tls']>): CertificatePair {
  const pair = { cert: readTextFile(certificate, 1), key: readTextFile(key, 1) };
  try {
    // Node's TLS accepts an empty file, and then fails every handshake.
    new X509Certificate(pair.cert);
    if (!pair.key.includes('PRIVATE KEY')) throw new Error('there is no private key');
    createSecureContext(pair);
  } catch (error) {
    throw new UserError(`${certificate} and ${key}: they must be a certificate and its key, as PEM: ${causeOf(error)}`);
  }
  return pair;
}

export function endOfCertificate({ cert }: CertificatePair): CertificateEnd {
  return { holder: 'page', expiresMs: expiryMsOf(new X509Certificate(cert)) };
}
