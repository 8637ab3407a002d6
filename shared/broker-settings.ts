import { dirname, resolve } from 'node:path';
import * as z from 'zod';

/** Where a broker is, and what to show it. */
export interface BrokerAccess {
  readonly url: string;
  /** The path of a PEM file with the key, the certificate and the fleet's authority. */
  readonly credentials?: string | undefined;
}

const PATH_KEYS = ['credentials'];

/** Paths in a config file are relative to that file. */
export function withPathsFrom<Settings extends object>(configFile: string, settings: Settings): Settings {
  const entries = Object.entries(settings).map(([key, value]) => [
    key,
    PATH_KEYS.includes(key) && value ? resolve(dirname(configFile), value) : value,
  ]);
  return Object.fromEntries(entries);
}

/** The URL is never repeated in the message, because it may hold a password. */
export const brokerUrl = z
  .string()
  .max(2048)
  .refine(
    (text) => URL.canParse(text) && /^mqtts?:$/.test(new URL(text).protocol) && new URL(text).hostname !== '',
    'must be a URL such as mqtt://127.0.0.1:1883 or mqtts://broker.example:8883',
  );

/** How a gateway reaches its broker. */
export const gatewayBroker = z.strictObject({ url: brokerUrl.default('mqtt://127.0.0.1:1883') }).prefault({});
