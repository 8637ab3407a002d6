import type { Command } from 'commander';

export function addFleetCommands(program: Command): void {
  program
    .command('demo')
    .description('run ten generated homes over a real broker and real Modbus sockets')
    .option('--json', 'print one JSON document')
    .action(async (options) => (await import('../demo.ts')).demo(options));

  program
    .command('coordinator')
    .description("negotiate the fleet's plan at every step")
    .requiredOption('--config <file>', 'a YAML file; see examples/coordinator.yaml')
    .action(async (options) => (await import('../coordinator.ts')).coordinator(options));
}
