import type { Command } from 'commander';

const CONFIG = ['--config <file>', "the gateway's YAML file; see examples/gateway.yaml"] as const;

export function addHomeCommands(program: Command): void {
  program
    .command('gateway')
    .description("run one home's battery as part of a fleet")
    .requiredOption(...CONFIG)
    .action(async (options) => (await import('./gateway.ts')).gateway(options));

  program
    .command('status')
    .description("say what a running gateway's battery is doing, and why")
    .requiredOption(...CONFIG)
    .option('--json', 'print one JSON document')
    .action(async (options) => (await import('./status.ts')).status(options));

  program
    .command('release')
    .description("give the battery back to its inverter, with the owner's settings; a running gateway is paused")
    .requiredOption(...CONFIG)
    .option('--if-held', "act only if a stopped gateway has not restored the owner's settings")
    .action(async (options) => (await import('./release.ts')).release(options));

  program
    .command('resume')
    .description('let a paused gateway take part again')
    .requiredOption(...CONFIG)
    .action(async (options) => (await import('./resume.ts')).resume(options));
}
