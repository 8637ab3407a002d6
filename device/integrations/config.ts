import { isIP } from 'node:net';
import * as z from 'zod';
import * as setting from '../../shared/config/fields.ts';
import { withPathsFrom } from '../../shared/config/paths.ts';
import { UserError } from '../../shared/errors.ts';
import { brokerUrl } from '../../shared/mqtt/config.ts';

const homeBroker = z
  .strictObject({
    url: brokerUrl,
    username: z.string().min(1).max(256).optional(),
    password: z.string('must be text; put it in quotes').min(1).max(4096).optional(),
    passwordFile: setting.path.optional(),
    caFile: setting.path.optional(),
  })
  .superRefine(({ url, username, password, passwordFile, caFile }, context) => {
    const refuse = (key: string, message: string): void => context.addIssue({ code: 'custom', path: [key], message });
    const address = new URL(url);
    if (address.username || address.password) refuse('url', 'must hold no login; use username and password');
    if (password && passwordFile) refuse('passwordFile', 'cannot be given together with password');
    if ((password || passwordFile) && !username) refuse('username', 'is missing; a password needs one');
    if (caFile && address.protocol !== 'mqtts:') refuse('url', 'must start with mqtts:// when there is a caFile');
  }, setting.whenValid('url'));

const homeAssistant = z.strictObject({
  name: z.string().min(1).max(100).default('Evenkeel battery'),
  discoveryPrefix: z
    .string()
    .max(200)
    .regex(/^[\w-]+(\/[\w-]+)*$/, 'must be a topic of letters, digits, _ and -, such as homeassistant')
    .default('homeassistant'),
  readOnly: z.boolean().default(false),
});

const metrics = z.strictObject({
  host: z
    .string()
    .refine((host) => host === 'localhost' || isIP(host) !== 0, 'must be an address such as 127.0.0.1 or 0.0.0.0')
    .default('127.0.0.1'),
  port: setting.port.default(9464),
});

/** The keys of a gateway's config for what it shows to the household. Each is off when left out. */
export const integrationSettings = {
  homeBroker: homeBroker.optional(),
  homeAssistant: homeAssistant.optional(),
  metrics: metrics.optional(),
};

export type HomeBrokerSettings = z.infer<typeof homeBroker>;
export type HomeAssistantSettings = z.infer<typeof homeAssistant>;
export type MetricsSettings = z.infer<typeof metrics>;
export type IntegrationSettings = z.infer<z.ZodObject<typeof integrationSettings>> & {
  readonly fleet: string;
  readonly id: string;
};

/** Checks the keys against each other. Paths in a config file are relative to that file. */
export function integrationSettingsOf(configFile: string, config: IntegrationSettings): IntegrationSettings {
  const { fleet, id, homeBroker, homeAssistant, metrics } = config;
  if (homeAssistant && !homeBroker) {
    throw new UserError(`${configFile}: homeBroker: is missing; homeAssistant needs the url of the home's broker`);
  }
  return {
    homeBroker: withPathsFrom(configFile, homeBroker, 'passwordFile', 'caFile'),
    homeAssistant,
    metrics,
    fleet,
    id,
  };
}
