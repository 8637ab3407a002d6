import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { installBundle } from '../../cli/setup/install-bundle.ts';
import { ALL_SERVICES } from '../../cli/setup/services.ts';
import { scratch } from '../support/files.ts';
import { run } from '../support/processes.ts';

const [GATEWAY, COORDINATOR] = ALL_SERVICES;

async function enrolled() {
  const [authority, root] = [join(scratch(), 'authority'), scratch()];
  await run('enroll', 'init', '--host', '127.0.0.1', '--dir', authority);
  await run('enroll', 'gateway', 'home-1', '--dir', authority);
  for (const { name } of ALL_SERVICES) mkdirSync(join(root, name));
  return { bundle: (name) => join(authority, 'bundles', `default.${name}`), options: { root, beforeChange: vi.fn() } };
}

it("installs a gateway's bundle only once it is sound, and keeps the config that it replaces", async () => {
  const { bundle, options } = await enrolled();
  const [source, target] = [bundle('gateway.home-1'), join(options.root, 'gateway')];
  const edit = (change) =>
    writeFileSync(join(source, 'gateway.yaml'), change(readFileSync(join(source, 'gateway.yaml'), 'utf8')));
  await expect(installBundle(GATEWAY, source, options)).rejects.toThrow(/gateway.yaml.*capacityKwh/s);
  edit((text) =>
    text
      .replace('host:', 'host: 127.0.0.1')
      .replace(/(Kwh?):$/gm, '$1: 5')
      .replace('home-1', 'home-2'),
  );
  await expect(installBundle(GATEWAY, source, options)).rejects.toThrow('belongs to gateway home-1');
  expect(options.beforeChange).not.toHaveBeenCalled();
  expect(readdirSync(target)).toEqual([]);

  edit((text) => text.replace('home-2', 'home-1'));
  await installBundle(GATEWAY, source, options);
  expect(statSync(join(target, 'credentials.pem')).mode & 0o777).toBe(0o640);

  edit((text) => text.replace('capacityKwh: 5', 'capacityKwh: 9'));
  const config = (name) => readFileSync(join(target, name), 'utf8');
  let configAtStop = '';
  options.beforeChange = () => {
    configAtStop = config('gateway.yaml');
  };
  await installBundle(GATEWAY, source, options);
  expect(readdirSync(target).sort()).toEqual(['credentials.pem', 'gateway.yaml', 'gateway.yaml.old']);
  expect(config('gateway.yaml')).toContain('capacityKwh: 9');
  expect(config('gateway.yaml.old')).toContain('capacityKwh: 5');
  expect(configAtStop).toBe(config('gateway.yaml.old'));
});

it("brings the embedded broker's bundle along with a coordinator's", async () => {
  const { bundle, options } = await enrolled();
  await installBundle(COORDINATOR, bundle('coordinator.main'), options);
  expect(readdirSync(join(options.root, 'broker.main'))).toContain('revoked.crl');
  expect(statSync(join(options.root, 'broker.main')).mode & 0o777).toBe(0o750);
});

it('says what a bundle is when given something else', async () => {
  const { code, stderr } = await run('setup', scratch());
  expect(code).toBe(1);
  expect(stderr).toContain('it is not a folder with gateway.yaml');
});
