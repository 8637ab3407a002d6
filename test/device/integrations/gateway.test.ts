import { spawn } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { fileOf, scratch } from '../../support/files.ts';
import { ROOT } from '../../support/material.ts';
import { eventually, freePort, hasMosquitto, hasProgram, launch, startMosquitto } from '../../support/processes.ts';
import { ROOT_TOPIC, watchBroker } from './support.ts';

async function configWith(more) {
  const example = parse(readFileSync(join(ROOT, 'examples/gateway-simulated.yaml'), 'utf8'));
  const broker = { url: `mqtt://127.0.0.1:${await freePort()}` };
  return fileOf({ ...example, broker, control: { tickSeconds: 1 }, ...more });
}

it.skipIf(!hasMosquitto)(
  "a gateway follows the household's switch and reserve, and keeps them when killed",
  async () => {
    const { url } = await startMosquitto();
    const port = await freePort();
    const config = await configWith({ homeBroker: { url }, homeAssistant: {}, metrics: { port } });
    const { send, shows, says } = await watchBroker(url);
    const first = launch(['gateway', '--config', config]);
    await shows(`${ROOT_TOPIC}/state`, { state: 'waiting', paused: false, reservePercent: 0 });
    await send(`${ROOT_TOPIC}/pause/set`, 'ON');
    await send(`${ROOT_TOPIC}/reserve/set`, '30');
    await shows(`${ROOT_TOPIC}/state`, { state: 'paused', paused: true, reservePercent: 30 });
    await first.stop('SIGKILL');
    await says(`${ROOT_TOPIC}/availability`, 'offline');

    const second = launch(['gateway', '--config', config]);
    await says(`${ROOT_TOPIC}/availability`, 'online');
    await eventually(async () => {
      const metrics = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
      expect(metrics).toMatch(/state{state="paused"} 1\n.*reserve_ratio 0.3\n.*home_broker_connected 1\n/s);
    });
    expect(await second.stop()).toBe(0);
    await says(`${ROOT_TOPIC}/availability`, 'offline');
  },
);

const hasTools = hasProgram('systemd-notify', '--version') && hasProgram('python3', '-V');

/** Node cannot open a datagram socket. `systemd-notify` waits until the descriptor that it sends along is dropped. */
const LISTENER = `
import socket, sys
listener = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
listener.bind(sys.argv[1])
while True: print(listener.recv(4096).decode(), flush=True)
`;

it.skipIf(!hasTools)('a gateway with no broker tells systemd that it is ready, alive and stopping', async () => {
  const socket = join(scratch(), 'notify');
  const listener = spawn('python3', ['-c', LISTENER, socket]);
  onTestFinished(() => listener.kill());
  let heard = '';
  listener.stdout.on('data', (chunk) => {
    heard += chunk;
  });
  await eventually(() => expect(existsSync(socket)).toBe(true));
  const env = { NOTIFY_SOCKET: socket, WATCHDOG_USEC: '3000000' };
  const gateway = launch(['gateway', '--config', await configWith({})], { env });
  await eventually(() => expect(heard).toMatch(/READY=1.*WATCHDOG=1.*WATCHDOG=1/s));
  expect(await gateway.stop()).toBe(0);
  await eventually(() => expect(heard).toContain('STOPPING=1'));
  expect(gateway.lines.filter(({ msg }) => msg.includes('systemd'))).toEqual([]);
});
