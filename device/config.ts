import { dirname, resolve } from 'node:path';
import * as z from 'zod';
import * as setting from '../shared/config/fields.ts';
import { withPathsFrom } from '../shared/config/paths.ts';
import { loadYamlFile } from '../shared/config/yaml-file.ts';
import { gatewayBroker } from '../shared/mqtt/config.ts';
import { MAX_HOME_KW } from '../shared/protocol/messages.ts';
import { TimeSteps } from '../shared/time/steps.ts';
import { TimeZone, timezone } from '../shared/time/time-zone.ts';
import { machineZoneName } from '../shared/time/zone-rules.ts';
import { forecastSchema, forecastSettingsOf } from './forecast/config.ts';
import { householdSchema } from './household/config.ts';
import { HouseholdPolicy } from './household/policy.ts';
import { integrationSettings } from './integrations/config.ts';
import { inverterSchema } from './inverter/config.ts';
import type { GatewaySettings } from './settings.ts';

const battery = z.strictObject({
  capacityKwh: setting.capacityKwh,
  maxChargeKw: setting.rateKw,
  maxDischargeKw: setting.rateKw,
  chargeEfficiency: setting.efficiency.default(0.95),
  dischargeEfficiency: setting.efficiency.default(0.95),
  selfDischargePercentPerDay: z.number().min(0).max(50).default(0),
});

const control = z
  .strictObject({
    tickSeconds: z.number().min(1).max(60).default(5),
    leaseSeconds: z.int().min(5).max(600).default(60),
    followMinutes: z.int().min(0).max(1440).default(120),
    maxGridKw: z.number().min(1).max(MAX_HOME_KW).default(100),
    dryRun: z.boolean().default(false),
  })
  .refine(({ tickSeconds, leaseSeconds }) => leaseSeconds >= 3 * tickSeconds, {
    path: ['leaseSeconds'],
    message: 'must be at least three times tickSeconds, or one slow answer would let the setpoint lapse',
    ...setting.whenValid('tickSeconds', 'leaseSeconds'),
  });

const gatewayKeys = z.strictObject({
  version: setting.formatVersion,
  id: setting.name,
  fleet: setting.fleetName,
  stepMinutes: setting.stepMinutes.unwrap().optional(),
  broker: gatewayBroker,
  inverter: inverterSchema,
  battery,
  household: householdSchema.prefault({}),
  timezone: timezone.optional(),
  forecast: forecastSchema.optional(),
  control: control.prefault({}),
  ...integrationSettings,
  stateDir: setting.path.optional(),
  logLevel: setting.logLevel,
});

export const gatewaySchema = gatewayKeys.refine(
  ({ battery, control }) => battery.capacityKwh === 0 || control.maxGridKw <= MAX_HOME_KW / 2,
  {
    path: ['control', 'maxGridKw'],
    message: `must be at most ${MAX_HOME_KW / 2}, unless the gateway only measures`,
    ...setting.whenValid('battery', 'control'),
  },
);

export type GatewayConfig = z.infer<typeof gatewaySchema> & {
  readonly file: string;
  readonly stateDir: string;
  readonly timezone: string;
};

export function loadGatewayConfig(file: string): GatewayConfig {
  return completed(file, loadYamlFile(file, gatewaySchema));
}

/** Reads only the keys for the inverter and its saved settings, so that an error in another cannot block a release. */
export function loadConfigForRelease(file: string): GatewayConfig {
  const needed = z.object({
    id: gatewayKeys.shape.id,
    inverter: inverterSchema,
    stateDir: gatewayKeys.shape.stateDir,
  });
  const rest = gatewayKeys
    .omit({ id: true, inverter: true })
    .parse({ battery: { capacityKwh: 0, maxChargeKw: 0, maxDischargeKw: 0 }, timezone: 'UTC' });
  return completed(file, { ...rest, ...loadYamlFile(file, needed) });
}

function completed(file: string, config: z.infer<typeof gatewaySchema>): GatewayConfig {
  return {
    ...config,
    file,
    timezone: config.timezone ?? machineZoneName(),
    forecast: forecastSettingsOf(file, config),
    broker: withPathsFrom(file, config.broker, 'credentials'),
    stateDir: resolve(dirname(file), config.stateDir ?? `state/${config.id}`),
  };
}

export function gatewaySettingsOf(config: GatewayConfig, stepMinutes = config.stepMinutes): GatewaySettings {
  const timeSteps = new TimeSteps(setting.stepMinutes.parse(stepMinutes));
  const { selfDischargePercentPerDay, ...ratings } = config.battery;
  const retention = (1 - selfDischargePercentPerDay / 100) ** (1 / timeSteps.perDay);
  const householdPolicy = new HouseholdPolicy(
    config.household,
    timeSteps,
    TimeZone.named(config.timezone),
    config.file,
  );
  return { timeSteps, battery: { ...ratings, retention }, householdPolicy, ...config.control };
}
