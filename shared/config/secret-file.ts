import { UserError } from '../errors.ts';
import { readTextFile } from '../files/text-file.ts';

const MAX_CHARACTERS = 4096;

/** Reads a file that holds only a password. Messages never repeat what the file holds. */
export function readSecretFile(path: string): string {
  const secret = readTextFile(path, 1).trim();
  if (secret === '') throw new UserError(`${path}: it is empty`);
  if (secret.includes('\n') || secret.length > MAX_CHARACTERS) {
    throw new UserError(`${path}: it must hold the secret alone, on one line of at most ${MAX_CHARACTERS} characters`);
  }
  return secret;
}

/** The certificates of a private authority, in PEM. */
export function readAuthorityFile(path: string): string {
  const text = readTextFile(path, 1);
  if (!text.includes('-----BEGIN CERTIFICATE-----')) throw new UserError(`${path}: it holds no certificate in PEM`);
  return text;
}
