import * as z from 'zod';
import * as setting from '../../shared/config/fields.ts';
import type { HttpUrlRules } from '../../shared/network.ts';

export const ADDRESS_RULES: HttpUrlRules = {
  example: 'https://vtn.example/openadr3/3.1.0',
  problemOfSecret: (url: URL): string | undefined =>
    url.username || url.password ? 'must hold no login; use clientId and clientSecret' : undefined,
};
const address = setting.httpUrl(ADDRESS_RULES);

/** Servers often number their programs and clients, and YAML reads those as numbers. */
const label = z.preprocess(
  (value) => (Number.isSafeInteger(value) ? String(value) : value),
  z.string().min(1).max(128),
);

/** YAML reads 3.0 as the number 3. */
const VERSIONS: Record<string, string> = { 3: '3.0', '3.0.0': '3.0', '3.0.1': '3.0', 3.1: '3.1', '3.1.0': '3.1' };

/** The `openadr` section of a coordinator's config. */
export const openAdrSettings = z
  .strictObject({
    url: address,
    version: z.preprocess((value) => VERSIONS[String(value)] ?? value, z.enum(['3.0', '3.1']).default('3.1')),
    per: z.enum(['fleet', 'home'], "must be fleet or home: whether a limit is on the fleet's total or on its mean"),
    clientId: label.optional(),
    clientSecret: z.string('must be text; put it in quotes').min(1).max(4096).optional(),
    clientSecretFile: setting.path.optional(),
    tokenUrl: address.optional(),
    tokenAuth: z.enum(['body', 'basic']).default('body'),
    scope: z.string().min(1).max(4096).optional(),
    caFile: setting.path.optional(),
    program: label.optional(),
    targets: z.array(label).max(10).default([]),
    targetType: label.default('GROUP'),
    firm: z.boolean().default(false),
    pollSeconds: z.number().min(1).max(3600).default(20),
    reports: z.boolean().default(true),
    clientName: label.default('evenkeel'),
    signedReports: z.boolean().default(false),
  })
  .superRefine(({ clientId, clientSecret, clientSecretFile }, context) => {
    const refuse = (key: string, message: string): void => context.addIssue({ code: 'custom', path: [key], message });
    if (clientSecret && clientSecretFile) refuse('clientSecretFile', 'cannot be given together with clientSecret');
    const hasSecret = Boolean(clientSecret || clientSecretFile);
    if (clientId && !hasSecret) refuse('clientSecret', 'is missing; give it, or clientSecretFile');
    if (!clientId && hasSecret) refuse('clientId', 'is missing; a secret needs one');
  }, setting.whenValid());

export type OpenAdrSettings = z.infer<typeof openAdrSettings>;
