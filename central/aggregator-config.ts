import * as z from 'zod';
import * as setting from '../shared/config/fields.ts';
import { withPathsFrom } from '../shared/config/paths.ts';
import { loadYamlFile } from '../shared/config/yaml-file.ts';
import { gatewayBroker } from '../shared/mqtt/config.ts';
import { TimeSteps } from '../shared/time/steps.ts';
import { coordinatorBroker } from './broker/config.ts';
import type { GatewayPoolSettings } from './fleet/gateway-pool.ts';
import { validatorSettings } from './fleet/validator.ts';

export const aggregatorSchema = z
  .strictObject({
    version: setting.formatVersion,
    id: setting.name,
    fleet: setting.fleetName,
    stepMinutes: setting.stepMinutes,
    broker: gatewayBroker,
    shard: z.strictObject({
      fleet: setting.name,
      broker: coordinatorBroker,
      // Under half of the coordinator's default deadline, to leave time for the messages to and from the coordinator.
      deadlineSeconds: z.number().min(0.05).max(60).default(0.9),
      ...validatorSettings,
    }),
    logLevel: setting.logLevel,
  })
  .refine(({ fleet, shard }) => fleet !== shard.fleet, {
    path: ['shard', 'fleet'],
    message: 'must differ from fleet: it is the fleet name that this shard uses in its gateway configs',
    ...setting.whenValid('fleet', 'shard'),
  });

export type AggregatorConfig = z.infer<typeof aggregatorSchema>;

export function loadAggregatorConfig(file: string): AggregatorConfig {
  const config = loadYamlFile(file, aggregatorSchema);
  const shard = { ...config.shard, broker: withPathsFrom(file, config.shard.broker, 'credentials', 'bundle') };
  return { ...config, broker: withPathsFrom(file, config.broker, 'credentials'), shard };
}

export function aggregatorSettingsOf({ stepMinutes, shard }: AggregatorConfig): GatewayPoolSettings {
  const { deadlineSeconds, maxHomeKw, aggregators } = shard;
  return { timeSteps: new TimeSteps(stepMinutes), rounds: { deadlineSeconds }, maxHomeKw, aggregators };
}
