import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, it } from 'vitest';
import { freePort } from '../../support/processes.ts';
import { openIntegrations } from './support.ts';

async function serve() {
  const port = await freePort();
  const gateway = await openIntegrations({ metrics: { port } });
  await gateway.logged(/serving metrics {"host":"127.0.0.1"/);
  return { ...gateway, get: (path, options) => fetch(`http://127.0.0.1:${port}${path}`, options) };
}

it('gives what is known in the text format, and leaves out what is not', async () => {
  const { integrations, get, pass } = await serve();
  integrations.tick();
  await pass(3);
  const response = await get('/metrics');
  expect(response.headers.get('content-type')).toMatch('text/plain; version=0.0.4');
  const text = await response.text();
  expect(text).toMatch(/^(# HELP (\w+) .+\n# TYPE \2 (gauge|counter)\n(\2(\{(\w+="[^"]*",?)+\})? -?[\d.]+\n)+)+$/);
  const expected = [
    'info{fleet="default",id="home-2",version="1.2.3"} 1',
    'state{state="following"} 1',
    'state{state="fault"} 0',
    'charge_ratio 0.57',
    'setpoint_kw -1.5',
    'paused 0',
    'ticks_total 1',
    'tick_age_seconds 3',
  ];
  for (const sample of expected) expect(text).toContain(`\nevenkeel_gateway_${sample}\n`);
  expect(text).not.toMatch(/grid_kw|home_broker/);
  expect([(await get('/')).status, (await get('/metrics', { method: 'POST' })).status]).toEqual([404, 405]);
});

it('is degraded by a fault, and fails only when the loop stalls', async () => {
  const { integrations, status, get, pass } = await serve();
  const health = async () => {
    const response = await get('/health?from=probe');
    return [response.status, ...Object.values(await response.json())];
  };
  expect(await health()).toEqual([200, 'ok', 'following', null]);
  Object.assign(status, { state: 'fault', reason: 'no answer' });
  expect(await health()).toEqual([200, 'degraded', 'fault', 'no answer']);
  await pass(121);
  expect(await health()).toEqual([503, 'failing', 'fault', 'the control loop has not turned for 121 s']);
  integrations.tick();
  expect((await health())[0]).toBe(200);
});

it('waits for a port that is taken', async () => {
  const other = createServer().listen(0, '127.0.0.1');
  await once(other, 'listening');
  const { logged, pass } = await openIntegrations({ metrics: { port: other.address().port } });
  await logged(/cannot serve metrics.*already in use/);
  await new Promise((resolve) => other.close(resolve));
  await pass(30);
  await logged(/serving metrics/);
});
