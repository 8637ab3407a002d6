import { setDefaultAutoSelectFamilyAttemptTimeout } from 'node:net';
import { Command } from 'commander';
import { UserError } from '../shared/errors.ts';
import { ADDRESS_ATTEMPT_MS } from '../shared/network.ts';
import { VERSION } from '../shared/version.ts';

export function createProgram(): Command {
  return new Command('evenkeel')
    .description("Makes a neighbourhood's home batteries act as one. Power is in kW, positive for import and charging.")
    .version(VERSION)
    .showHelpAfterError('(add --help for usage)');
}

export async function runProgram(program: Command): Promise<void> {
  setDefaultAutoSelectFamilyAttemptTimeout(ADDRESS_ATTEMPT_MS);
  // A reader such as `head` may close the pipe early.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 1));
  try {
    await program.parseAsync();
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    process.stderr.write(`${error.message}\n`, () => process.exit(1));
  }
}
