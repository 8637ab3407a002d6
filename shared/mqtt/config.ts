import * as z from 'zod';
import * as setting from '../config/fields.ts';
import { leavesMachineWithoutTls } from '../network.ts';

export const MQTT_PORT = 1883;
export const MQTT_TLS_PORT = 8883;

/** A broker's address, and the credentials to connect with. */
export interface BrokerAccess {
  readonly url: string;
  /** The path of a PEM file with the key, the certificate and the fleet's authority. */
  readonly credentials?: string | undefined;
  /** The name to find in the broker's certificate, if not the URL's host. */
  readonly certifiedHost?: string;
}

export function brokerUrlOf(secure: boolean, host: string, port: number): string {
  return `${secure ? 'mqtts' : 'mqtt'}://${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/** The URL is never repeated in the message, because it may hold a password. */
export const brokerUrl = z
  .string()
  .max(2048)
  .refine(
    (text) => URL.canParse(text) && /^mqtts?:$/.test(new URL(text).protocol) && new URL(text).hostname !== '',
    'must be a URL such as mqtt://127.0.0.1:1883 or mqtts://broker.example:8883',
  );

export const clientKeys = { credentials: setting.path.optional(), allowPlaintext: z.boolean().optional() };

export const PLAINTEXT_ADVICE =
  'Set up TLS with `evenkeel enroll`, or set broker.allowPlaintext to true if the network itself is private';

/** What is wrong with reaching a broker in this way, as key and cause. */
export function accessProblem(
  settings: BrokerAccess & { readonly allowPlaintext?: boolean | undefined },
): [string, string] | undefined {
  const url = new URL(settings.url);
  if (url.protocol === 'mqtts:') {
    if (settings.credentials !== undefined || url.username) return undefined;
    return ['credentials', 'is missing; mqtts:// needs the credentials.pem that `evenkeel enroll` writes'];
  }
  if (settings.credentials !== undefined) return ['url', 'must start with mqtts:// when there are credentials'];
  if (settings.allowPlaintext || !leavesMachineWithoutTls(url)) return undefined;
  return ['url', `leaves this machine without TLS, so others could read and forge messages. ${PLAINTEXT_ADVICE}`];
}

/** How a gateway reaches its broker. */
export const gatewayBroker = z
  .strictObject({ url: brokerUrl.default(brokerUrlOf(false, '127.0.0.1', MQTT_PORT)), ...clientKeys })
  .check(setting.crossCheck(accessProblem, 'url'))
  .prefault({});
