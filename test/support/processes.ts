import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { onTestFinished, vi } from 'vitest';
import { fileOf } from './files.ts';
import { available, ROOT } from './material.ts';

export const COMMAND = join(ROOT, 'dist/cli/main.js');

/** Runs the built command to its end. */
export function run(...args) {
  return new Promise((resolve) => {
    execFile(process.execPath, [COMMAND, ...args], { maxBuffer: 1e8 }, (error, stdout, stderr) =>
      resolve({ code: error ? error.code : 0, stdout, stderr }),
    );
  });
}

export async function runJson(...args) {
  const { code, stdout, stderr } = await run(...args, '--json');
  if (code !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}

export const eventually = (check, timeout = 60_000) => vi.waitFor(check, { timeout, interval: 20 });

/** Starts a long-running command. `shiftMs` moves its wall clock, which then runs at the real pace. */
export function launch(args, { shiftMs = 0, env = {} } = {}) {
  const child = spawn(process.execPath, ['--import', join(ROOT, 'test/support/shift-clock.mjs'), COMMAND, ...args], {
    env: { ...process.env, CLOCK_SHIFT_MS: String(shiftMs), ...env },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const lines = [];
  createInterface(child.stderr).on('line', (line) =>
    lines.push(line.startsWith('{') ? JSON.parse(line) : { msg: line }),
  );
  const exited = once(child, 'close').then(([code]) => code);
  const stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return exited;
  };
  onTestFinished(() => stop('SIGKILL'));
  const logged = (pattern) =>
    eventually(() => {
      const line = lines.find(({ msg }) => msg.match(pattern));
      if (!line) throw new Error(`no ${pattern} in:\n${lines.map((seen) => JSON.stringify(seen)).join('\n')}`);
      return line;
    });
  return { child, lines, exited, stop, logged };
}

/** The shift that puts the next boundary of a five-minute step this far ahead. */
export const shiftToBoundaryIn = (seconds) => 300_000 - ((Date.now() + seconds * 1000) % 300_000);

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

const env = { ...process.env, PATH: [process.env.PATH, '/usr/sbin', '/usr/local/sbin'].join(delimiter) };

export const hasProgram = (name, ...args) => available(!spawnSync(name, args, { env }).error, name);
/** The path of a second Node, for the tests that run on it too. `node .ci/node-24.mjs` fetches one. */
export const NODE_24 = available(process.env.EVENKEEL_NODE_24, 'EVENKEEL_NODE_24');
export const hasMosquitto = hasProgram('mosquitto', '-h');

/** A Mosquitto of the test's own, on loopback. */
export async function startMosquitto({ port, config } = {}) {
  port ??= await freePort();
  config ??= fileOf(`listener ${port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n`, 'mosquitto.conf');
  const child = spawn('mosquitto', ['-c', config], { env, stdio: 'ignore' });
  const exited = once(child, 'close');
  const close = () => {
    child.kill('SIGKILL');
    return exited;
  };
  onTestFinished(close);
  await eventually(async () => {
    const socket = connect(port, '127.0.0.1');
    await once(socket, 'connect');
    socket.destroy();
  });
  return { url: `mqtt://127.0.0.1:${port}`, port, child, close };
}

/** Runs a command's code in this process, and gives what it printed, any complaint, and its exit code. */
export async function captured(work) {
  let output = '';
  const spies = [process.stdout, process.stderr].map((stream) =>
    vi.spyOn(stream, 'write').mockImplementation((text) => {
      output += text;
      return true;
    }),
  );
  try {
    await work();
    return { code: process.exitCode ?? 0, output };
  } catch (error) {
    if (error.constructor.name !== 'UserError') throw error;
    return { code: 1, output: output + error.message };
  } finally {
    process.exitCode = undefined;
    for (const spy of spies) spy.mockRestore();
  }
}
