import type { Command } from 'commander';

export function addFleetCommands(program: Command): void {
  program
    .command('gateway')
    .description("run one home's battery as part of a fleet")
    .requiredOption('--config <file>', 'a YAML file; see examples/gateway.yaml')
    .action(async (options) => (await import('../gateway.ts')).gateway(options));

  program
    .command('coordinator')
    .description("negotiate the fleet's plan at every step")
    .requiredOption('--config <file>', 'a YAML file; see examples/coordinator.yaml')
    .action(async (options) => (await import('../coordinator.ts')).coordinator(options));
}
