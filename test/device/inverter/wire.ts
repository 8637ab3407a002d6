import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { serveModbus } from '../../../sim/inverter/modbus-server.ts';
import { scratch } from '../../support/files.ts';
import { eventually, hasProgram } from '../../support/processes.ts';

export const hasSocat = hasProgram('socat', '-V');

/** Closes the thing when the test ends. */
export function closing(thing) {
  onTestFinished(() => thing.close());
  return thing;
}

export const serve = async (device, options) => closing(await serveModbus(device, 0, options));

export function startProgram(name, args) {
  const child = spawn(name, args, { stdio: ['ignore', 'pipe', 'ignore'] });
  const exited = once(child, 'close');
  const close = (signal = 'SIGKILL') => {
    child.kill(signal);
    return exited;
  };
  return closing({ child, close });
}

/** The two ends of a serial line, as pseudo-terminals. */
export async function serialLine(folder = scratch()) {
  const ends = ['master', 'device'].map((name) => join(folder, name));
  const socat = startProgram(
    'socat',
    ends.map((end) => `pty,raw,echo=0,link=${end}`),
  );
  await eventually(() => expect(ends.every(existsSync)).toBe(true));
  return { ends, folder, unplug: () => socat.close('SIGTERM') };
}

export const lineAt = (path) => ({ path, baudRate: 9600, parity: 'none', stopBits: 1 });

/** A TCP server on loopback whose every move the test makes. */
export async function rawServer(onSocket, port = 0) {
  const sockets = new Set();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    socket.on('error', () => {}).on('close', () => sockets.delete(socket));
    onSocket(socket);
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const close = (how = 'destroy') => {
    for (const socket of sockets) socket[how]();
    return new Promise((resolve) => server.close(resolve));
  };
  return closing({ host: '127.0.0.1', port: server.address().port, sockets, close });
}

/** Each register holds its own address. */
export const ECHO = { read: (_, address, count) => Array.from({ length: count }, (__, n) => address + n), write() {} };
