// Writes schemas/ from the zod schemas that check the YAML files. Each accepts at least what its loader accepts.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { aggregatorSchema } from '../dist/central/aggregator-config.js';
import { coordinatorSchema } from '../dist/central/config.js';
import { gatewaySchema } from '../dist/device/config.js';
import { profileSchema } from '../dist/device/inverter/profile/checks.js';
import { scenarioSchema } from '../dist/sim/scenario/scenario-file.js';

export const ZOD_SCHEMAS = {
  gateway: gatewaySchema,
  coordinator: coordinatorSchema,
  aggregator: aggregatorSchema,
  scenario: scenarioSchema,
  profile: profileSchema,
};

export function jsonSchemaOf(kind) {
  const title = `Evenkeel ${kind}`;
  // Draft 7 is the latest that older editors read.
  const { $schema, ...rest } = z.toJSONSchema(ZOD_SCHEMAS[kind], { io: 'input', target: 'draft-07', override });
  // Zod shares one object between the uses of a schema; the copy lets each use differ.
  const schema = withEmptyKeys({ $schema, title, ...JSON.parse(JSON.stringify(rest)) });
  // An empty file is null too.
  return schema.required ? schema : orNull(schema);
}

/** Mends the two places where zod's own result is stricter than its check. */
function override({ zodSchema, jsonSchema }) {
  const { def } = zodSchema._zod;
  // A JSON Schema pattern cannot ignore case.
  if (def.checks?.some((check) => check._zod.def.pattern?.ignoreCase)) delete jsonSchema.pattern;
  // For z.preprocess, zod describes the value after its conversion, so `version: 3.0` would be marked.
  if (def.type === 'pipe' && def.in._zod.def.type === 'transform') {
    if (jsonSchema.enum) jsonSchema.examples = jsonSchema.enum;
    delete jsonSchema.enum;
    jsonSchema.type = ['string', 'number'];
  }
}

/** The loader takes a key with nothing after it, which YAML reads as null, for a key left out. */
function withEmptyKeys(node) {
  const { properties = {}, required = [], items, additionalProperties, anyOf = [], oneOf = [] } = node;
  for (const child of [...Object.values(properties), items, additionalProperties, ...anyOf, ...oneOf]) {
    if (typeof child === 'object') withEmptyKeys(child);
  }
  for (const key of Object.keys(properties).filter((key) => !required.includes(key))) {
    properties[key] = orNull(properties[key]);
  }
  return node;
}

function orNull({ const: only, ...node }) {
  const choices = node.anyOf ?? node.oneOf;
  if (choices) choices.push({ type: 'null' });
  else node.type = [node.type, 'null'].flat();
  if (only !== undefined || node.enum) node.enum = [...(node.enum ?? [only]), null];
  return node;
}

if (process.argv[1] === import.meta.filename) {
  for (const kind of Object.keys(ZOD_SCHEMAS)) {
    const file = join(import.meta.dirname, `../schemas/${kind}.schema.json`);
    writeFileSync(file, JSON.stringify(jsonSchemaOf(kind)));
  }
}
