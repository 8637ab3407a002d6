import { isIP } from 'node:net';
import * as z from 'zod';
import * as setting from '../../shared/config/fields.ts';
import { UserError } from '../../shared/errors.ts';
import { refuseDeepJson } from '../../shared/files/nesting.ts';
import { readTextFile } from '../../shared/files/text-file.ts';
import { EXPIRY_NOTICE_DAYS } from '../../shared/mqtt/credentials.ts';
import { MS_PER_DAY } from '../../shared/time/steps.ts';
import { listenAddress } from '../broker/config.ts';

const MAX_MEGABYTES = 200;
const HOST_NAME = /^(?=.{1,253}$)([a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?\.)*[a-z]([a-z0-9-]{0,61}[a-z0-9])?$/;

export const host = z
  .string()
  .refine(
    (text) => HOST_NAME.test(text) || (isIP(text) !== 0 && /^[\d.]+$|^[\da-f:]+$/.test(text) && /[^0.:]/.test(text)),
    'must be the host name or IP address at which gateways reach the broker, with no port',
  );
export const installDir = setting.path.regex(/^(\/|[A-Za-z]:\\)\P{Cc}*$/u, 'must be an absolute path');

const certificate = z.strictObject({
  serial: z.string().regex(/^[0-9A-F]{32}$/),
  issued: z.iso.datetime(),
  expires: z.iso.datetime(),
  revoked: z.iso.datetime().optional(),
});
/** Oldest first. */
const certificates = z.array(certificate).min(1);

const client = z.strictObject({
  role: z.enum(['gateway', 'coordinator']),
  fleet: setting.name,
  name: setting.name,
  /** The name of the broker that its config points at. */
  broker: setting.name,
  /** Whether that broker runs inside this coordinator. */
  embedded: z.boolean().optional(),
  certificates,
});

const broker = z.strictObject({
  role: z.literal('broker'),
  name: setting.name,
  hosts: z.array(host).min(1),
  port: setting.port,
  listen: listenAddress.optional(),
  installDir,
  certificates,
});

const schema = z.strictObject({
  version: z.literal(1, 'must be 1; a later format needs a later Evenkeel'),
  /** The default fleet, for identities that are enrolled without one. */
  fleet: setting.name,
  identities: z.array(z.discriminatedUnion('role', [client, broker])),
});

/** Every certificate that an authority has issued. It holds no secret. */
export type Ledger = z.infer<typeof schema>;
export type ClientEntry = z.infer<typeof client>;
export type BrokerEntry = z.infer<typeof broker>;
export type Entry = ClientEntry | BrokerEntry;
export type Status = 'valid' | 'expiring' | 'expired' | 'revoked';

export function readLedger(file: string): Ledger {
  const text = readTextFile(file, MAX_MEGABYTES);
  refuseDeepJson(text, file);
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    throw new UserError(`${file}: it is damaged. Restore it from a backup.`);
  }
  const { data, error } = schema.safeParse(json);
  if (data) return data;
  throw new UserError(`${file}: ${error.issues[0].path.join('.') || 'the file'}: ${error.issues[0].message}`);
}

export function newestOf({ certificates }: Entry): z.infer<typeof certificate> {
  return certificates[certificates.length - 1];
}

export function statusOf(entry: Entry, nowMs: number): Status {
  const { expires, revoked } = newestOf(entry);
  const daysLeft = (Date.parse(expires) - nowMs) / MS_PER_DAY;
  if (revoked) return 'revoked';
  if (daysLeft < 0) return 'expired';
  return daysLeft < EXPIRY_NOTICE_DAYS ? 'expiring' : 'valid';
}

/** How many certificates from before the last renewal would still be let in. */
export function supersededCount({ certificates }: Entry, nowMs: number): number {
  return certificates.slice(0, -1).filter(({ expires, revoked }) => !revoked && Date.parse(expires) >= nowMs).length;
}
