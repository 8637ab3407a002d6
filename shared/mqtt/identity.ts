import { NAME_PATTERN } from '../protocol/topics.ts';

export interface ClientIdentity {
  readonly role: 'gateway' | 'coordinator';
  readonly fleet: string;
  readonly name: string;
}

/** A broker belongs to no fleet: it serves every fleet of its authority. */
export type Identity = ClientIdentity | { readonly role: 'broker'; readonly name: string };

/**
 * A certificate's common name, which is also its holder's MQTT user name and client id. Names hold no dot, so no
 * choice of name gives a gateway the full name of another role or fleet.
 */
export function fullName(identity: Identity): string {
  const { role, name } = identity;
  return identity.role === 'broker' ? `${role}.${name}` : `${identity.fleet}.${role}.${name}`;
}

export function parseIdentity(text: string): Identity | undefined {
  const parts = text.split('.');
  if (!parts.every((part) => NAME_PATTERN.test(part))) return undefined;
  if (parts.length === 2 && parts[0] === 'broker') return { role: 'broker', name: parts[1] };
  const [fleet, role, name] = parts;
  return parts.length === 3 && (role === 'gateway' || role === 'coordinator') ? { role, fleet, name } : undefined;
}

export function describeIdentity(identity: {
  readonly role: Identity['role'];
  readonly fleet?: string;
  readonly name?: string;
}): string {
  const { role, fleet, name } = identity;
  return `${name === undefined ? `a ${role}` : `${role} ${name}`}${fleet === undefined ? '' : ` of fleet ${fleet}`}`;
}
