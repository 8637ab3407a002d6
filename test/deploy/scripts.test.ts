import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { scratch } from '../support/files.ts';
import { available, ROOT } from '../support/material.ts';

/** A root in which the package's scripts find stand-ins for the programs that they call. Each call is noted. */
function rootWith(programs) {
  const root = scratch();
  const write = (path, text) => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text, { mode: 0o755 });
  };
  for (const path of ['calls', 'run/systemd/system/unit', 'etc/evenkeel/gateway/gateway.yaml']) write(path, '');
  for (const [path, body] of Object.entries(programs)) {
    write(path, `#!/bin/sh\ncd ${root}\necho "\${0##*/} $*" >>calls\n${body}\n`);
  }
  function run(script, ...args) {
    const text = readFileSync(join(ROOT, 'deploy/debian', script), 'utf8')
      .replace('@PACKAGE@', 'evenkeel-gateway')
      .replace('@SERVICES@', 'gateway');
    write(script, text.replace(/\/(run|etc|usr|var)\//g, `${root}$&`));
    const env = { PATH: `${root}/usr/bin:/usr/bin:/bin`, DPKG_ROOT: root };
    return spawnSync(join(root, script), args, { env, encoding: 'utf8' });
  }
  return {
    write,
    run,
    has: (path) => existsSync(join(root, path)),
    calls: () => readFileSync(join(root, 'calls'), 'utf8'),
  };
}

const hasInvoke = available(existsSync('/usr/bin/deb-systemd-invoke'), 'deb-systemd-invoke');

describe.skipIf(!hasInvoke)("the gateway's maintainer scripts", () => {
  function system({ policy, release = 0 }) {
    return rootWith({
      'usr/sbin/policy-rc.d': `exit ${policy}`,
      'usr/bin/update-alternatives': '',
      'usr/bin/evenkeel-gateway': `if [ $1 = status ]; then [ ! -e stopped ]; else exit ${release}; fi`,
      'usr/bin/systemctl': `case "$*" in
        *is-active*) [ ! -e stopped ] && echo active ;;
        *is-enabled*) echo enabled ;;
        stop*) touch stopped ;;
        *start*) rm stopped ;;
      esac`,
    });
  }

  it('stop it, confirm the release and start it again', () => {
    const { run, has, calls } = system({ policy: 0 });
    expect([run('prerm', 'upgrade').status, has('stopped')]).toEqual([0, true]);
    expect(calls()).toMatch(/^evenkeel-gateway release --if-held$/m);
    expect([run('postinst', 'abort-upgrade').status, has('stopped')]).toEqual([0, false]);
  });

  it.each(['upgrade', 'remove'])('pause it at %s if policy-rc.d forbids the stop', (action) => {
    const { run, has, calls } = system({ policy: 101 });
    expect(run('prerm', action)).toMatchObject({ status: 0, stderr: expect.stringContaining('evenkeel resume') });
    expect(has('stopped')).toBe(false);
    expect(calls()).toMatch(/^evenkeel-gateway release$/m);
  });

  it('do not start it if policy-rc.d forbids that', () => {
    const { write, run, has } = system({ policy: 101 });
    write('stopped', '');
    expect([run('postinst', 'abort-upgrade').status, has('stopped')]).toEqual([0, true]);
  });

  it.each([0, 101])('refuse a removal with no confirmed release, under the policy %i', (policy) => {
    expect(system({ policy, release: 1 }).run('prerm', 'remove').status).toBe(1);
  });
});

it.each([
  ['nothing', ' --no-maglev --no-separate-gc-phases'],
  ['maglev', ' --no-separate-gc-phases'],
  ['separate-gc-phases', ' --no-maglev'],
])('the launcher starts the gateway on a Node that refuses %s', (refused, flags) => {
  const body = `case "$*" in *--no-${refused}*) exit 9 ;; esac`;
  const { run, calls } = rootWith({ 'usr/bin/node': body });
  expect(run('evenkeel-gateway', 'gateway', '--config', 'other.yaml').status).toBe(0);
  expect(calls()).toContain(`node --no-opt --no-sparkplug --optimize-for-size --single-threaded-gc${flags} /`);
});
