import type { Command } from 'commander';

export function addShardCommands(program: Command): void {
  program
    .command('aggregator')
    .description('serve one shard of a large fleet, and pass only sums to the coordinator')
    .requiredOption('--config <file>', 'a YAML file; see examples/aggregator.yaml')
    .action(async (options) => (await import('../aggregator.ts')).aggregator(options));
}
