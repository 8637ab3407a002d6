import * as z from 'zod';
// As `z.core.toDotPath` it would bring all of zod into the bundle, with its messages in every language.
import { toDotPath } from 'zod/v4/core';
import * as setting from '../../shared/config/fields.ts';
import { quote, UserError } from '../../shared/errors.ts';
import { readSeries } from '../../shared/files/csv/series.ts';
import { Table } from '../../shared/files/csv/table.ts';
import { refuseDeepJson } from '../../shared/files/nesting.ts';
import { decodeText } from '../../shared/files/text-file.ts';
import { INSTANT_EXAMPLE } from '../../shared/time/instant.ts';
import { MS_PER_MINUTE } from '../../shared/time/steps.ts';

const MAX_FORECAST_BYTES = 250_000;
/** An hour, with room for stamps that are a few seconds off. */
const LONGEST_ROW_MS = 61 * MS_PER_MINUTE;

export interface Span {
  readonly fromMs: number;
  readonly toMs: number;
  readonly netKw: number;
}

export interface ForecastDocument {
  /** In order of time. There is at least one, and none overlap. */
  readonly spans: readonly Span[];
  readonly issuedAtMs?: number | undefined;
  readonly warnings: readonly string[];
}

export interface ParseOptions {
  /** The source's name in error messages. */
  readonly name: string;
  /** The zone of times that have no UTC offset. */
  readonly timezone: string;
  readonly maxKw: number;
}

const jsonSchema = z.strictObject({
  version: setting.formatVersion,
  issuedAt: setting.instant.optional(),
  start: setting.instant,
  intervalMinutes: z.int().min(1).max(60),
  netKw: z.array(z.number().nullable()).max(20_000),
});

/** Reads an external forecast, which is a table or a JSON object. */
export function readForecast(bytes: Buffer, options: ParseOptions): ForecastDocument {
  refuseIfLarge(bytes.length, options.name);
  const text = decodeText(bytes, options.name);
  const document = /^\s*(?:\{|\[\s*[\d{[\]-])/.test(text) ? fromJson(text, options) : fromTable(text, options);
  if (document.spans.length === 0) throw new UserError(`${options.name}: it holds no values`);
  return document;
}

export function refuseIfLarge(bytes: number, name: string): void {
  if (bytes > MAX_FORECAST_BYTES) {
    throw new UserError(`${name}: it is larger than the limit of ${MAX_FORECAST_BYTES / 1000} kB`);
  }
}

function fromJson(text: string, { name, maxKw }: ParseOptions): ForecastDocument {
  refuseDeepJson(text, name);
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    throw new UserError(`${name}: it is not valid JSON`);
  }
  const { data, error } = jsonSchema.safeParse(json, {
    error: (issue) => {
      if (issue.code === 'unrecognized_keys') return `has the unknown key ${quote(issue.keys[0])}`;
      return issue.input === undefined ? 'is missing' : undefined;
    },
  });
  if (!data) {
    const causes = error.issues.slice(0, 3).map(({ path, message }) => `${toDotPath(path) || 'it'}: ${message}`);
    throw new UserError(`${name}: ${causes.join('; ')}`);
  }
  const lengthMs = data.intervalMinutes * MS_PER_MINUTE;
  const spans = data.netKw.flatMap((netKw, index) => {
    if (netKw === null) return [];
    if (Math.abs(netKw) > maxKw) throw new UserError(`${name}: netKw[${index}]: ${beyond(netKw, maxKw)}`);
    const fromMs = data.start.timeMs + index * lengthMs;
    return { fromMs, toMs: fromMs + lengthMs, netKw };
  });
  return { spans, issuedAtMs: data.issuedAt?.timeMs, warnings: [] };
}

function fromTable(text: string, { name, timezone, maxKw }: ParseOptions): ForecastDocument {
  let table = new Table(text, name, { smallNumbers: true });
  const { column, kwPerUnit } = netColumnOf(table);
  if (kwPerUnit !== 1) table = new Table(text, name);
  const { rows, warnings } = readSeries(table, [column], {
    timezone,
    orderAdvice: `write times such as ${INSTANT_EXAMPLE}`,
  });

  const gapsMs = rows.map((row, index) => (rows[index + 1]?.timeMs ?? Infinity) - row.timeMs);
  let lengthMs = gapsMs.find((gapMs) => gapMs <= LONGEST_ROW_MS);
  const spans = rows.flatMap(({ timeMs, line, values }, index) => {
    if (lengthMs === undefined) throw new UserError(`${name}: it needs rows that are at most an hour apart`);
    // The last row, and one before a hole, lasts as long as the row before it.
    if (gapsMs[index] <= LONGEST_ROW_MS) lengthMs = gapsMs[index];
    const netKw = values[0] * kwPerUnit;
    if (Math.abs(netKw) > maxKw) throw table.error(line, beyond(netKw, maxKw));
    return Number.isNaN(netKw) ? [] : { fromMs: timeMs, toMs: timeMs + lengthMs, netKw };
  });
  return { spans, warnings };
}

/** The column's name must include "net" and the unit: values of PV, or in kWh, would look just as plausible. */
function netColumnOf(table: Table): { column: number; kwPerUnit: number } {
  const found = table.header.flatMap((name, column) => {
    const words = name
      .replace(/(?<=[a-z]{2})(?=[A-Z])(?!(?<=k)W)/g, ' ')
      .replace(/^net(?=k?w$)/i, 'net ')
      .toLowerCase()
      .split(/[^a-z]+/);
    const kwPerUnit = words.includes('kw') ? 1 : words.includes('w') && 0.001;
    return words.includes('net') && kwPerUnit ? { column, kwPerUnit } : [];
  });
  if (found.length === 1) return found[0];
  const cause = found.length > 1 ? 'more than one column is' : 'no column is';
  throw table.error(table.headerLine, `${cause} named netKw or netW, for the mean power of load minus PV`);
}

function beyond(netKw: number, maxKw: number): string {
  return `${netKw} kW is beyond control.maxGridKw, ±${maxKw} kW; is it in watts?`;
}
