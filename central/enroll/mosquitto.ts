import { fullName } from '../../shared/mqtt/identity.ts';
import { MAX_PACKET_BYTES, rightsOf } from '../broker/acl.ts';
import { CREDENTIALS_FILE, REVOCATIONS_FILE } from '../broker/broker-bundle.ts';
import type { BrokerEntry, ClientEntry } from './ledger.ts';

export const ACL_FILE = 'mosquitto.acl';
export const AUTHORITY_FILE = 'authority.crt';

/** One config for each generation, by file name. Mosquitto 2.1 brought the plugin, and 3.0 is to drop `acl_file`. */
export function mosquittoConfigs(broker: BrokerEntry): [name: string, text: string][] {
  const acl = `${broker.installDir}/${ACL_FILE}`;
  const plugin = `# The plugin is looked for among the system's libraries. If it is elsewhere, give its path.
global_plugin mosquitto_acl_file.so
plugin_opt_acl_file ${acl}`;
  return [
    ['mosquitto.conf', configOf(broker, '2.0', `acl_file ${acl}`)],
    ['mosquitto-2.1.conf', configOf(broker, '2.1 or later', plugin)],
  ];
}

function configOf({ port, listen, installDir }: BrokerEntry, generation: string, aclLines: string): string {
  return `# Mosquitto ${generation} for an Evenkeel fleet. It expects this folder at ${installDir},
# owned by the user that Mosquitto runs as. See docs/guides/security.md.

allow_anonymous false
${aclLines}
set_tcp_nodelay true
max_packet_size ${MAX_PACKET_BYTES}
# Every home answers the coordinator at once, so keep this above the number of homes.
max_queued_messages 20000
retain_available false
persistence false

listener ${port}${listen === undefined ? '' : ` ${listen}`}
cafile ${installDir}/${AUTHORITY_FILE}
crlfile ${installDir}/${REVOCATIONS_FILE}
certfile ${installDir}/${CREDENTIALS_FILE}
keyfile ${installDir}/${CREDENTIALS_FILE}
tls_version tlsv1.2
require_certificate true
use_identity_as_username true
# No client can evict another by taking its id.
use_username_as_clientid true
`;
}

/** Each identity has lines of its own: a pattern would hold for every role and fleet alike. */
export function mosquittoAcl(clients: readonly ClientEntry[]): string {
  const sections = clients.map((client) => {
    const { read, write } = rightsOf(client);
    const lines = [...read.map((topic) => `topic read ${topic}`), ...write.map((topic) => `topic write ${topic}`)];
    return `\nuser ${fullName(client)}\n${lines.join('\n')}\n`;
  });
  return `# Written anew by every \`evenkeel enroll\` command. What is not listed is denied.\n${sections.join('')}`;
}
