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

export interface HttpUrlRules {
  readonly example: string;
  /** For a URL that may hold no secret. */
  readonly problemOfSecret?: (url: URL) => string | undefined;
  /** Left out where the config has no such key. */
  readonly allowPlaintext?: boolean;
}

/** The answer never quotes the URL, which may be or hold a secret. */
export function problemOfHttpUrl(text: string, rules: HttpUrlRules): string | undefined {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) return `must be a URL such as ${rules.example}`;
  const problem = rules.problemOfSecret?.(url);
  if (problem || rules.allowPlaintext || !leavesMachineWithoutTls(url)) return problem;
  return `must start with https:// unless it is on loopback${rules.allowPlaintext === false ? ', or allowPlaintext is set' : ''}`;
}
