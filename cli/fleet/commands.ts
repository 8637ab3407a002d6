import { type Command, Option } from 'commander';
import { numberIn, wholeNumberIn } from '../support/arguments.ts';

export function addFleetCommands(program: Command): void {
  program
    .command('demo')
    .description("run ten generated homes over a real broker and real Modbus sockets, behind the operator's page")
    .option('--port <port>', "the page's port; 0 takes a free one", wholeNumberIn(0, 65_535))
    .option('--step-seconds <s>', 'how long half an hour takes, after the first two days', numberIn(0.1, 1800), 4)
    .addOption(new Option('--summary', 'run three days with no page, and end').conflicts(['port', 'stepSeconds']))
    .addOption(new Option('--json', 'print that summary as one JSON document').conflicts(['port', 'stepSeconds']))
    .action(async (options) => (await import('./demo.ts')).demo(options));

  program
    .command('coordinator')
    .description("negotiate the fleet's plan at every step, and serve the operator's page and API")
    .requiredOption('--config <file>', 'a YAML file; see examples/coordinator.yaml')
    .action(async (options) => (await import('./coordinator.ts')).coordinator(options));

  program
    .command('aggregator')
    .description('serve one shard of a large fleet, and pass only sums to the coordinator')
    .requiredOption('--config <file>', 'a YAML file; see examples/aggregator.yaml')
    .action(async (options) => (await import('./aggregator.ts')).aggregator(options));
}
