import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { stringify } from 'yaml';

/** A folder that lasts as long as the test. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'evenkeel-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Text and bytes are written as they are, and anything else as YAML. */
export function fileOf(contents, name = 'file.yaml', folder = scratch()) {
  const path = join(folder, name);
  writeFileSync(path, typeof contents === 'string' || Buffer.isBuffer(contents) ? contents : stringify(contents));
  return path;
}

/** The message that a user would see, without the scratch folder. */
export function complaintOf(action) {
  try {
    action();
  } catch (error) {
    if (error.constructor.name !== 'UserError') throw error;
    return error.message.replaceAll(new RegExp(`${tmpdir()}/evenkeel-\\w+/`, 'g'), '');
  }
  throw new Error('it was accepted');
}
