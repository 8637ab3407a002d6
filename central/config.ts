import * as z from 'zod';
import { withPathsFrom } from '../shared/broker-settings.ts';
import { MAX_HOME_KW } from '../shared/messages.ts';
import * as setting from '../shared/settings.ts';
import { StepGrid } from '../shared/steps.ts';
import { loadYamlFile } from '../shared/yaml-file.ts';
import { coordinatorBroker } from './broker-config.ts';
import { goalSettings, oneOfKappaAndRule, preferenceOf } from './goal-settings.ts';
import type { Preference } from './rounds/preference.ts';
import { type CoordinatorSettings, DEFAULT_ROUNDS } from './settings.ts';

const rounds = z
  .strictObject({
    max: z.int().min(1).max(1000).default(DEFAULT_ROUNDS.max),
    deadlineSeconds: z.number().min(0.1).max(60).default(DEFAULT_ROUNDS.deadlineSeconds),
    leadSeconds: z.number().min(1).max(900).default(DEFAULT_ROUNDS.leadSeconds),
  })
  .refine(({ deadlineSeconds, leadSeconds }) => leadSeconds >= 10 * deadlineSeconds, {
    path: ['leadSeconds'],
    message: 'must be at least ten times deadlineSeconds, to leave time for offers, rounds and the commit',
    ...setting.whenSound('deadlineSeconds', 'leadSeconds'),
  });

const schema = z
  .strictObject({
    version: setting.formatVersion,
    fleet: setting.fleetName,
    stepMinutes: setting.stepMinutes,
    horizon: setting.horizon,
    ...goalSettings,
    maxHomeKw: z.number().min(1).max(MAX_HOME_KW).default(100),
    aggregators: z.array(setting.name).max(10_000).default([]),
    broker: coordinatorBroker,
    rounds: rounds.prefault({}),
    logLevel: setting.logLevel,
  })
  .check(oneOfKappaAndRule)
  .refine(({ stepMinutes, rounds }) => rounds.leadSeconds <= stepMinutes * 30, {
    path: ['rounds', 'leadSeconds'],
    message: 'must be at most half a step',
    ...setting.whenSound('stepMinutes', 'rounds'),
  });

export type CoordinatorConfig = z.infer<typeof schema> & { readonly preference: Preference };

export function loadCoordinatorConfig(file: string): CoordinatorConfig {
  const config = loadYamlFile(file, schema);
  return { ...config, preference: preferenceOf(config), broker: withPathsFrom(file, config.broker) };
}

export function coordinatorSettingsOf(config: CoordinatorConfig): CoordinatorSettings {
  const { stepMinutes, horizon, rounds, maxHomeKw, aggregators } = config;
  return { grid: new StepGrid(stepMinutes), horizon, rounds, maxHomeKw, aggregators };
}
