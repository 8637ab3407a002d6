import { stringify } from 'yaml';
import { brokerUrlOf } from '../../shared/mqtt/config.ts';
import { fullName } from '../../shared/mqtt/identity.ts';
import { CREDENTIALS_FILE } from '../broker/broker-bundle.ts';
import type { BrokerEntry, ClientEntry } from './ledger.ts';

/** Quoted where YAML would read it as something else, as with an id of 007. */
function text(value: string): string {
  return stringify(value).trim();
}

function remoteBroker({ hosts, port }: BrokerEntry): string {
  return `broker:
  url: ${text(brokerUrlOf(true, hosts[0], port))}
  credentials: ${CREDENTIALS_FILE}`;
}

function embeddedBroker(broker: BrokerEntry): string {
  const { listen = broker.hosts.some((host) => host.includes(':')) ? '::' : '0.0.0.0', port } = broker;
  return `broker:
  credentials: ${CREDENTIALS_FILE}
  # The embedded broker. For Mosquitto, replace these three keys with
  # url: ${brokerUrlOf(true, broker.hosts[0], port)}
  bundle: ../${fullName(broker)}
  listen: ${text(listen)}
  port: ${port}`;
}

/** What only the installer knows is left blank, so that a gateway never starts on made-up ratings. */
export function gatewayConfig({ name, fleet }: ClientEntry, broker: BrokerEntry): string {
  return `# "evenkeel setup" fills in the blanks, as does: evenkeel probe --host ADDRESS --save-config gateway.yaml
# docs/reference/gateway-config.md lists every key.

version: 1
id: ${text(name)} # as in the certificate
fleet: ${text(fleet)}

${remoteBroker(broker)}

inverter:
  link: tcp
  host: # its address in the home's network
  profile: sunspec # its make
  port: 502
  unit: 1

# From the data sheet.
battery:
  capacityKwh:
  maxChargeKw:
  maxDischargeKw:

household:
  reservePercent: 10 # the fleet never discharges below this
`;
}

export function coordinatorConfig({ fleet, name, embedded }: ClientEntry, broker: BrokerEntry): string {
  const pair = `# Set this on both coordinators of a pair; see docs/guides/standby.md.\n# standby: { name: ${text(name)} }`;
  return `# Run: evenkeel coordinator --config coordinator.yaml
# docs/reference/coordinator-config.md lists every key.

version: 1
fleet: ${text(fleet)} # as in the certificate
stepMinutes: 30

${embedded ? embeddedBroker(broker) : `${remoteBroker(broker)}\n\n${pair}`}
`;
}
