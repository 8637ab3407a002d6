import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, mkdtempSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Authority } from '../../dist/central/enroll/authority.js';
import { systemClock } from '../../dist/shared/time/system-clock.js';
import { startNegotiator } from '../../dist/sim/studies/open-loop.js';

/**
 * A Mosquitto on loopback, which ends with this process at the latest. With `identities` it has mutual TLS and an ACL, as
 * `evenkeel enroll` writes them, and `bundles` is the folder of their credentials.
 */
export async function startMosquitto(identities) {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  server.close();
  const folder = mkdtempSync(join(tmpdir(), 'evenkeel-'));
  const bundles = identities && (await enrol(join(folder, 'authority'), port, identities));
  const config = join(bundles ? join(bundles, 'broker.main') : folder, 'mosquitto.conf');
  const plain = `listener ${port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\nmax_queued_messages 200000\n`;
  appendFileSync(config, bundles ? `user ${userInfo().username}\n` : plain);
  const child = spawn('mosquitto', ['-c', config], { stdio: 'ignore', env: { PATH: `${process.env.PATH}:/usr/sbin` } });
  process.on('exit', () => {
    child.kill();
    rmSync(folder, { recursive: true });
  });
  await listening(port, child);
  return { url: `${bundles ? 'mqtts' : 'mqtt'}://127.0.0.1:${port}`, bundles, child };
}

async function enrol(folder, port, identities) {
  const bundles = join(folder, 'bundles');
  const place = { hosts: ['127.0.0.1'], listen: '127.0.0.1', port, installDir: join(bundles, 'broker.main') };
  await Authority.create(folder, identities[0].fleet, Date.now());
  await Authority.change(folder, Date.now(), async (authority) => {
    await authority.enroll({ role: 'broker', name: 'main', ...place }, 3650);
    for (const identity of identities) await authority.enroll({ ...identity, broker: 'main' }, 3650);
  });
  return bundles;
}

async function listening(port, child) {
  while (child.exitCode === null) {
    const socket = connect(port, '127.0.0.1');
    if (await once(socket, 'connect').catch(() => false)) return socket.destroy();
    await sleep(100);
  }
  throw new Error('Mosquitto did not start');
}

export const negotiate = (link, home, scenario) => startNegotiator(link, home, scenario, systemClock, () => {});

/** The real clock, set so that the scenario's step `n` is due for planning now. */
export function clockBefore({ timeSteps, firstStep }, n, leadSeconds) {
  const shiftMs = timeSteps.startMs(firstStep + n) - 1000 * leadSeconds - Date.now();
  return { ...systemClock, nowMs: () => Date.now() + shiftMs };
}
