import { dirname, resolve } from 'node:path';
import * as z from 'zod';
import * as setting from '../shared/config/fields.ts';
import { withPathsFrom } from '../shared/config/paths.ts';
import { loadYamlFile } from '../shared/config/yaml-file.ts';
import { MAX_ROUNDS } from '../shared/protocol/messages.ts';
import { TimeSteps } from '../shared/time/steps.ts';
import { TimeZone, timezone } from '../shared/time/time-zone.ts';
import { coordinatorBroker } from './broker/config.ts';
import { firmSettings } from './feeders/config.ts';
import { problemsOfList } from './feeders/list.ts';
import { validatorSettings } from './fleet/validator.ts';
import { httpSettings } from './http-config.ts';
import { openAdrSettings } from './openadr/config.ts';
import { objectiveSettings, oneOfKappaAndRule, preferenceOf } from './optimiser/config.ts';
import type { Preference } from './optimiser/preference.ts';
import { type CoordinatorSettings, DEFAULT_ROUNDS } from './settings.ts';
import { dailyTubeSchema } from './tube/daily.ts';
import { fleetTubeSchema } from './tube/schedule.ts';
import { weatherSettings } from './weather/config.ts';
import { webhookSettings } from './webhook-config.ts';

const rounds = z
  .strictObject({
    max: z.int().min(1).max(MAX_ROUNDS).default(DEFAULT_ROUNDS.max),
    deadlineSeconds: z.number().min(0.1).max(60).default(DEFAULT_ROUNDS.deadlineSeconds),
    leadSeconds: z.number().min(1).max(900).default(DEFAULT_ROUNDS.leadSeconds),
  })
  .refine(({ deadlineSeconds, leadSeconds }) => leadSeconds >= 10 * deadlineSeconds, {
    path: ['leadSeconds'],
    message: 'must be at least ten times deadlineSeconds, to leave time for offers, rounds and the commit',
    ...setting.whenValid('deadlineSeconds', 'leadSeconds'),
  });

export const coordinatorSchema = z
  .strictObject({
    version: setting.formatVersion,
    fleet: setting.fleetName,
    stepMinutes: setting.stepMinutes,
    horizon: setting.horizon,
    ...objectiveSettings,
    fleetTube: fleetTubeSchema,
    dailyTube: dailyTubeSchema,
    ...firmSettings,
    timezone: timezone.optional(),
    ...validatorSettings,
    broker: coordinatorBroker,
    rounds: rounds.prefault({}),
    surveyEverySteps: z.int().min(0).max(10_000).default(1),
    openadr: openAdrSettings.optional(),
    weather: weatherSettings.optional(),
    webhook: webhookSettings.optional(),
    standby: z.strictObject({ name: setting.name }).optional(),
    http: httpSettings,
    stateDir: setting.path.optional(),
    history: z.strictObject({ retentionDays: z.int().min(1).max(36_500).default(400) }).prefault({}),
    logLevel: setting.logLevel,
  })
  .check(oneOfKappaAndRule)
  .superRefine(
    ({ dailyTube, firm, feeders, timezone }, context) => {
      if (timezone !== undefined) return;
      const message = 'is in local time, so it needs a timezone, such as Europe/Berlin';
      const refuse = (...path: (string | number)[]): void => context.addIssue({ code: 'custom', path, message });
      if (dailyTube.length > 0) refuse('dailyTube');
      if (firm.dailyTube.length > 0) refuse('firm', 'dailyTube');
      const index = feeders.findIndex((feeder) => feeder.dailyTube.length > 0);
      if (index >= 0) refuse('feeders', index, 'dailyTube');
    },
    setting.whenValid('dailyTube', 'firm', 'feeders', 'timezone'),
  )
  .superRefine(
    (config, context) => {
      for (const { path, message } of problemsOfList(config.feeders, config))
        context.addIssue({ code: 'custom', path: ['feeders', ...path] as PropertyKey[], message });
    },
    setting.whenValid('feeders', 'aggregators', 'openadr'),
  )
  .refine(({ standby, broker }) => !standby || broker.url !== undefined, {
    path: ['standby'],
    message: 'needs a broker of its own, in broker.url: the embedded one would stop with its coordinator',
    ...setting.whenValid('standby', 'broker'),
  })
  .refine(({ stepMinutes, rounds }) => rounds.leadSeconds <= stepMinutes * 30, {
    path: ['rounds', 'leadSeconds'],
    message: 'must be at most half a step',
    ...setting.whenValid('stepMinutes', 'rounds'),
  });

export type CoordinatorConfig = z.infer<typeof coordinatorSchema> & {
  readonly preference: Preference;
  readonly stateDir: string;
};

export function loadCoordinatorConfig(file: string): CoordinatorConfig {
  return completed(loadYamlFile(file, coordinatorSchema), file);
}

/** Builds a config in code, with no file. */
export function coordinatorConfigOf(
  keys: Partial<z.input<typeof coordinatorSchema>> & { stateDir: string },
): CoordinatorConfig {
  return completed(coordinatorSchema.parse(keys), '.');
}

/**
 * Resolves paths against the file. The default stateDir has a dot, so it cannot clash with a gateway's, whose name has
 * none.
 */
function completed(config: z.infer<typeof coordinatorSchema>, file: string): CoordinatorConfig {
  const { fleet, http, weather, stateDir = `state/coordinator.${fleet}` } = config;
  return {
    ...config,
    preference: preferenceOf(config),
    broker: withPathsFrom(file, config.broker, 'credentials', 'bundle'),
    openadr: withPathsFrom(file, config.openadr, 'clientSecretFile', 'caFile'),
    weather: weather && {
      ...withPathsFrom(file, weather, 'file'),
      openMeteo: withPathsFrom(file, weather.openMeteo, 'apiKeyFile'),
    },
    webhook: withPathsFrom(file, config.webhook, 'urlFile', 'tokenFile', 'caFile'),
    http: { ...http, tls: withPathsFrom(file, http.tls, 'certificate', 'key') },
    stateDir: resolve(dirname(file), stateDir),
  };
}

export function coordinatorSettingsOf(config: CoordinatorConfig): CoordinatorSettings {
  const { stepMinutes, horizon, rounds, maxHomeKw, aggregators } = config;
  const zone = config.timezone === undefined ? undefined : TimeZone.named(config.timezone);
  return {
    timeSteps: new TimeSteps(stepMinutes),
    horizon,
    rounds,
    maxHomeKw,
    aggregators,
    zone,
    asksFlexibility: true,
  };
}
