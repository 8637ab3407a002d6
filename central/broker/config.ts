import { isIP } from 'node:net';
import * as z from 'zod';
import * as setting from '../../shared/config/fields.ts';
import { accessProblem, brokerUrl, clientKeys, PLAINTEXT_ADVICE } from '../../shared/mqtt/config.ts';
import { isLoopback } from '../../shared/network.ts';

export const listenAddress = z
  .string()
  .refine((text) => isIP(text) !== 0, 'must be an IP address of this machine, or 0.0.0.0 for all of them');

const keys = z.strictObject({
  url: brokerUrl.optional(),
  ...clientKeys,
  port: setting.port.optional(),
  listen: listenAddress.optional(),
  bundle: setting.path.optional(),
});

export type CoordinatorBroker = z.infer<typeof keys>;

function problemOf(settings: CoordinatorBroker): [string, string] | undefined {
  const { url, credentials, allowPlaintext, port, listen, bundle } = settings;
  if (url !== undefined) {
    if (port !== undefined) return ['port', 'is for the embedded broker; with a url, put the port in the url'];
    const stray = (['listen', 'bundle'] as const).find((key) => settings[key] !== undefined);
    return stray
      ? [stray, 'is for the embedded broker; with a url, leave it out']
      : accessProblem({ ...settings, url });
  }
  if (bundle !== undefined) {
    return credentials === undefined
      ? ['credentials', "is missing; give the coordinator's credentials.pem"]
      : undefined;
  }
  if (credentials !== undefined) {
    return ['bundle', "is missing; give the folder of the embedded broker's bundle, or the url of another broker"];
  }
  if (allowPlaintext || listen === undefined || isLoopback(listen)) return undefined;
  return [
    'listen',
    `opens the broker to other machines without TLS, so they could move batteries. ${PLAINTEXT_ADVICE}`,
  ];
}

/** The coordinator's broker: one to connect to, or the embedded one. */
export const coordinatorBroker = keys.check(setting.crossCheck(problemOf, 'url', 'listen')).prefault({});
