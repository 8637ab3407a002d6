import { type Command, Option } from 'commander';
import { repeated, wholeNumberIn } from '../support/arguments.ts';

const DEFAULT_DAYS = 3650;

export function addAccessCommands(program: Command): void {
  program
    .command('token')
    .description("make a token for the coordinator's page and API")
    .argument('<name>', "the token's holder, as named in the audit log")
    .option('--read-only', 'the token may read, but not change anything')
    .option('--json', 'print one JSON document')
    .action(async (name, options) => (await import('./token.ts')).token(name, options));

  const enroll = program
    .command('enroll')
    .description("create the fleet's certificate authority, and issue, renew and revoke identities")
    .addHelpText('after', '\nStart with: evenkeel enroll init --host broker.example\nSee docs/guides/security.md.');

  const command = (name: string, description: string): Command =>
    enroll
      .command(name)
      .description(description)
      .addOption(new Option('--dir <folder>', "the authority's folder").default('authority').env('EVENKEEL_AUTHORITY'))
      .option('--json', 'print one JSON document');
  const issuing = (name: string, description: string): Command =>
    command(name, description).option(
      '--days <n>',
      'how long the certificate is valid',
      wholeNumberIn(1, 36_500),
      DEFAULT_DAYS,
    );
  const forBroker = (name: string, description: string): Command =>
    issuing(name, description)
      .requiredOption(
        '--host <host>',
        'the name or address at which gateways reach the broker; may be repeated',
        repeated,
      )
      .option('--port <port>', "the broker's port", wholeNumberIn(1, 65_535), 8883)
      .option('--listen <address>', 'listen on this address only')
      .option('--install-dir <folder>', "where Mosquitto will find the broker's bundle", '/etc/mosquitto/evenkeel');
  const forClient = (name: string, description: string): Command =>
    issuing(name, description)
      .option('--fleet <name>', "the fleet's name; by default the one given to init")
      .option('--broker <name>', 'the enrolled broker to connect to; by default the first');

  forBroker('init', 'create the authority, with bundles for a broker and a coordinator')
    .option('--fleet <name>', "the fleet's name", 'default')
    .option('--mosquitto', 'point the coordinator at Mosquitto, in place of its embedded broker')
    .action(async (options) => (await import('./enroll.ts')).init(options));

  forClient('gateway', 'write a bundle for each new gateway')
    .argument('<id...>', 'lower-case letters, digits and hyphens')
    .action(async (ids, options) => (await import('./enroll.ts')).enrollClients('gateway', ids, options));

  forClient('coordinator', 'write a bundle for another coordinator')
    .argument('<name>')
    .option('--embedded', 'this coordinator runs the embedded broker')
    .action(async (name, options) => (await import('./enroll.ts')).enrollClients('coordinator', [name], options));

  forBroker('broker', 'write a bundle for another broker')
    .argument('<name>')
    .action(async (name, options) => (await import('./enroll.ts')).enrollBroker(name, options));

  issuing('renew', 'issue new credentials; the earlier ones stay valid')
    .argument('[name...]', 'as in the list, or a unique last part such as home-1')
    .option('--expiring', 'every identity that has expired or soon will')
    .option('--host <host>', 'for one broker, its hosts from now on; may be repeated', repeated)
    .action(async (names, options) => (await import('./enroll.ts')).renew(names, options));

  command('revoke', 'revoke the certificates of identities')
    .argument('<name...>', 'as in the list, or a unique last part such as home-1')
    .option('--superseded', 'only the certificates from before the last renewal')
    .action(async (names, options) => (await import('./enroll.ts')).revoke(names, options));

  command('updates', 'name the apt repository from which gateways update themselves')
    .argument('[name...]', 'gateways whose bundles get it (default: those enrolled from now on)')
    .option('--url <url>', 'where the repository is served')
    .option('--key <file>', 'its public key, evenkeel.asc')
    .addOption(new Option('--channel <channel>', 'at first, stable').choices(['stable', 'trial']))
    .action(async (names, options) => (await import('./updates.ts')).setUpdates(names, options));

  command('list', 'show every identity, and when it expires')
    .option('--check', 'exit with 1 if any has expired or soon will')
    .action(async (options) => (await import('./enroll.ts')).list(options));
}
