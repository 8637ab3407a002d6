import * as z from 'zod';
import { gatewayBroker, withPathsFrom } from '../shared/broker-settings.ts';
import * as setting from '../shared/settings.ts';
import { StepGrid } from '../shared/steps.ts';
import { loadYamlFile } from '../shared/yaml-file.ts';
import type { AssemblySettings } from './assembly.ts';
import { coordinatorBroker } from './broker-config.ts';
import { screenSettings } from './screen.ts';

const schema = z
  .strictObject({
    version: setting.formatVersion,
    id: setting.name,
    fleet: setting.fleetName,
    stepMinutes: setting.stepMinutes,
    broker: gatewayBroker,
    shard: z.strictObject({
      fleet: setting.name,
      broker: coordinatorBroker,
      // Under half of the coordinator's default, which leaves time for the way up and down.
      deadlineSeconds: z.number().min(0.05).max(60).default(0.9),
      ...screenSettings,
    }),
    logLevel: setting.logLevel,
  })
  .refine(({ fleet, shard }) => fleet !== shard.fleet, {
    path: ['shard', 'fleet'],
    message: 'must differ from fleet: it is the name that the gateways of this shard give',
    ...setting.whenSound('fleet', 'shard'),
  });

export type AggregatorConfig = z.infer<typeof schema>;

export function loadAggregatorConfig(file: string): AggregatorConfig {
  const config = loadYamlFile(file, schema);
  const shard = { ...config.shard, broker: withPathsFrom(file, config.shard.broker) };
  return { ...config, broker: withPathsFrom(file, config.broker), shard };
}

export function aggregatorSettingsOf({ stepMinutes, shard }: AggregatorConfig): AssemblySettings {
  const { deadlineSeconds, maxHomeKw, aggregators } = shard;
  return { grid: new StepGrid(stepMinutes), rounds: { deadlineSeconds }, maxHomeKw, aggregators };
}
