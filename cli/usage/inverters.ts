import type { Command } from 'commander';
import { numberIn, wholeNumberIn } from '../arguments.ts';

export function addInverterCommands(program: Command): void {
  program
    .command('inverter-sim')
    .description('serve a simulated inverter, battery, house and meter over Modbus TCP on loopback')
    .option('--port <port>', 'TCP port; 0 takes a free one', wholeNumberIn(0, 65_535), 5020)
    .option('--profile <name>', 'the kind of inverter', 'sunspec')
    .option('--seed <n>', 'which generated home', wholeNumberIn(0, 2 ** 31), 1)
    .option('--capacity-kwh <kwh>', '0 for no battery', numberIn(0, 2000), 10)
    .option('--max-kw <kw>', 'the limit on charge and discharge', numberIn(0.1, 400), 5)
    .option('--efficiency <share>', 'of charging, and of discharging', numberIn(0.5, 1), 0.95)
    .option('--soc-percent <percent>', 'the charge at the start', numberIn(0, 100), 50)
    .action(async (options) => (await import('../inverter-sim.ts')).inverterSim(options));
}
