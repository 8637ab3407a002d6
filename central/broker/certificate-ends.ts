import { expiryMsOf } from '../../shared/mqtt/credentials.ts';
import type { SeenCertificates } from '../../shared/mqtt/dialer.ts';

/** When one certificate expires. */
export interface CertificateEnd {
  readonly holder: 'authority' | 'broker' | 'coordinator' | 'gateway' | 'page';
  /** For a client of the embedded broker, its name. */
  readonly name?: string;
  readonly expiresMs: number;
}

/** Those that the coordinator's own connection shows. The embedded broker's own word replaces that on the broker. */
export function certificateEndsOf(seen: SeenCertificates, embedded: readonly CertificateEnd[]): CertificateEnd[] {
  const broker = embedded.length === 0 ? seen.broker : undefined;
  const known = [
    ['authority', seen.authority],
    ['broker', broker],
    ['coordinator', seen.own],
  ] as const;
  const own = known.flatMap(([holder, certificate]) =>
    certificate ? { holder, expiresMs: expiryMsOf(certificate) } : [],
  );
  return [...own, ...embedded];
}
