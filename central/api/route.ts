import * as z from 'zod';
import * as setting from '../../shared/config/fields.ts';
import { explain } from '../../shared/config/yaml-file.ts';
import { quote, UserError } from '../../shared/errors.ts';
import { TimeZone, timezone } from '../../shared/time/time-zone.ts';
import type { Actor } from '../operator/tube-ledger.ts';
import type { CoordinatorService } from '../service.ts';
import type { Need, Token } from './access.ts';

const MAX_PROBLEMS_SHOWN = 10;

export interface Call<Query, Body> {
  readonly service: CoordinatorService;
  /** The feeder that the path names. */
  readonly feeder: string | undefined;
  /** The query and the other path parameters. */
  readonly query: Query;
  readonly body: Body;
  /** The body of a route that takes a file. */
  readonly bytes: Buffer;
  readonly token: Token | undefined;
  readonly actor: Actor;
  setStatus(code: number): void;
}

/** One operation. The server and the OpenAPI document are both made from these. */
export interface Route<Query = unknown, Body = unknown, Answer = unknown> {
  readonly id: string;
  readonly method: 'GET' | 'PUT' | 'POST' | 'DELETE';
  /** With parameters as in OpenAPI: /things/{id}. */
  readonly path: string;
  readonly summary: string;
  /** By default, GET reads and the others change. */
  readonly need?: Need;
  /** A standby takes it, though it is no GET. */
  readonly onStandby?: true;
  readonly query?: z.ZodType<Query>;
  readonly body?: z.ZodType<Body>;
  readonly file?: { readonly mediaType: string; readonly maxBytes: number };
  /** A document, or the media type of anything else. */
  readonly answer: z.ZodType<Answer> | string;
  /** The name under which a browser saves the answer. */
  readonly saveAs?: string;
  /** Other statuses that carry the same document, and what they mean. */
  readonly otherStatuses?: Record<number, string>;
  handle(call: Call<Query, Body>): NoInfer<Answer> | Promise<NoInfer<Answer>>;
}

/** A plus sign in a query arrives as a space. */
export const timeInQuery = z
  .string()
  .transform((text) => text.replace(/(?<=:\d\d) (?=\d\d:?\d\d$)/, '+'))
  .pipe(setting.instant)
  .optional();

export const zoneInQuery = z
  .string()
  .transform((text) => text.replace(' ', '+'))
  .pipe(timezone)
  .transform((name) => TimeZone.named(name))
  .optional()
  .describe("In which days begin and times are written. By default the config's, or else UTC");

/** One page of a log. */
export const latestFirst = z.strictObject({
  beforeId: z.coerce.number().int().min(1).optional(),
  limit: z.coerce.number().int().min(1).max(1000).default(50),
});

/** The parameters that every upload takes. */
export function uploadKeys(defaultName: string): {
  name: z.ZodType<string>;
  decimalMark: z.ZodType<'.' | ',' | undefined>;
} {
  return {
    name: z
      .string()
      .max(200)
      .regex(/^\P{Cc}+$/u, 'must be printable text')
      .default(defaultName)
      .describe('The name of the upload on the page and in the audit log'),
    decimalMark: z
      .enum(['point', 'comma'])
      .transform((mark) => (mark === 'point' ? '.' : ','))
      .optional(),
  };
}

export function route<Query, Body, Answer>(definition: Route<Query, Body, Answer>): Route {
  return definition as Route;
}

export function needOf({ need, method }: Route): Need {
  return need ?? (method === 'GET' ? 'read' : 'change');
}

export function checked<Value>(schema: z.ZodType<Value>, input: unknown, place: string): Value {
  const result = schema.safeParse(input, { error: explain });
  if (result.success) return result.data;
  const problems = result.error.issues.slice(0, MAX_PROBLEMS_SHOWN).map((issue) => {
    const cause = issue.code === 'unrecognized_keys' ? `unknown key ${quote(issue.keys[0])}` : issue.message;
    return `${issue.path.join('.') || place}: ${cause}`;
  });
  throw new UserError(problems.join('; '));
}
