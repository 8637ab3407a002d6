import { X509Certificate } from 'node:crypto';
import type { Socket } from 'node:net';
import { unescape as percentDecode } from 'node:querystring';
import {
  checkServerIdentity,
  createSecureContext,
  type PeerCertificate,
  type SecureContext,
  TLSSocket,
} from 'node:tls';
import { causeOf } from '../errors.ts';
import { hostOf } from '../network.ts';
import type { Log } from '../process/log.ts';
import type { BrokerAccess } from './config.ts';
import {
  type Credentials,
  expiryMsOf,
  readCredentials,
  readCredentialsText,
  warnIfExpiring,
  warnIfExposed,
} from './credentials.ts';
import type { ClientIdentity } from './identity.ts';
import { openSocket } from './reconnector.ts';

/** The connecting client. A coordinator's name is left out, because it comes from its certificate. */
export type BrokerClient = Omit<ClientIdentity, 'name'> & { readonly name?: string };

/** The certificates that a client knows of. Without TLS there are none. */
export type SeenCertificates = Record<'own' | 'authority' | 'broker', X509Certificate | undefined>;

const FOREIGN_BROKER = "the broker's certificate is not from this fleet's authority";
const REFUSED = 'the broker refused this identity; it may be revoked, expired or from another authority';
const NOT_AUTHORIZED = 5;

const TLS_CAUSES: Record<string, string> = {
  CERT_HAS_EXPIRED: "the broker's certificate has expired, or this machine's clock is far ahead",
  CERT_NOT_YET_VALID: "the broker's certificate is not valid yet; check this machine's clock",
  CERT_SIGNATURE_FAILURE: FOREIGN_BROKER,
  DEPTH_ZERO_SELF_SIGNED_CERT: FOREIGN_BROKER,
  SELF_SIGNED_CERT_IN_CHAIN: FOREIGN_BROKER,
  UNABLE_TO_GET_ISSUER_CERT_LOCALLY: FOREIGN_BROKER,
  UNABLE_TO_VERIFY_LEAF_SIGNATURE: FOREIGN_BROKER,
  INVALID_PURPOSE: "the other end has a certificate of this fleet, but not a broker's",
  ERR_SSL_SSLV3_ALERT_CERTIFICATE_EXPIRED: "this identity's certificate has expired",
  ERR_SSL_SSLV3_ALERT_CERTIFICATE_REVOKED: "this identity's certificate is revoked",
  ERR_SSL_TLSV1_ALERT_UNKNOWN_CA: REFUSED,
  ERR_SSL_WRONG_VERSION_NUMBER: 'the broker does not speak TLS on this port',
  [NOT_AUTHORIZED]: REFUSED,
};

/** Whether a broker has turned this identity away, as it does a revoked one. An outage never looks like this. */
export function isRefusal(error: unknown): boolean {
  const { code } = Object(error) as { code?: unknown };
  return code === NOT_AUTHORIZED || String(code).endsWith('ALERT_CERTIFICATE_REVOKED');
}

/** Opens sockets to one broker, each with the credentials that are on disk at that moment. */
export class BrokerDialer {
  private readonly url: URL;
  private credentials: Credentials | undefined;
  /** Made anew only when the file changes: OpenSSL's memory is freed late, and an outage has many attempts. */
  private loaded: { readonly text: string; readonly secureContext: SecureContext } | undefined;
  private brokerCertificate: X509Certificate | undefined;
  private loggedProblem: string | undefined;

  constructor(
    private readonly access: BrokerAccess,
    private readonly client: BrokerClient,
    private readonly log: Log,
  ) {
    this.url = new URL(access.url);
  }

  /** The user name and password in the URL, for a broker that wants them. */
  get login(): { username?: string; password?: string } {
    const { username, password } = this.url;
    if (!username) return {};
    return { username: percentDecode(username), ...(password && { password: percentDecode(password) }) };
  }

  /** Throws if a credentials file is configured and has never been read successfully. */
  dial(): Socket {
    return openSocket(this.url, () => {
      this.reload();
      const host = this.access.certifiedHost ?? hostOf(this.url);
      const check = (_: string, certificate: PeerCertificate): Error | undefined =>
        checkServerIdentity(host, certificate);
      return { ...(this.loaded && { secureContext: this.loaded.secureContext }), checkServerIdentity: check };
    });
  }

  /** Warns of what would stop a later connection: the expiry of either end's certificate. */
  review(socket: Socket): void {
    this.reload();
    if (!this.credentials || !(socket instanceof TLSSocket)) return;
    warnIfExpiring(this.credentials.certificate, this.log);
    // On Node 20 a client's getPeerX509Certificate gives the broker's certificate only once.
    const raw = socket.getPeerCertificate()?.raw;
    if (!raw) return;
    this.brokerCertificate = new X509Certificate(raw);
    warnIfExpiring(this.brokerCertificate, this.log);
  }

  /** Its own as they are on disk, and the broker's as of the last connection. */
  certificates(): SeenCertificates {
    if (this.credentials) this.reload();
    return {
      own: this.credentials?.certificate,
      authority: this.credentials?.authority,
      broker: this.brokerCertificate,
    };
  }

  explain(error: unknown): string {
    const { code, cert } = Object(error) as { code?: unknown; cert?: { subjectaltname?: string } };
    if (!this.credentials) return causeOf(error);
    if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
      return `the broker's certificate is not for ${hostOf(this.url)}, but for ${cert?.subjectaltname}`;
    }
    const cause = TLS_CAUSES[String(code)] ?? causeOf(error);
    const expiresMs = expiryMsOf(this.credentials.certificate);
    if (cause !== REFUSED || expiresMs > Date.now()) return cause;
    return `this identity's certificate has expired, on ${new Date(expiresMs).toISOString().slice(0, 10)}`;
  }

  private reload(): void {
    const file = this.access.credentials;
    if (file === undefined) return;
    try {
      const text = readCredentialsText(file);
      if (text !== this.loaded?.text) {
        const fresh = readCredentials(file, this.client, text);
        this.loaded = { text, secureContext: createSecureContext(fresh.tls) };
        if (fresh.tls.cert !== this.credentials?.tls.cert) warnIfExposed(file, this.log);
        this.credentials = fresh;
      }
      this.loggedProblem = undefined;
    } catch (error) {
      if (!this.credentials) throw error;
      // A botched renewal must not cut off a home that was working.
      const problem = causeOf(error);
      if (problem !== this.loggedProblem) this.log.error({ problem }, 'keeping the earlier credentials');
      this.loggedProblem = problem;
    }
  }
}
