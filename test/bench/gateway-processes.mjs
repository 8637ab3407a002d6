// The processes and the scratch folder of gateway.mjs. All end with it.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  closeSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  readSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';

/** Skipped time begins here. Berlin's clocks change on the second day. */
export const FROM_MS = Date.parse('2027-03-27T00:00Z');
export const ROOT = join(import.meta.dirname, '../..');
export const EVENKEEL = [process.execPath, join(ROOT, 'dist/cli/main.js')];
export const folder = mkdtempSync(join(tmpdir(), 'evenkeel-bench-'));

const children = new Set();
process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

export const run = (...words) => execFileSync(words[0], words.slice(1), { cwd: folder, encoding: 'utf8' }).trim();
export const credentialsOf = (name) => join(folder, 'authority/bundles', `default.${name}`, 'credentials.pem');

const scratch = Buffer.alloc(2 ** 16);

function readThrough(path) {
  const file = openSync(path);
  while (readSync(file, scratch) > 0);
  closeSync(file);
}

/** A Node binary, and the environment of a systemd service whose `node` it is. */
export function nodeAt(path) {
  const bin = mkdtempSync(join(folder, 'bin-'));
  symlinkSync(resolve(path), join(bin, 'node'));
  // The gateway starts this program to feed the watchdog. There is no systemd here to tell.
  symlinkSync('/bin/true', join(bin, 'systemd-notify'));
  const env = { PATH: `${bin}:${process.env.PATH}`, NOTIFY_SOCKET: join(bin, 'none'), WATCHDOG_USEC: 240e6 };
  // Some systems take a program's idle pages away, which would flatter it. Reading its file keeps them in use.
  setInterval(readThrough, 20_000, path);
  return { path: resolve(path), version: run(resolve(path), '--version'), env };
}

export function configIn(place, config) {
  writeFileSync(join(place, 'config.yaml'), JSON.stringify(config));
  return ['--config', join(place, 'config.yaml')];
}

export function launch(words, { skipsTime = false, env: given = {} } = {}) {
  const env = { PATH: process.env.PATH, TZ: 'UTC', SKIP_TIME_FROM_MS: FROM_MS, ...given };
  if (skipsTime) env.NODE_OPTIONS = `--require ${JSON.stringify(join(import.meta.dirname, 'skip-time.cjs'))}`;
  const stdio = ['ignore', 'ignore', 'pipe', ...(skipsTime ? ['ipc'] : [])];
  const child = spawn(words[0], words.slice(1), { cwd: folder, env, stdio });
  const log = createInterface(child.stderr);
  let lastLines = [];
  log.on('line', (line) => {
    lastLines = [...lastLines.slice(-20), line];
    if (line.startsWith('{')) log.emit('entry', JSON.parse(line));
  });
  children.add(child);
  child.once('close', () => {
    if (children.has(child)) throw new Error(`${words.join(' ')} ended:\n${lastLines.join('\n')}`);
  });
  const proc = (name) => readFileSync(`/proc/${child.pid}/${name}`, 'utf8');
  return {
    log,
    pid: child.pid,
    logged: (text) => new Promise((resolve) => log.on('entry', (entry) => entry.msg.includes(text) && resolve(entry))),
    advance: (instantMs) => new Promise((resolve) => child.once('message', resolve).send(instantMs)),
    mebibytes: (key) => Number(new RegExp(`${key}:\\s*(\\d+)`).exec(proc('status'))[1]) / 1024,
    cpuMs: () =>
      readdirSync(`/proc/${child.pid}/task`).reduce(
        (sum, id) => sum + Number.parseInt(proc(`task/${id}/schedstat`), 10) / 1e6,
        0,
      ),
    stop() {
      children.delete(child);
      child.kill('SIGKILL');
      return once(child, 'close');
    },
  };
}
