import { gunzipSync, gzipSync } from 'node:zlib';
import * as z from 'zod';
import * as setting from '../../shared/config/fields.ts';
import { UserError } from '../../shared/errors.ts';
import { refuseDeepJson } from '../../shared/files/nesting.ts';
import { readBytes } from '../../shared/files/text-file.ts';
import { MAX_FILES } from './install-bundle.ts';

/** Unpacked. A gateway's own files come to about one. */
const MAX_MEGABYTES = 80;

const files = z
  .record(z.string().regex(/^[^./\\\p{Cc}][^/\\\p{Cc}]{0,199}$/u), z.base64())
  .refine((all) => Object.keys(all).length <= MAX_FILES, `may have ${MAX_FILES} files at most`);

const schema = z.strictObject({
  version: setting.formatVersion,
  savedAt: z.iso.datetime(),
  config: files.refine((all) => 'gateway.yaml' in all, 'has no gateway.yaml'),
  state: files,
});

export type Files = Map<string, Buffer>;

export interface Backup {
  readonly savedAt: string;
  readonly config: Files;
  readonly state: Files;
}

/** JSON with each file in Base64, and gzip around it, whose checksum shows any damage. */
export function packBackup({ savedAt, config, state }: Backup): Buffer {
  const encoded = (all: Files): object =>
    Object.fromEntries([...all].map(([name, bytes]) => [name, bytes.toString('base64')]));
  const contents = { version: 1, savedAt, config: encoded(config), state: encoded(state) };
  const json = JSON.stringify(contents);
  if (json.length > MAX_MEGABYTES * 1e6) throw new UserError(`a backup holds ${MAX_MEGABYTES} MB at most`);
  checked('the backup', contents);
  return gzipSync(json);
}

export function readBackup(file: string): Backup {
  const bytes = readBytes(file, MAX_MEGABYTES);
  let contents: unknown;
  try {
    const json = String(gunzipSync(bytes, { maxOutputLength: MAX_MEGABYTES * 1e6 }));
    refuseDeepJson(json, file);
    contents = JSON.parse(json);
  } catch {
    throw new UserError(
      `${file}: it is neither a bundle's folder nor a whole file from \`evenkeel backup\` of up to ${MAX_MEGABYTES} MB`,
    );
  }
  const { savedAt, config, state } = checked(file, contents);
  const decoded = (all: Record<string, string>): Files =>
    new Map(Object.entries(all).map(([name, text]) => [name, Buffer.from(text, 'base64')]));
  return { savedAt, config: decoded(config), state: decoded(state) };
}

function checked(place: string, contents: unknown): z.infer<typeof schema> {
  const { data, error } = schema.safeParse(contents);
  if (data) return data;
  const [{ path, code, message }] = error.issues;
  const cause = code === 'invalid_key' ? 'a file has a name that is not allowed' : message;
  throw new UserError(`${place}: ${String(path[0] ?? 'the file')}: ${cause}`);
}
