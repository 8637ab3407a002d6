import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import * as z from 'zod';
import { UserError } from '../errors.ts';
import { readTextFile } from '../files/text-file.ts';
import * as setting from './fields.ts';
import { loadYamlFile } from './yaml-file.ts';

// These are files of their own in a bundle, because an earlier gateway would refuse a new key in its config.
const SOURCE_FILE = 'updates.yaml';
export const KEY_FILE = 'updates.asc';

/** It goes into apt's list of sources, where a space would start another address and "$" a variable. */
export const repositoryUrl = z
  .string()
  .max(500)
  .regex(
    /^https?:\/\/([\w.-]+|\[[\da-f:]+\])(:\d{1,5})?(\/[\w.~%+/-]*)?$/i,
    'must be an http:// or https:// address, with no login and no query',
  );

const schema = z.strictObject({
  version: setting.formatVersion,
  url: repositoryUrl,
  channel: z.enum(['stable', 'trial']).default('stable'),
});

/** The apt repository that keeps a gateway current. */
export interface UpdateSource extends Omit<z.infer<typeof schema>, 'version'> {
  /** The repository's public key, in OpenPGP's armour. */
  readonly key: string;
}

/** `undefined` if the folder names none. */
export function readUpdateSource(folder: string): UpdateSource | undefined {
  if (!existsSync(join(folder, SOURCE_FILE))) return undefined;
  const { url, channel } = loadYamlFile(join(folder, SOURCE_FILE), schema);
  return { url, channel, key: readPublicKey(join(folder, KEY_FILE)) };
}

export function readPublicKey(file: string): string {
  const text = readTextFile(file, 1);
  if (text.includes('PRIVATE KEY')) throw new UserError(`${file}: it holds a private key, which must not go to a home`);
  const blocks = text.match(/^-----BEGIN PGP PUBLIC KEY BLOCK-----\n.+?\n-----END PGP PUBLIC KEY BLOCK-----$/gms);
  if (!blocks) throw new UserError(`${file}: it holds no OpenPGP public key; take evenkeel.asc from the repository`);
  return `${blocks.join('\n')}\n`;
}

/** Each file's name and text. The key comes first, since a source must never be there without it. */
export function filesOfUpdateSource({ url, channel, key }: UpdateSource): [name: string, text: string][] {
  return [
    [KEY_FILE, key],
    [SOURCE_FILE, stringify({ version: 1, url, channel })],
  ];
}
