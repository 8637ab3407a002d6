import * as z from 'zod';
import * as setting from '../../shared/config/fields.ts';
import { quote } from '../../shared/errors.ts';
import { withPlainSpaces } from '../../shared/files/csv/cells.ts';
import { NAME_PATTERN, NAME_RULE } from '../../shared/protocol/topics.ts';
import { MAX_FEEDER_DEPTH } from '../optimiser/firm-limits.ts';
import { MAX_FLEET_KW } from '../tube/limit.ts';

export const MAX_LISTED_GATEWAYS = 100_000;
/** Each takes a request of its own at every poll. */
const MAX_OPENADR_TARGETS = 500;

/** YAML reads a name such as 4711 as a number. */
const textUpTo = (length: number): z.ZodType<string> =>
  z.preprocess(
    (value) => (Number.isSafeInteger(value) ? String(value) : value),
    z
      .string()
      .trim()
      .min(1)
      .max(length)
      .refine((text) => !/[\p{Cc}\p{Cs}\p{Zl}\p{Zp}]/u.test(text), 'must be printable text on one line'),
  );

/** Names that look the same are the same, wherever they were typed. */
export const feederName = z
  .preprocess((name) => (typeof name === 'string' ? withPlainSpaces(name).normalize() : name), textUpTo(64))
  // A table would take the first for a comment, and a browser the second for a folder.
  .refine((name) => !/^#|^\.\.?$/.test(name), 'must not begin with #, or be . or ..');

export const listedId = textUpTo(127).superRefine((id, context) => {
  const parts = id.split('/');
  if (parts.length <= 2 && parts.every((part) => NAME_PATTERN.test(part))) return;
  context.addIssue(`${quote(id)} is neither an id nor aggregator/gateway; an id ${NAME_RULE}`);
});

/** A client may send back the nulls that it was given. */
export const feederKeys = {
  name: feederName,
  parent: setting.orNull(feederName).describe('The feeder that this one hangs on'),
  gateways: z
    .array(listedId)
    .max(MAX_LISTED_GATEWAYS)
    .default([])
    .describe("Its own homes: a gateway, an aggregator's whole shard, or aggregator/gateway"),
  meter: setting.orNull(setting.name).describe('The gateway that reads the meter at its head'),
  lowerKw: setting
    .orNull(z.number().min(-MAX_FLEET_KW).max(0, 'must be 0 or less: to allow 40 kW of export, write -40'))
    .describe('Its export limit in total, as a negative number'),
  upperKw: setting.orNull(z.number().min(0).max(MAX_FLEET_KW)).describe('Its import limit in total'),
  openadrTarget: setting.orNull(textUpTo(128)).describe('OpenADR events for this target limit this feeder'),
};

export const listedFeeder = z.strictObject(feederKeys);
export type ListedFeeder = z.infer<typeof listedFeeder>;

/** A fault that lies between the entries of a list. `path` is the entry's index, its key, and the place in that. */
export interface ListProblem {
  readonly path: [index: number, key: keyof ListedFeeder, place?: number];
  readonly message: string;
}

/** What the rest of the config says. */
export interface ListContext {
  readonly aggregators: readonly string[];
  readonly openadr?: { readonly targets: readonly string[] } | undefined;
}

export function* problemsOfList(feeders: readonly ListedFeeder[], config: ListContext): Generator<ListProblem> {
  const byName = new Map(feeders.toReversed().map((feeder) => [feeder.name, feeder]));
  const feederOfId = new Map<string, string>();
  for (const [index, feeder] of feeders.entries()) {
    const { name, gateways } = feeder;
    if (byName.get(name) !== feeder)
      yield { path: [index, 'name'], message: `there is already a feeder ${quote(name)}` };
    const problem = problemOfParent(feeder, byName);
    if (problem) yield { path: [index, 'parent'], message: problem };
    for (const [place, id] of gateways.entries()) {
      const other = feederOfId.get(id);
      if (other !== undefined) {
        const message = `${id} is already in ${quote(other)}; list a home once, in the lowest feeder that it is on`;
        yield { path: [index, 'gateways', place], message };
        break;
      }
      if (feederOfId.set(id, name).size <= MAX_LISTED_GATEWAYS) continue;
      yield {
        path: [index, 'gateways', place],
        message: `the feeders may list ${MAX_LISTED_GATEWAYS} gateways in all`,
      };
      return;
    }
  }
  const [feederOfMeter, targets] = [new Map<string, string>(), new Set<string>()];
  for (const [index, { name, meter, openadrTarget: target }] of feeders.entries()) {
    if (meter !== undefined) {
      const [home, other] = [feederOfId.get(meter), feederOfMeter.get(meter)];
      const message =
        (home && `${meter} is also a home in ${quote(home)}; a head meter's gateway only measures`) ||
        (other && `${meter} is already the meter of ${quote(other)}`) ||
        (config.aggregators.includes(meter) && `${meter} is an aggregator`);
      if (message) yield { path: [index, 'meter'], message };
      feederOfMeter.set(meter, name);
    }
    if (target === undefined) continue;
    const message =
      (!config.openadr && 'needs an openadr section in the config') ||
      (config.openadr?.targets.includes(target) &&
        `${quote(target)} is in openadr.targets, so it is the whole fleet's`) ||
      (targets.add(target).size > MAX_OPENADR_TARGETS && `the feeders may have ${MAX_OPENADR_TARGETS} targets in all`);
    if (message) yield { path: [index, 'openadrTarget'], message };
  }
}

interface Nested {
  readonly name: string;
  readonly parent?: string | undefined;
}

export function problemOfParent({ name, parent }: Nested, byName: ReadonlyMap<string, Nested>): string | undefined {
  if (parent !== undefined && !byName.has(parent)) return `there is no feeder ${parent}`;
  const chain = [name];
  for (let above = parent; above !== undefined; above = byName.get(above)?.parent) {
    if (above === name) return `makes a circle: ${[...chain, name].join(' is below ')}`;
    // A circle further up is reported there.
    if (chain.includes(above)) return undefined;
    if (chain.push(above) > MAX_FEEDER_DEPTH) return `feeders may nest at most ${MAX_FEEDER_DEPTH} deep`;
  }
  return undefined;
}
