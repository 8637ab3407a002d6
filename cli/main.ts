#!/usr/bin/env node
import { Command } from 'commander';
import { UserError } from '../shared/errors.ts';
import { VERSION } from '../shared/version.ts';
import { addAccessCommands } from './usage/access.ts';
import { addFleetCommands } from './usage/fleet.ts';
import { addHistoryCommands } from './usage/history.ts';
import { addHomeCommands } from './usage/home.ts';
import { addInverterCommands } from './usage/inverters.ts';
import { addStudyCommands } from './usage/studies.ts';

// A command's code is loaded only when it runs, so a gateway carries nothing of the coordinator.

const program = new Command('evenkeel')
  .description("Makes a neighbourhood's home batteries act as one. Power is in kW, positive for import and charging.")
  .version(VERSION)
  .showHelpAfterError('(add --help for usage)');

addStudyCommands(program);
addHomeCommands(program);
addFleetCommands(program);
addAccessCommands(program);
addInverterCommands(program);
addHistoryCommands(program);

// A reader such as `head` may close the pipe early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 1));

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof UserError)) throw error;
  process.stderr.write(`${error.message}\n`, () => process.exit(1));
}
