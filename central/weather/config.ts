import * as z from 'zod';
import * as setting from '../../shared/config/fields.ts';

const address = setting.httpUrl({
  example: 'https://api.open-meteo.com/v1/forecast',
  problemOfSecret: (url: URL): string | undefined =>
    url.username || url.password || url.searchParams.has('apikey')
      ? 'must hold no login or key; use apiKey or apiKeyFile'
      : undefined,
});

const openMeteo = z
  .strictObject({
    latitudeDegrees: z.number().min(-90).max(90),
    longitudeDegrees: z.number().min(-180).max(180),
    url: address.optional(),
    apiKey: z.string('must be text; put it in quotes').min(1).max(4096).optional(),
    apiKeyFile: setting.path.optional(),
  })
  .refine(({ apiKey, apiKeyFile }) => !(apiKey && apiKeyFile), {
    path: ['apiKeyFile'],
    message: 'cannot be given together with apiKey',
  });

/** The `weather` section of a coordinator's config. */
export const weatherSettings = z
  .strictObject({
    file: setting.path.optional(),
    openMeteo: openMeteo.optional(),
    maxAgeHours: z.number().min(2).max(8784).default(36),
  })
  .refine(({ file, openMeteo }) => (file === undefined) !== (openMeteo === undefined), {
    message: 'needs either file or openMeteo',
    ...setting.whenValid(),
  });

export type WeatherSettings = z.infer<typeof weatherSettings>;
export type OpenMeteoSettings = z.infer<typeof openMeteo>;
