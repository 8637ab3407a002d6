import * as z from 'zod';
import { quote } from '../errors.ts';
import { type HttpUrlRules, problemOfHttpUrl } from '../network.ts';
import { LOG_LEVELS } from '../process/log.ts';
import { NAME_PATTERN, NAME_RULE } from '../protocol/topics.ts';
import { INSTANT_EXAMPLE, parseInstant } from '../time/instant.ts';
import { MAX_HORIZON } from '../time/steps.ts';

// Settings that more than one kind of file has.

export const formatVersion = z.literal(1, 'must be 1; a later format needs a later Evenkeel').default(1);
export const name = z
  .union([z.string(), z.int().transform(String)], {
    error: (issue) => (issue.input === undefined ? 'is missing' : NAME_RULE),
  })
  .pipe(z.string().regex(NAME_PATTERN, NAME_RULE));
export const fleetName = name.default('default');
export const stepMinutes = z.int().min(5).max(60).default(30);
export const horizon = z.int().min(1).max(MAX_HORIZON).default(48);
export const port = z.int().min(1).max(65_535);
export const path = z.string().min(1).max(4096);
export const logLevel = z.enum(LOG_LEVELS).default('info');

export const capacityKwh = z.number().min(0).max(2000);
export const rateKw = z.number().min(0).max(400);
export const efficiency = z.number().min(0.01).max(1);

export const instant = z.string().transform((text, context) => {
  const parsed = parseInstant(text);
  if (!parsed)
    context.addIssue(
      `must be a time with its UTC offset, from 1970 on, such as ${INSTANT_EXAMPLE}, not ${quote(text)}`,
    );
  return parsed ?? z.NEVER;
});

export function httpUrl(rules: HttpUrlRules): z.ZodString {
  return z
    .string()
    .max(2048)
    .superRefine((text, context) => {
      const problem = problemOfHttpUrl(text, rules);
      if (problem) context.addIssue(problem);
    });
}

/**
 * For a check across keys. Zod skips such a check once any key is wrong, which would hide its error until the
 * next try; with this it runs whenever the keys that it reads are valid.
 */
export function whenValid(...keys: string[]): { when: (payload: z.core.ParsePayload) => boolean } {
  return {
    when: ({ issues }: z.core.ParsePayload): boolean =>
      issues.every(({ code, path }) => (path?.length ? !keys.includes(String(path[0])) : code === 'unrecognized_keys')),
  };
}

/** A check across keys that gives its one problem as key and cause. It runs whenever `keys` are valid. */
export function crossCheck<Settings>(
  problemOf: (settings: Settings) => readonly [key: string, cause: string] | undefined,
  ...keys: string[]
): z.core.$ZodCheck<Settings> {
  return z.superRefine(
    (settings: Settings, context) => {
      const problem = problemOf(settings);
      if (problem) context.addIssue({ code: 'custom', path: [problem[0]], message: problem[1] });
    },
    whenValid(...keys),
  );
}

/** For a key that may be left out, or be null. */
export function orNull<Value>(schema: z.ZodType<Value>): z.ZodType<Value | undefined> {
  return schema.nullish().transform((value) => value ?? undefined);
}
