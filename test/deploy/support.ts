import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll } from 'vitest';
import { available, ROOT } from '../support/material.ts';
import { hasProgram } from '../support/processes.ts';

export const execute = promisify(execFile);
export const HOST_ARCHITECTURE = { x64: 'amd64', arm64: 'arm64', arm: 'armhf' }[process.arch];
export const canPackage = available(process.platform === 'linux', 'Linux') && hasProgram('dpkg-deb', '--version');

/** Builds these packages once for a test file, and unpacks them into one folder, with nothing of ours above it. */
export function unpacked(roles, architecture = HOST_ARCHITECTURE) {
  const result = { root: '', debs: {}, at: (...path) => join(result.root, ...path) };
  beforeAll(async () => {
    result.root = mkdtempSync(join(tmpdir(), 'evenkeel-'));
    for (const role of roles) {
      const args = ['--only', role, '--arch', architecture, '--out', result.root, '--no-compress'];
      result.debs[role] = (await execute(process.execPath, [join(ROOT, 'deploy/build.mjs'), ...args])).stdout.trim();
      await execute('dpkg-deb', ['--extract', result.debs[role], result.root]);
    }
  }, 300_000);
  afterAll(() => rmSync(result.root, { recursive: true, force: true }), 120_000);
  return result;
}
