import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { createInterface } from 'node:readline/promises';
import { causeOf, UserError } from '../../shared/errors.ts';
import { print } from '../support/output.ts';
import { installBundle } from './install-bundle.ts';
import { CONFIG_ROOT, configFileOf, GATEWAY_SERVICE, type Service } from './service.ts';

export async function setup(bundle: string, services: readonly Service[], options: { start: boolean }): Promise<void> {
  const sourceOf = ({ name }: Service): string => join(bundle, `${name}.yaml`);
  const service = services.find((candidate) => existsSync(sourceOf(candidate)));
  if (!service) {
    const names = services.map((candidate) => basename(sourceOf(candidate))).join(' or ');
    throw new UserError(`${bundle}: it is not a folder with ${names} in it; \`evenkeel enroll\` writes such bundles`);
  }
  if (!existsSync(join(CONFIG_ROOT, service.name))) {
    throw new UserError(`setup needs the Debian package ${service.debianPackage}; see docs/guides/install.md`);
  }
  if (process.getuid?.() !== 0) throw new UserError('setup needs root; run it with sudo');

  const unit = `evenkeel-${service.name}`;
  const hasSystemd = existsSync('/run/systemd/system');
  await editUntilValid(service, sourceOf(service));
  const installed = await installBundle(service, bundle, {
    root: CONFIG_ROOT,
    // Stop the service before its config is replaced, so that it releases the battery that the old config names.
    beforeChange: (): void => void (hasSystemd && systemctl('stop', unit)),
  });
  systemctl('enable', '--quiet', unit);
  print(...installed.map((path) => `Installed ${path}`));
  if (options.start && hasSystemd) {
    systemctl('start', unit);
    print(`${unit} is running. Its log: journalctl -u ${unit}`);
  } else {
    print(`${unit} starts at the next boot, or with: sudo systemctl start ${unit}`);
  }
  print(`From now on edit ${configFileOf(service)}.`);
  if (service === GATEWAY_SERVICE) print(`${bundle} holds this home's key, and is no longer needed; delete it.`);
}

/** A gateway's bundle comes with blanks that only the installer can fill. */
async function editUntilValid(service: Service, file: string): Promise<void> {
  for (;;) {
    try {
      await service.check(file);
      return;
    } catch (error) {
      if (!(error instanceof UserError) || !process.stdin.isTTY) throw error;
      process.stderr.write(`${error.message}\n\n`);
      if (!(await agrees(`Edit ${file} now? [Y/n] `))) throw new UserError('nothing was installed');
      const editor = `exec \${VISUAL:-\${EDITOR:-editor}} "$1"`;
      const { status } = spawnSync('sh', ['-c', editor, 'sh', file], { stdio: 'inherit' });
      if (status !== 0) throw new UserError(`${file}: the editor failed; edit it, and run setup again`);
    }
  }
}

async function agrees(question: string): Promise<boolean> {
  const terminal = createInterface(process.stdin, process.stderr);
  const closed = new Promise<string>((resolve) => terminal.once('close', () => resolve('n')));
  const answer = await Promise.race([terminal.question(question).catch(() => 'n'), closed]);
  terminal.close();
  return /^(y|$)/i.test(answer.trim());
}

function systemctl(...args: string[]): void {
  const { status, error } = spawnSync('systemctl', args, { stdio: 'inherit' });
  if (status === 0) return;
  const cause = error ? causeOf(error) : `see journalctl -u ${args.at(-1)}`;
  throw new UserError(`systemctl ${args.join(' ')} failed: ${cause}`);
}
