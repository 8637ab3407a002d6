import * as z from 'zod';
import * as setting from '../shared/config/fields.ts';
import { isLoopback } from '../shared/network.ts';
import { listenAddress } from './broker/config.ts';

export const DEFAULT_HTTP_PORT = 8470;

const HASH_RULE = 'must be the 64 hexadecimal digits that `evenkeel token` prints, and not the token itself';

const token = z.strictObject({
  name: setting.name,
  sha256: z
    .string(HASH_RULE)
    .regex(/^[0-9a-f]{64}$/i, HASH_RULE)
    .toLowerCase(),
  readOnly: z.boolean().default(false),
});

const keys = z.strictObject({
  listen: listenAddress.default('127.0.0.1'),
  port: z.int().min(0).max(65_535).optional(),
  tls: z.strictObject({ certificate: setting.path, key: setting.path }).optional(),
  allowPlaintext: z.boolean().default(false),
  readNeedsToken: z.boolean().default(false),
  tokens: z.array(token).max(1000).default([]),
});

export type HttpSettings = z.infer<typeof keys>;

function problemOf({ listen, tls, allowPlaintext, tokens }: HttpSettings): [string, string] | undefined {
  if (!isLoopback(listen) && !tls && !allowPlaintext) {
    const advice = 'Give http.tls, or set http.allowPlaintext to true if the network itself is private';
    return ['listen', `opens the page to other machines without TLS, so they could read tokens. ${advice}`];
  }
  const all = Array.isArray(tokens) ? tokens : [];
  const duplicate = all.find((one, n) =>
    all.slice(0, n).some((it) => it?.name === one?.name || it?.sha256 === one?.sha256),
  );
  return duplicate && ['tokens', `"${duplicate.name}" repeats the name or the hash of another token`];
}

/** The page and the API. */
export const httpSettings = keys.check(setting.crossCheck(problemOf, 'listen')).prefault({});
