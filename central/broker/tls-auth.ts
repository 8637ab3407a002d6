import type { X509Certificate } from 'node:crypto';
import type { Duplex } from 'node:stream';
import { createServer, type Server, type TLSSocket } from 'node:tls';
import type { AedesOptions, Client } from 'aedes';
import { quote } from '../../shared/errors.ts';
import { expiryMsOf, identityOf, warnIfExpiring } from '../../shared/mqtt/credentials.ts';
import { type ClientIdentity, fullName } from '../../shared/mqtt/identity.ts';
import type { Log } from '../../shared/process/log.ts';
import { MS_PER_DAY } from '../../shared/time/steps.ts';
import { allows, type Rights, rightsOf } from './acl.ts';
import { boundedStream, COORDINATOR_LIMITS, GATEWAY_LIMITS } from './bounded-stream.ts';
import { BrokerBundle } from './broker-bundle.ts';
import type { CertificateEnd } from './certificate-ends.ts';

const CHECK_EVERY_MS = 1000;
const HANDSHAKE_MS = 10_000;
const EXPIRED = 'its certificate has expired';
const NOT_AUTHORIZED_CONNACK = Buffer.from([0x20, 2, 0, 5]);

interface AuthenticatedClient {
  readonly identity: ClientIdentity;
  readonly certificate: X509Certificate;
  readonly rights: Rights;
  readonly serial: string;
  readonly expiresMs: number;
}

/** Client certificate checks for the embedded broker: identity, topic permissions, revocation and expiry. */
export class TlsAuth {
  readonly server: Server;
  private readonly bundle: BrokerBundle;
  private readonly authenticatedClients = new Map<Duplex, AuthenticatedClient>();
  /** Kept after a gateway leaves, since its certificate's end may be the very cause. */
  private readonly gatewayEnds = new Map<string, CertificateEnd & { readonly serial: string }>();
  /** Outlasts a connection, because its will is authorised after it has closed. */
  private readonly rights = new WeakMap<Duplex, Rights>();
  private readonly timers: NodeJS.Timeout[];

  constructor(
    bundleFolder: string,
    private readonly admit: (stream: Duplex) => void,
    private readonly log: Log,
  ) {
    this.bundle = new BrokerBundle(bundleFolder, log);
    // Node would drop a bad certificate silently, so `onSecure` refuses it with a log line and a CONNACK.
    const checks = { requestCert: true, rejectUnauthorized: false, handshakeTimeout: HANDSHAKE_MS };
    this.server = createServer({ ...this.bundle.credentials.tls, ...checks }, (socket) => this.onSecure(socket));
    this.server.on('tlsClientError', (_, socket) => socket.destroy());
    this.timers = [
      setInterval(() => this.check(), CHECK_EVERY_MS).unref(),
      setInterval(() => {
        for (const authenticated of this.authenticatedClients.values()) warnIfExpiring(authenticated.certificate, log);
      }, MS_PER_DAY).unref(),
    ];
  }

  /** Takes each client's id and permissions from its certificate, whatever its CONNECT packet says. */
  get hooks(): AedesOptions {
    const rightsOfClient = (client: Client | null): Rights =>
      (client && this.rights.get(client.conn as Duplex)) || { read: [], write: [] };
    return {
      preConnect: (client, packet, done): void => {
        const authenticated = this.authenticatedClients.get(client.conn as Duplex);
        Object.assign(packet, { clientId: authenticated && fullName(authenticated.identity), clean: true });
        done(null, authenticated !== undefined);
      },
      authorizeSubscribe: (client, subscription, done): void =>
        done(null, allows(rightsOfClient(client).read, subscription.topic) ? subscription : null),
      authorizePublish: (client, packet, done): void => {
        packet.retain = false;
        const allowed = allows(rightsOfClient(client).write, packet.topic);
        done(allowed ? null : new Error(`it may not publish to ${quote(packet.topic)}`));
      },
    };
  }

  /** Of the broker, and of each gateway that has connected and is not revoked. */
  certificateEnds(): CertificateEnd[] {
    const { credentials, revokedSerials } = this.bundle;
    const gateways = [...this.gatewayEnds.values()].filter(({ serial }) => !revokedSerials.has(serial));
    return [{ holder: 'broker', expiresMs: expiryMsOf(credentials.certificate) }, ...gateways];
  }

  close(): void {
    for (const timer of this.timers) clearInterval(timer);
  }

  private onSecure(socket: TLSSocket): void {
    const certificate = socket.getPeerX509Certificate();
    const identity = certificate && identityOf(certificate);
    const authenticated = certificate && authenticatedClientOf(certificate);
    const refusal = handshakeProblem(socket, certificate) ?? (authenticated && this.refusalOf(authenticated));
    if (!authenticated || refusal) {
      this.refuse(socket, identity && fullName(identity), refusal ?? "its certificate is not a client's");
      return;
    }
    warnIfExpiring(authenticated.certificate, this.log);
    const {
      identity: { role, name },
      serial,
      expiresMs,
    } = authenticated;
    if (role === 'gateway')
      this.gatewayEnds.set(fullName(authenticated.identity), { holder: role, name, serial, expiresMs });
    socket.disableRenegotiation();
    const stream = boundedStream(
      socket,
      authenticated.identity.role === 'gateway' ? GATEWAY_LIMITS : COORDINATOR_LIMITS,
    );
    this.authenticatedClients.set(stream, authenticated);
    this.rights.set(stream, authenticated.rights);
    stream.once('close', () => this.authenticatedClients.delete(stream));
    this.admit(stream);
  }

  /** Checks revocation and expiry on every connection, since a resumed TLS session skips the handshake's checks. */
  private refusalOf({ serial, expiresMs }: AuthenticatedClient): string | undefined {
    if (this.bundle.revokedSerials.has(serial)) return 'its certificate is revoked';
    return expiresMs < Date.now() ? EXPIRED : undefined;
  }

  private refuse(socket: TLSSocket, identity: string | undefined, cause: string): void {
    this.log.warn({ identity, address: socket.remoteAddress, cause }, 'the broker refused a client');
    const timeout = setTimeout(() => socket.destroy(), HANDSHAKE_MS).unref();
    socket.on('error', () => {}).once('close', () => clearTimeout(timeout));
    socket.resume().end(NOT_AUTHORIZED_CONNACK);
  }

  private check(): void {
    if (this.bundle.refresh()) this.server.setSecureContext(this.bundle.credentials.tls);
    for (const [stream, authenticated] of this.authenticatedClients) {
      const refusal = this.refusalOf(authenticated);
      if (refusal === undefined) continue;
      this.authenticatedClients.delete(stream);
      stream.destroy(new Error(refusal));
    }
  }
}

function authenticatedClientOf(certificate: X509Certificate): AuthenticatedClient | undefined {
  const identity = identityOf(certificate);
  if (!identity || identity.role === 'broker') return undefined;
  const serial = certificate.serialNumber;
  return { identity, certificate, rights: rightsOf(identity), serial, expiresMs: expiryMsOf(certificate) };
}

function handshakeProblem(socket: TLSSocket, certificate: X509Certificate | undefined): string | undefined {
  if (!certificate) return 'it has no certificate';
  if (socket.authorized) return undefined;
  const code = String(socket.authorizationError);
  return code === 'CERT_HAS_EXPIRED' ? EXPIRED : `its certificate is not a client's from this authority (${code})`;
}
