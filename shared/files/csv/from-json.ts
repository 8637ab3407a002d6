import { causeOf, UserError } from '../../errors.ts';
import { refuseDeepJson } from '../nesting.ts';
import { lineOf } from './cells.ts';

const MAX_KEYS = 100;

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export function isJson(text: string): boolean {
  return /^\s*[[{]\s*["[{\]}]/.test(text);
}

/** The list of records in a JSON document as a table, with a line for each below a header of their keys. */
export function tableTextOf(json: string, name: string): string {
  refuseDeepJson(json, name);
  let document: unknown;
  try {
    document = JSON.parse(json);
  } catch (error) {
    throw new UserError(`${name}: it is not valid JSON: ${causeOf(error)}`);
  }
  const list = (isRecord(document) ? Object.values(document) : [document]).find(
    (value): value is Record<string, unknown>[] => Array.isArray(value) && value.length > 0 && value.every(isRecord),
  );
  if (!list) throw new UserError(`${name}: it holds no list of records, each with a time and a value`);
  const records = list.map(
    (record) =>
      new Map(Object.entries(record).flatMap((entry) => (isRecord(entry[1]) ? Object.entries(entry[1]) : [entry]))),
  );
  const keys = [...new Set(records.flatMap((record) => [...record.keys()]))];
  if (keys.length > MAX_KEYS) throw new UserError(`${name}: its records have more than the limit of ${MAX_KEYS} keys`);
  return [keys, ...records.map((record) => keys.map((key) => record.get(key)))].map(lineOf).join('\n');
}
