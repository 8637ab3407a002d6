import * as z from 'zod';
import * as setting from '../../shared/config/fields.ts';
import { pathFrom } from '../../shared/config/paths.ts';
import { UserError } from '../../shared/errors.ts';

/** The `forecast` key of a gateway's config: where an external forecast comes from. */
export const forecastSchema = z
  .strictObject({
    file: setting.path.optional(),
    topic: z
      .string()
      .min(1)
      .max(200)
      .regex(/^[^#+\p{Cc}]*$/u, 'must be one topic, without # or +')
      .optional(),
    maxAgeHours: z.number().min(0.25).max(168).default(24),
    followMeter: z.boolean().default(false),
  })
  .refine(({ file, topic }) => (file === undefined) !== (topic === undefined), {
    message: 'needs either file or topic',
    ...setting.whenValid('file', 'topic'),
  });

export type ForecastSettings = z.infer<typeof forecastSchema>;

/** Checks the key against the rest of the config. A path in a config file is relative to that file. */
export function forecastSettingsOf(
  configFile: string,
  { forecast, homeBroker }: { readonly forecast?: ForecastSettings | undefined; readonly homeBroker?: unknown },
): ForecastSettings | undefined {
  if (forecast?.topic !== undefined && !homeBroker) {
    throw new UserError(`${configFile}: homeBroker: is missing; forecast.topic needs the url of the home's broker`);
  }
  return forecast?.file === undefined ? forecast : { ...forecast, file: pathFrom(configFile, forecast.file) };
}
