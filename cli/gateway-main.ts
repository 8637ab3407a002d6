import { createProgram, runProgram } from './program.ts';
import { addHistoryCommands } from './usage/history.ts';
import { addHomeCommands } from './usage/home.ts';
import { addInverterCommands } from './usage/inverters.ts';
import { addSetupCommand, configFileOf, GATEWAY_SERVICE } from './usage/setup.ts';

// The command of the gateway's Debian package: what a home needs, with the service's config as the default.

const program = createProgram();
addSetupCommand(program, [GATEWAY_SERVICE]);
addHomeCommands(program);
addInverterCommands(program);
addHistoryCommands(program);
for (const command of program.commands) {
  const option = command.options.find(({ long, mandatory }) => long === '--config' && mandatory);
  if (option) command.setOptionValue('config', option.default(configFileOf(GATEWAY_SERVICE)).defaultValue);
}
await runProgram(program);
