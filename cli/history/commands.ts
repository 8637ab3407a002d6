import { type Command, InvalidArgumentError, Option } from 'commander';
import { repeated, wholeNumberIn } from '../support/arguments.ts';

const UNITS = ['W', 'kW', 'MW', 'Wh', 'kWh', 'MWh'];

function unit(text: string): string {
  const found = UNITS.find((name) => name.toLowerCase() === text.toLowerCase());
  if (found) return found;
  throw new InvalidArgumentError(`It must be one of ${UNITS.join(', ')}.`);
}

export function addHistoryCommands(program: Command): void {
  program
    .command('history')
    .description("work with a home's measured history")
    .command('import')
    .description("turn a meter's export into a scenario's table, or seed a gateway's history with it")
    .argument(
      '<file>',
      'a table or workbook, NEM12, Green Button XML, or a zip archive of one; see docs/guides/own-data.md',
    )
    .option('--timezone <zone>', 'the zone of times that have no UTC offset, such as Europe/Berlin')
    .option('--out <csv>', 'write the table of net kW here')
    .option('--config <file>', 'seed the history of the gateway with this config')
    .option('--home <name>', 'take only this home; may be repeated', repeated)
    .option('--step-minutes <n>', "the length of a step (default: 30, or the gateway's)", wholeNumberIn(5, 60))
    .option('--max-gap-minutes <n>', 'fill gaps, and spread readings, up to this long', wholeNumberIn(0, 50_000))
    .option('--json', 'print one JSON document')
    .optionsGroup('What a column, channel or sensor holds where it is positive (repeat a flag to add several up):')
    .option('--import <name>', 'power from the grid', repeated)
    .option('--export <name>', 'power to the grid', repeated)
    .option('--load <name>', "the home's consumption", repeated)
    .option('--pv <name>', 'generation', repeated)
    .option('--charge <name>', 'power into a battery', repeated)
    .option('--discharge <name>', 'power out of a battery', repeated)
    .optionsGroup('Where the file is ambiguous:')
    .option('--unit <unit>', UNITS.join(', '), unit)
    .option('--counter', 'energy is a running total')
    .option('--no-counter', 'energy is that of each row')
    .addOption(
      new Option('--stamps <edge>', 'whether a timestamp marks the start or the end of its interval').choices([
        'start',
        'end',
      ]),
    )
    .addOption(new Option('--date-order <order>', 'the order of day, month and year').choices(['dmy', 'mdy', 'ymd']))
    .addOption(new Option('--decimal <mark>', 'the decimal mark in a number like 1.234').choices(['point', 'comma']))
    .addOption(new Option('--repeats <rule>', 'what to do with two values for one time').choices(['last', 'sum']))
    .option('--sheet <name>', 'the sheet of a workbook, or the file in a zip archive')
    .option('--time-column <name>', 'the column of times')
    .option('--home-column <name>', 'the column that says which home a row belongs to')
    .option('--series-column <name>', 'the column that says which quantity a row holds')
    .option('--value-column <name>', 'the column that holds the numbers')
    .option('--wide', 'each column is the net consumption of one home')
    .action(async (file, options) => (await import('./history-import.ts')).historyImport(file, options));
}
