import type { Command } from 'commander';
import type { Service } from './service.ts';

export function addSetupCommand(program: Command, services: readonly Service[]): void {
  program
    .command('setup')
    .description('install a bundle from `evenkeel enroll` as the config of its service, and start it')
    .argument('<bundle>', 'its folder; see docs/guides/install.md')
    .option('--no-start', 'leave the service stopped, as `evenkeel commission` needs it')
    .action(async (bundle, options) => (await import('./setup.ts')).setup(bundle, services, options));
}
