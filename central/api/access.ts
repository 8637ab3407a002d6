import { createHash, randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import type { IncomingHttpHeaders } from 'node:http';
import { join } from 'node:path';
import { UserError } from '../../shared/errors.ts';
import { readTextFile } from '../../shared/files/text-file.ts';
import { hostOf, isLoopback } from '../../shared/network.ts';
import { replaceFile, SECRET } from '../enroll/files.ts';
import type { HttpSettings } from '../http-config.ts';

export const TOKEN_FILE = 'operator.token';
const LEAST_TOKEN_LENGTH = 32;
const PROXY_HEADERS = ['forwarded', 'x-forwarded-for', 'x-forwarded-host', 'x-real-ip', 'via'];

export type Token = HttpSettings['tokens'][number];
export type Need = 'read' | 'change';

/** An error whose status is not 400. */
export class HttpError extends UserError {
  constructor(
    readonly statusCode: number,
    message: string,
  ) {
    super(message);
  }
}

export function newToken(): string {
  return `ek_${randomBytes(32).toString('base64url')}`;
}

/** Tokens are long and random, so they need no salt, and comparing their hashes leaks nothing through timing. */
export function hashOf(token: string): string {
  return createHash('sha256').update(token).digest('hex');
}

/** The operator's token, for a config that lists none with write access. It is created at the first start. */
export function localToken(stateDir: string): string {
  const file = join(stateDir, TOKEN_FILE);
  if (!existsSync(file)) replaceFile(file, `${newToken()}\n`, SECRET);
  const token = readTextFile(file, 1).trim();
  if (token.length < LEAST_TOKEN_LENGTH) throw new UserError(`${file}: it holds no token; delete it to get a new one`);
  return token;
}

/** The caller's token, or `undefined` for a reader on this machine. Throws if the request is not allowed. */
export function admit(
  { tokens, readNeedsToken }: Pick<HttpSettings, 'tokens' | 'readNeedsToken'>,
  need: Need,
  address: string,
  headers: IncomingHttpHeaders,
): Token | undefined {
  if (isFromAnotherSite(headers)) throw new HttpError(403, "another site's page may not use this API");
  if (headers.authorization === undefined) {
    if (need === 'read' && !readNeedsToken && isLocal(address, headers)) return undefined;
    throw new HttpError(401, 'this needs a token, sent as "Authorization: Bearer TOKEN"');
  }
  const hash = hashOf(/^Bearer +(\S+)$/i.exec(headers.authorization)?.[1] ?? '');
  const token = tokens.find(({ sha256 }) => sha256 === hash);
  if (!token) throw new HttpError(401, 'this token is not known');
  if (need === 'change' && token.readOnly) throw new HttpError(403, 'this token may only read');
  return token;
}

/** Blocks cross-site requests. Browsers send Origin or Sec-Fetch-Site; other programs send neither. */
function isFromAnotherSite({ origin, host, 'sec-fetch-site': site }: IncomingHttpHeaders): boolean {
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  return origin !== undefined && !(URL.canParse(origin) && new URL(origin).host === host?.toLowerCase());
}

/**
 * A loopback address is not enough: a local proxy forwards remote requests, and DNS rebinding lets a remote page in.
 */
function isLocal(address: string, headers: IncomingHttpHeaders): boolean {
  const url = `http://${headers.host}`;
  const isAskedForLocally = URL.canParse(url) && isLoopback(hostOf(new URL(url)));
  const isRelayed = PROXY_HEADERS.some((name) => name in headers);
  return isLoopback(address.replace(/^::ffff:/, '')) && isAskedForLocally && !isRelayed;
}
