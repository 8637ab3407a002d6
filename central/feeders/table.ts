import type * as z from 'zod';
import { explain } from '../../shared/config/yaml-file.ts';
import { quote, UserError } from '../../shared/errors.ts';
import { textCell } from '../../shared/files/csv/cells.ts';
import type { Row, Table } from '../../shared/files/csv/table.ts';
import { plural } from '../../shared/numbers.ts';
import { MAX_FEEDERS } from '../optimiser/firm-limits.ts';
import { boundColumnsOf, FEEDER_COLUMN, type TableUploadOptions, tableOf, wordsOf } from '../tube/bound-table.ts';
import { SIDES } from '../tube/limit.ts';
import {
  feederKeys,
  type ListContext,
  type ListedFeeder,
  listedId,
  MAX_LISTED_GATEWAYS,
  problemsOfList,
} from './list.ts';

const MAX_ROWS = MAX_LISTED_GATEWAYS + MAX_FEEDERS;

/** By the words of a column's name. */
const TEXT_COLUMNS = {
  name: FEEDER_COLUMN,
  parent: /^parent(?: feeder)?(?: name| id)?$/,
  gateways: /^(?:gateway|home)s?(?: ids?| name)?$/,
  meter: /^(?:head )?meter(?: gateway)?(?: id)?$/,
  openadrTarget: /^(?:open ?adr )?target$/,
};

export interface ListOptions extends TableUploadOptions, ListContext {}

export interface UploadedList {
  readonly feeders: ListedFeeder[];
  readonly warnings: string[];
}

/** A feeder so far, and the row that gave each of its values. */
interface Draft {
  readonly values: Record<string, unknown> & { gateways: string[] };
  readonly rows: Record<string, Row>;
  readonly gatewayRows: Row[];
}

/** A row for each home, or for several with spaces between. A feeder's other values may be in any of its rows. */
export function readFeederList(bytes: Buffer, options: ListOptions): UploadedList {
  const table = tableOf(bytes, options, MAX_ROWS, {
    isName: (name: string): boolean => FEEDER_COLUMN.test(wordsOf(name)),
    example: 'feeder,gateway,upperKw',
  });
  const bounds = boundColumnsOf(table);
  const columns: Record<string, number | undefined> = { lowerKw: bounds.lower?.index, upperKw: bounds.upper?.index };
  for (const [key, pattern] of Object.entries(TEXT_COLUMNS)) columns[key] = columnOf(table, pattern);
  const ignored = table.header.filter((name, index) => name && !Object.values(columns).includes(index));
  // A mistyped name must not take away every home or limit.
  const stray = ignored.find((name) => /\b(?:[km]?w|[km]?va|limit|rating)\b/.test(wordsOf(name)));
  if (stray && !(bounds.lower && bounds.upper)) {
    throw table.error(
      table.headerLine,
      `column ${quote(stray)} is not known; name it upperKw or lowerKw, or remove it`,
    );
  }
  if (columns.gateways === undefined) throw table.error(table.headerLine, 'no column is named gateway');

  const drafts = new Map<string, Draft>();
  for (const row of table.rows) {
    const valid = <Value>(key: string, schema: z.ZodType<Value>, value: unknown): Value => {
      const { data, error } = schema.safeParse(value, { error: explain });
      if (error) throw table.cellError(row, columns[key] ?? 0, error.issues[0].message);
      return data;
    };
    const textOf = (key: string): string => (columns[key] === undefined ? '' : table.text(row, columns[key]));
    const [lowerKw, upperKw] = bounds.read(row);
    const name = valid('name', feederKeys.name, textOf('name'));
    const draft: Draft = drafts.get(name) ?? { values: { name, gateways: [] }, rows: { name: row }, gatewayRows: [] };
    if (drafts.set(name, draft).size > MAX_FEEDERS) throw table.error(row.line, `the limit is ${MAX_FEEDERS} feeders`);
    for (const key of ['parent', 'meter', 'openadrTarget', 'lowerKw', 'upperKw'] as const) {
      const cell = key === 'lowerKw' ? lowerKw : key === 'upperKw' ? upperKw : textOf(key) || undefined;
      if (cell === undefined) continue;
      const value = valid<unknown>(key, feederKeys[key], cell);
      if ((draft.values[key] ?? value) !== value) {
        throw table.cellError(row, columns[key] ?? 0, `line ${draft.rows[key].line} gives this feeder another value`);
      }
      draft.values[key] = value;
      draft.rows[key] ??= row;
    }
    for (const id of textOf('gateways').match(/[^\s,;]+/g) ?? []) {
      draft.values.gateways.push(valid('gateways', listedId, id));
      draft.gatewayRows.push(row);
    }
  }
  if (drafts.size === 0) throw new UserError(`${table.name}: it lists no feeder`);

  const feeders = [...drafts.values()].map(({ values }) => values as ListedFeeder);
  const [problem] = problemsOfList(feeders, options);
  if (problem) {
    const [index, key, place] = problem.path;
    const { rows, gatewayRows } = [...drafts.values()][index];
    throw table.cellError(place === undefined ? rows[key] : gatewayRows[place], columns[key] ?? 0, problem.message);
  }
  const warnings = ignored.slice(0, 10).map((name) => `the column ${quote(name)} is ignored`);
  for (const side of SIDES) {
    const open = feeders.filter((feeder) => feeder[side] === undefined);
    // A column with no value at all is likely that of a downloaded list.
    if (open.length > 0 && open.length < feeders.length)
      warnings.push(`${plural(open.length, 'feeder')} with no ${side}, such as ${quote(open[0].name)}`);
  }
  return { feeders, warnings };
}

function columnOf(table: Table, pattern: RegExp): number | undefined {
  const [index, another] = table.header.flatMap((name, at) => (pattern.test(wordsOf(name)) ? at : []));
  if (another === undefined) return index;
  throw table.error(
    table.headerLine,
    `${quote(table.header[index])} and ${quote(table.header[another])} mean the same`,
  );
}

/** As `readFeederList` takes it: a row for each feeder, then one for each of its homes. */
export function feederListCsvOf(feeders: readonly ListedFeeder[]): string {
  const rows = feeders.flatMap(({ name, parent = '', meter = '', lowerKw, upperKw, openadrTarget = '', gateways }) => [
    [textCell(name), '', textCell(parent), meter, lowerKw, upperKw, textCell(openadrTarget)],
    ...gateways.map((id) => [textCell(name), id, ',,,,']),
  ]);
  // With no byte-order mark, Excel would misread a name that is not ASCII.
  return `\ufefffeeder,gateway,parent,meter,lowerKw,upperKw,openadrTarget\n${rows.join('\n')}\n`;
}
