import * as z from 'zod';
import { objectiveSettings, oneOfKappaAndRule } from '../../central/optimiser/config.ts';
import { firmTubeSchema } from '../../central/tube/schedule.ts';
import { householdSchema } from '../../device/household/config.ts';
import * as setting from '../../shared/config/fields.ts';
import { pathFrom } from '../../shared/config/paths.ts';
import { explain, loadYamlFile } from '../../shared/config/yaml-file.ts';
import { UserError } from '../../shared/errors.ts';
import { formatInstant } from '../../shared/time/instant.ts';
import { TimeSteps } from '../../shared/time/steps.ts';
import { timezone } from '../../shared/time/time-zone.ts';
import { DEFAULT_LATITUDE_DEGREES } from '../home/generated-home.ts';
import { faultListSchema } from './fault-list.ts';
import { feederListSchema } from './feeder-list.ts';
import { siteSchema } from './site-list.ts';

const MAX_HOMES = 100_000;
export const MAX_STEPS = 110_000;
/** The solver divides by retention^horizon, and keeps its accuracy down to here. */
const LEAST_RETENTION_OVER_HORIZON = 1e-9;

const battery = z
  .strictObject({
    capacityKwh: setting.capacityKwh,
    maxChargeKw: setting.rateKw.optional(),
    maxDischargeKw: setting.rateKw.optional(),
    initialKwh: z.number().min(0).optional(),
    retention: z.number().gt(0).max(1).default(1),
    chargeEfficiency: setting.efficiency.default(1),
    dischargeEfficiency: setting.efficiency.default(1),
  })
  .superRefine((fields, context) => {
    for (const key of ['maxChargeKw', 'maxDischargeKw'] as const) {
      if (fields.capacityKwh > 0 && fields[key] === undefined) {
        context.addIssue({ code: 'custom', path: [key], message: 'is missing' });
      }
    }
    if ((fields.initialKwh ?? 0) > fields.capacityKwh) {
      context.addIssue({ code: 'custom', path: ['initialKwh'], message: 'must not be above capacityKwh' });
    }
  }, setting.whenValid('capacityKwh'))
  .transform(({ maxChargeKw = 0, maxDischargeKw = 0, initialKwh, ...rest }) => ({
    ...rest,
    maxChargeKw,
    maxDischargeKw,
    initialKwh: initialKwh ?? rest.capacityKwh / 2,
  }));

export const scenarioSchema = z
  .strictObject({
    version: setting.formatVersion,
    data: setting.path.optional(),
    weather: setting.path.optional(),
    homes: z.int().min(1).max(MAX_HOMES).optional(),
    timezone: timezone.optional(),
    seed: z
      .int()
      .min(0)
      .max(2 ** 31)
      .default(1),
    latitudeDegrees: z.number().min(-90).max(90).default(DEFAULT_LATITUDE_DEGREES),
    start: setting.instant,
    steps: z.int().min(1).max(MAX_STEPS).default(48),
    stepMinutes: setting.stepMinutes,
    horizon: setting.horizon,
    ...objectiveSettings,
    firmTube: firmTubeSchema,
    feeders: feederListSchema,
    forecast: z.enum(['perfect', 'learned']).default('perfect'),
    detail: z.boolean().optional(),
    batteries: z.array(battery).min(1).max(MAX_HOMES),
    households: z.array(householdSchema).min(1).max(MAX_HOMES).prefault([{}]),
    sites: z.array(siteSchema).min(1).max(MAX_HOMES).prefault([{}]),
    faults: faultListSchema,
  })
  .check(oneOfKappaAndRule)
  .superRefine(
    ({ start, stepMinutes }, context) => {
      const timeSteps = new TimeSteps(stepMinutes);
      if (start.timeMs % timeSteps.lengthMs === 0) return;
      const next = formatInstant(timeSteps.startMs(timeSteps.stepAt(start.timeMs) + 1), start.offsetMinutes);
      const message = `must be where a step begins, such as ${next}; steps of ${stepMinutes} minutes count from 1970-01-01T00:00Z`;
      context.addIssue({ code: 'custom', path: ['start'], message });
    },
    setting.whenValid('start', 'stepMinutes'),
  )
  .refine(({ start }) => start.timeMs >= Date.UTC(1971, 0), {
    path: ['start'],
    message: 'must be in 1971 or later',
    ...setting.whenValid('start'),
  })
  .superRefine(
    ({ batteries, horizon }, context) => {
      const least = Math.ceil(1000 * LEAST_RETENTION_OVER_HORIZON ** (1 / horizon)) / 1000;
      batteries.forEach(({ retention }, index) => {
        if (retention >= least) return;
        const message = `must be at least ${least} with a horizon of ${horizon}; it is the share kept in each step`;
        context.addIssue({ code: 'custom', path: ['batteries', index, 'retention'], message });
      });
    },
    setting.whenValid('batteries', 'horizon'),
  );

export type ScenarioFile = z.infer<typeof scenarioSchema> & { readonly file: string };

export function loadScenarioFile(file: string): ScenarioFile {
  return { ...loadYamlFile(file, scenarioSchema), file };
}

/** For a scenario that a program has built. It has the keys of a file, and `data` is relative to the working folder. */
export function parseScenario(keys: unknown): ScenarioFile {
  const result = scenarioSchema.safeParse(keys, { error: explain });
  if (result.success) return { ...result.data, file: 'scenario' };
  throw new UserError(
    result.error.issues.map(({ path, message }) => `${['scenario', ...path].join('.')}: ${message}`).join('\n'),
  );
}

/** The files that a scenario names. */
export function inputFilesOf({ file, data, weather, households }: ScenarioFile): string[] {
  return [data, weather, ...households.map(({ tariff }) => tariff?.file)].flatMap((path) =>
    path === undefined ? [] : pathFrom(file, path),
  );
}
