import { type Command, InvalidArgumentError } from 'commander';
import { numberIn, wholeNumberIn } from '../support/arguments.ts';

const MAX_KAPPAS = 201;

export function addStudyCommands(program: Command): void {
  const study = (name: string, description: string): Command =>
    program
      .command(name)
      .description(description)
      .argument('<scenario>', 'a YAML file; see examples/street.yaml')
      .option('--json', 'print one JSON document')
      .option('--report <file.html>', 'write a page of charts that works offline')
      .option('--out <file.csv>', 'write the numbers');

  study('plan', "plan a scenario's first horizon, with the future known")
    .option('--max-rounds <n>', 'stop after this many rounds', wholeNumberIn(1, 10_000))
    .action(async (file, options) => (await import('./plan.ts')).plan(file, options));

  study('pareto', "show what flatter demand costs in tube violation, over a scenario's first horizon")
    .option('--kappas <list>', 'such as 0,0.3,1; by default 0, 0.05 ... 1, 0.01 and 0.99', kappaList)
    .option('--no-sensitivity', 'leave out the frontiers for other tube widths and initial charges')
    .action(async (file, options) => (await import('./pareto.ts')).pareto(file, options));

  study('simulate', 'run a scenario in closed loop, beside two baselines')
    .option('--steps <n>', "run this many steps, in place of the scenario's", wholeNumberIn(1, 110_000))
    .option('--kappas <list>', 'the kappas that the report compares; by default 0,0.5,1', kappaList)
    .option('--wire', 'give every home its own MQTT connection and Modbus socket')
    .option('--broker <url>', 'with --wire, use this broker in place of the embedded one')
    .option('--allow-plaintext', 'let --broker be another machine, without TLS')
    .option('--real-time', 'with --wire, start now and run on the real clock')
    .option('--admit <coordinator.yaml>', "like --real-time, and let real gateways join on this config's broker")
    .action(async (file, options) => (await import('./simulate.ts')).simulate(file, options));
}

function kappaList(text: string): number[] {
  const entries = text.trim().split(/\s*[,;\s]\s*/);
  if (entries.length > MAX_KAPPAS) throw new InvalidArgumentError(`It may have at most ${MAX_KAPPAS} entries.`);
  return [...new Set(entries.map((entry) => numberIn(0, 1)(entry)))];
}
