import 'reflect-metadata';
import { KeyObject, randomBytes, webcrypto } from 'node:crypto';
import { isIP } from 'node:net';
import * as x509 from '@peculiar/x509';
import { pemBlocks } from '../../shared/mqtt/credentials.ts';
import { fullName, type Identity } from '../../shared/mqtt/identity.ts';
import { type Revocation, signRevocationList } from './revocation-der.ts';

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
/** A machine with no clock battery may wake in 1970, and must still be able to connect. */
const ALWAYS = new Date(0);
/** "No well-defined expiration date" in RFC 5280. An authority or a CRL that lapsed would stop the whole fleet. */
const FOR_EVER = new Date('9999-12-31T23:59:59Z');

type Key = webcrypto.CryptoKey;

/** Signs certificates and revocation lists with the authority's key. */
export class Signer {
  private constructor(
    private readonly key: Key,
    private readonly certificate: x509.X509Certificate,
  ) {}

  /** A new authority's key and certificate, as PEM. */
  static async generate(): Promise<string> {
    const keys = await newKeys();
    const certificate = await x509.X509CertificateGenerator.createSelfSigned({
      serialNumber: newSerial(),
      name: `CN=Evenkeel authority ${randomBytes(4).toString('hex')}`,
      notBefore: ALWAYS,
      notAfter: FOR_EVER,
      signingAlgorithm: ALGORITHM,
      keys,
      extensions: [
        new x509.BasicConstraintsExtension(true, 0, true),
        new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign | x509.KeyUsageFlags.cRLSign, true),
        await x509.SubjectKeyIdentifierExtension.create(keys.publicKey),
      ],
    });
    return `${await pemOfKey(keys.privateKey)}${certificate.toString('pem')}\n`;
  }

  /** `undefined` unless the text holds a certificate and the key that signed it. */
  static async parse(pem: string): Promise<Signer | undefined> {
    try {
      const der = pemBlocks(pem, 'PRIVATE KEY')[0];
      const key = await webcrypto.subtle.importKey('pkcs8', der, ALGORITHM, true, ['sign']);
      const certificate = new x509.X509Certificate(new Uint8Array(pemBlocks(pem, 'CERTIFICATE')[0]));
      const signer = new Signer(key, certificate);
      const proof = new x509.X509Crl(await signer.revocationList([]));
      return (await certificate.isSelfSigned()) && (await proof.verify({ publicKey: certificate }))
        ? signer
        : undefined;
    } catch {
      return undefined;
    }
  }

  get certificatePem(): string {
    return `${this.certificate.toString('pem')}\n`;
  }

  /** Issues a key and its certificate: for TLS server use only if it is a broker's, else for client use only. */
  async issue(identity: Identity, hosts: readonly string[], expires: Date): Promise<{ serial: string; pem: string }> {
    const keys = await newKeys();
    const serial = newSerial();
    const { serverAuth, clientAuth } = x509.ExtendedKeyUsage;
    const names = hosts.map((value) => ({ type: isIP(value) ? ('ip' as const) : ('dns' as const), value }));
    const certificate = await x509.X509CertificateGenerator.create({
      serialNumber: serial,
      subject: [{ CN: [fullName(identity)] }],
      issuer: this.certificate.subjectName,
      notBefore: ALWAYS,
      notAfter: expires,
      signingAlgorithm: ALGORITHM,
      publicKey: keys.publicKey,
      signingKey: this.key,
      extensions: [
        new x509.BasicConstraintsExtension(false, undefined, true),
        new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
        new x509.ExtendedKeyUsageExtension([identity.role === 'broker' ? serverAuth : clientAuth]),
        await x509.SubjectKeyIdentifierExtension.create(keys.publicKey),
        await x509.AuthorityKeyIdentifierExtension.create(this.certificate.publicKey),
        ...(names.length > 0 ? [new x509.SubjectAlternativeNameExtension(names)] : []),
      ],
    });
    return { serial, pem: `${await pemOfKey(keys.privateKey)}${certificate.toString('pem')}\n${this.certificatePem}` };
  }

  /** The CRL number is the count of revocations, which only grows, so a later list has a higher number. */
  async revocationList(revocations: readonly Revocation[]): Promise<string> {
    const keyIdentifier = await x509.AuthorityKeyIdentifierExtension.create(this.certificate.publicKey);
    const list = {
      issuer: Buffer.from(this.certificate.subjectName.toArrayBuffer()),
      keyIdentifier: Buffer.from(keyIdentifier.rawData),
      number: revocations.length,
      // Backdated: a broker whose clock is behind would find the list not yet valid, and refuse every client.
      thisUpdate: new Date(revocations.length * 1000),
      nextUpdate: FOR_EVER,
      revocations,
    };
    return `${x509.PemConverter.encode(signRevocationList(list, KeyObject.from(this.key)), 'X509 CRL')}\n`;
  }
}

function newKeys(): Promise<webcrypto.CryptoKeyPair> {
  return webcrypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
}

/** Random, positive and with no leading zero, so that every program writes it the same way. */
function newSerial(): string {
  const bytes = randomBytes(16);
  bytes[0] = 0x40 | (bytes[0] & 0x3f);
  return bytes.toString('hex').toUpperCase();
}

async function pemOfKey(key: Key): Promise<string> {
  return `${x509.PemConverter.encode(await webcrypto.subtle.exportKey('pkcs8', key), 'PRIVATE KEY')}\n`;
}
