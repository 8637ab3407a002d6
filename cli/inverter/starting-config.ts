import { stringify } from 'yaml';
import type { InverterConfig } from '../../device/inverter/config.ts';
import type { Nameplate } from '../../device/inverter/inverter.ts';
import type { Profile } from '../../device/inverter/profile/schema.ts';
import { roundTo } from '../../shared/numbers.ts';

/** A gateway config for a device that was probed. What the device did not say is left blank, so it cannot be missed. */
export function startingConfig(config: InverterConfig, profile: Profile, nameplate: Nameplate): string {
  const { allowNoWatchdog, invertBattery, flashWritesPerDay: _, ...stated } = config;
  const inverter = {
    ...stated,
    ...(config.link !== 'serial' && { port: config.port ?? profile.link.port }),
    unit: config.unit ?? profile.link.unit,
    ...(invertBattery && { invertBattery }),
  };
  const rating = (key: string, value: number | null | undefined): string =>
    `  ${key}: ${nameplate.hasBattery ? (value ? roundTo(value, 2) : '# the inverter does not say') : 0}`;
  const consent = `  allowNoWatchdog: ${allowNoWatchdog} # true accepts that a crash leaves the last command in force`;
  return [
    '# docs/reference/gateway-config.md lists every key.',
    'version: 1',
    'id: home-1 # unique in the fleet',
    '',
    'broker:',
    "  url: mqtt://127.0.0.1:1883 # the operator's",
    '',
    stringify({ inverter }).trimEnd(),
    ...(nameplate.staysForced ? [consent] : []),
    '',
    "# Check these against the battery's data sheet.",
    'battery:',
    rating('capacityKwh', nameplate.capacityKwh),
    rating('maxChargeKw', nameplate.maxChargeKw),
    rating('maxDischargeKw', nameplate.maxDischargeKw),
    '',
    'household:',
    '  reservePercent: 10 # the fleet never discharges below this',
    '',
    'control:',
    '  dryRun: true # plans and logs, but never writes; set it to false once `evenkeel commission` has passed',
    '',
  ].join('\n');
}
