import { createHash } from 'node:crypto';

/** The keys that decide what a plan is. The others belong to a machine. */
const FLEET_KEYS = [
  'stepMinutes',
  'horizon',
  'kappa',
  'maxViolation',
  'householdWeight',
  'tube',
  'fleetTube',
  'dailyTube',
  'firm',
  'feeders',
  'timezone',
  'maxHomeKw',
  'aggregators',
  'rounds',
] as const;
const OPENADR_KEYS = ['url', 'program', 'targets', 'targetType', 'per', 'firm'];

export function digestOf(value: unknown): string {
  return createHash('sha256')
    .update(JSON.stringify(value ?? null))
    .digest('base64url')
    .slice(0, 12);
}

/** Lets two coordinators name the keys in which their configs differ. No secret goes into it. */
export function configDigestsOf(
  config: { readonly [Key in (typeof FLEET_KEYS)[number]]?: unknown } & { readonly openadr?: object | undefined },
): Record<string, string> {
  const openadr = config.openadr && OPENADR_KEYS.map((key) => Object(config.openadr)[key]);
  return { ...Object.fromEntries(FLEET_KEYS.map((key) => [key, digestOf(config[key])])), openadr: digestOf(openadr) };
}
