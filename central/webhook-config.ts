import * as z from 'zod';
import * as setting from '../shared/config/fields.ts';
import { problemOfHttpUrl } from '../shared/network.ts';

/** The `webhook` section of a coordinator's config. */
export const webhookSettings = z
  .strictObject({
    url: z.string().max(2048).optional(),
    urlFile: setting.path.optional(),
    tokenFile: setting.path.optional(),
    caFile: setting.path.optional(),
    allowPlaintext: z.boolean().default(false),
    severity: z.enum(['warning', 'critical']).default('warning'),
  })
  .superRefine(({ url, urlFile, allowPlaintext }, context) => {
    if ((url === undefined) === (urlFile === undefined)) return context.addIssue('needs either url or urlFile');
    const message = url === undefined ? undefined : problemOfUrl(url, allowPlaintext);
    if (message) context.addIssue({ code: 'custom', path: ['url'], message });
  }, setting.whenValid());

export type WebhookSettings = z.infer<typeof webhookSettings>;

export function problemOfUrl(text: string, allowPlaintext: boolean): string | undefined {
  return problemOfHttpUrl(text, { example: 'https://alerts.example.org/evenkeel', allowPlaintext });
}
