import type { Command } from 'commander';
import { wholeNumberIn } from '../arguments.ts';

export function addStudyCommands(program: Command): void {
  program
    .command('plan')
    .description("plan a scenario's first horizon, with the future known")
    .argument('<scenario>', 'a YAML file; see docs/scenarios.md')
    .option('--max-rounds <n>', 'stop after this many rounds', wholeNumberIn(1, 10_000), 1000)
    .option('--json', 'print one JSON document')
    .action(async (file, options) => (await import('../plan.ts')).plan(file, options));

  program
    .command('simulate')
    .description('run a scenario in closed loop, beside two baselines')
    .argument('<scenario>', 'a YAML file; see docs/scenarios.md')
    .option('--steps <n>', "run this many steps, in place of the scenario's", wholeNumberIn(1, 110_000))
    .option('--wire', 'give every home its own MQTT connection and Modbus socket')
    .option('--broker <url>', 'with --wire, use this broker in place of the embedded one')
    .option('--json', 'print one JSON document')
    .action(async (file, options) => (await import('../simulate.ts')).simulate(file, options));
}
