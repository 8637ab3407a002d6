import type { Command } from 'commander';

/** A systemd service of the Debian packages. */
export interface Service {
  readonly name: string;
  readonly debianPackage: string;
  /** Throws what would stop the service. Gives the folder of a second bundle, if the config needs one. */
  check(configFile: string): Promise<string | undefined>;
}

export const CONFIG_ROOT = '/etc/evenkeel';

export function configFileOf({ name }: Service, root = CONFIG_ROOT): string {
  return `${root}/${name}/${name}.yaml`;
}

export const GATEWAY_SERVICE: Service = {
  name: 'gateway',
  debianPackage: 'evenkeel-gateway',
  async check(file: string): Promise<undefined> {
    const { readCredentials } = await import('../../shared/mqtt/credentials.ts');
    const { broker, fleet, id } = (await import('../../device/config.ts')).loadGatewayConfig(file);
    if (broker.credentials !== undefined) readCredentials(broker.credentials, { role: 'gateway', fleet, name: id });
  },
};

export function addSetupCommand(program: Command, services: readonly Service[]): void {
  program
    .command('setup')
    .description('install a bundle from `evenkeel enroll` as the config of its service, and start it')
    .argument('<bundle>', 'its folder; see docs/install.md')
    .option('--no-start', 'leave the service stopped, as `evenkeel commission` needs it')
    .action(async (bundle, options) => (await import('./setup.ts')).setup(bundle, services, options));
}
