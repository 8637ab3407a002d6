import { type Command, Option } from 'commander';
import { numberIn } from '../support/arguments.ts';

/** `serviceConfig` is the config to read when neither a file nor a config is given. */
export function addPricesCommand(program: Command, serviceConfig?: string): void {
  const number = numberIn(-10_000, 10_000);
  program
    .command('prices')
    .description('show what is understood of a price file')
    .argument('[file]', "a table of prices, or a market's download; see docs/guides/prices.md")
    .option('--config <file>', 'take the tariff, and by default its file, from the gateway with this config')
    .option('--json', 'print one JSON document, with every period')
    .optionsGroup('Each stands for the key of that name under household.tariff:')
    .option('--column <name>', 'the column of import prices')
    .option('--export-column <name>', 'the column of export prices')
    .option('--zone <name>', "the market's zone, as a column or the rows name it")
    .option('--unit <unit>', 'what the numbers are in, such as EUR/MWh, ct/kWh or EUR/kWh')
    .option('--import-factor <n>', 'multiplies the price, as for a tax', number)
    .option('--import-surcharge <price>', 'is then added to each kWh', number)
    .option('--export-factor <n>', 'likewise for export', number)
    .option('--export-surcharge <price>', 'likewise for export; a fee is negative', number)
    .option('--timezone <zone>', 'the clock of times that have no UTC offset')
    .addOption(new Option('--stamps <edge>', 'which edge of its interval a time marks').choices(['start', 'end']))
    .addOption(new Option('--date-order <order>', 'the order of day, month and year').choices(['dmy', 'mdy', 'ymd']))
    .action(async (file, { config = file === undefined ? serviceConfig : undefined, ...options }) =>
      (await import('./prices.ts')).showPrices(file, { config, ...options }),
    );
}
