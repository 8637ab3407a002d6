import * as z from 'zod';
import * as setting from '../shared/settings.ts';

/** The `forecast` key of a gateway's config: where an outside forecast comes from. */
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
    ...setting.whenSound('file', 'topic'),
  });

export type ForecastSettings = z.infer<typeof forecastSchema>;
