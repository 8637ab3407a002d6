import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { NO_LOG } from '../../../shared/process/log.ts';
import { ServiceNotifier } from '../../../shared/process/systemd.ts';
import { fileOf, scratch } from '../../support/files.ts';
import { eventually } from '../../support/processes.ts';

/** With a `systemd-notify` that writes down what it is told. */
function setUp(env) {
  const folder = scratch();
  const record = join(folder, 'record');
  const clock = { atMs: 0, uptimeMs: () => clock.atMs };
  const warnings = [];
  const log = { ...NO_LOG, warn: ({ cause }) => warnings.push(cause) };
  return {
    clock,
    warnings,
    service: new ServiceNotifier(clock, log, { PATH: folder, ...env }),
    install: () => chmodSync(fileOf(`#!/bin/sh\necho "$@" >> '${record}'\n`, 'systemd-notify', folder), 0o755),
    sent: () => (existsSync(record) ? readFileSync(record, 'utf8').trim().split('\n') : []),
  };
}

const UNDER_SYSTEMD = { NOTIFY_SOCKET: 'unused', WATCHDOG_USEC: '60000000' };

it('does nothing outside systemd', async () => {
  const { service, install, sent } = setUp({});
  install();
  service.ready();
  await service.stopping();
  expect(sent()).toEqual([]);
});

it.each([
  [UNDER_SYSTEMD, 9999, []],
  [UNDER_SYSTEMD, 10_000, ['WATCHDOG=1']],
  [{ NOTIFY_SOCKET: 'unused' }, 1e9, []],
])('with %j, many turns after %i ms send %j', async (env, atMs, pings) => {
  const { service, clock, install, sent } = setUp(env);
  install();
  service.ready();
  await service.latest;
  clock.atMs = atMs;
  for (let turn = 0; turn < 100; turn++) service.alive();
  await service.stopping();
  expect(sent()).toEqual(['READY=1', ...pings, 'STOPPING=1']);
});

it('says READY again until it gets through', async () => {
  const { service, warnings, install, sent } = setUp(UNDER_SYSTEMD);
  service.ready();
  await eventually(() => expect(warnings).toEqual(['no such file or folder']));
  install();
  await eventually(() => {
    service.alive();
    expect(sent()).toEqual(['READY=1']);
  });
});
