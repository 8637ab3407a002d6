import { isIPv4 } from 'node:net';

/** How long each address of a host but the last gets to connect. Node's own 250 ms is too short for a slow link. */
export const ADDRESS_ATTEMPT_MS = 2000;

/** The host as a socket wants it: an IPv6 address has no brackets. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, '').toLowerCase();
}

export function isLoopback(host: string): boolean {
  return host === 'localhost' || host === '::1' || (isIPv4(host) && host.startsWith('127.'));
}

/** Whether others on the network could read and forge the traffic to this URL. */
export function leavesMachineWithoutTls(url: URL): boolean {
  return !['mqtts:', 'https:'].includes(url.protocol) && !isLoopback(hostOf(url));
}
