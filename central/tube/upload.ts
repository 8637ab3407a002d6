import { quote, UserError } from '../../shared/errors.ts';
import { isClock } from '../../shared/files/csv/stamps.ts';
import type { Row, Table } from '../../shared/files/csv/table.ts';
import { readTimes, type TimeOptions, type Times } from '../../shared/files/csv/times.ts';
import { plural } from '../../shared/numbers.ts';
import { boundColumnsOf, FEEDER_COLUMN, type TableUploadOptions, tableOf, wordsOf } from './bound-table.ts';
import { type Per, problemOf, type Window } from './limit.ts';

export const MAX_UPLOAD_BYTES = 16e6;
/** A year in steps of five minutes. */
export const MAX_UPLOAD_ROWS = 110_000;

const END = /\b(?:until|end|ende|to|bis)\b/;

export interface UploadOptions extends TableUploadOptions, Pick<TimeOptions, 'timezone' | 'dateOrder'> {
  /** Left out, it is what the header says, or else per home. */
  readonly per?: Per | undefined;
  /** If the table has a column of feeders, only the rows of `name` are read. `all` are those in force. */
  readonly feeder?: { readonly name: string; readonly all: readonly string[] } | undefined;
}

export interface UploadedTube {
  readonly per: Per;
  readonly windows: Window[];
  readonly warnings: string[];
}

/** A table of times and bounds. A row holds until its own end or, if the table gives none, until the next row. */
export function readUpload(bytes: Buffer, options: UploadOptions): UploadedTube {
  const table = tableOf(bytes, options, MAX_UPLOAD_ROWS);
  const names = table.header.map(wordsOf);
  const { feeder } = options;
  const feederColumn = feeder === undefined ? -1 : names.findIndex((name) => FEEDER_COLUMN.test(name));
  const ofFeeders = feeder && feederColumn >= 0 ? keepRowsOf(feeder, table, feederColumn) : [];
  const { lower, upper, read } = boundColumnsOf(table);
  const bounds = [lower, upper].flatMap((column) => column?.index ?? []);
  if (bounds.length === 0) throw table.error(table.headerLine, 'no column is named lowerKw or upperKw');
  const per = perOf(table, bounds.map((index) => names[index]).join(' '), options.per);

  const timeOptions = {
    ...options,
    zoneAdvice: 'give a timezone, with the upload or in the config',
    orderAdvice: 'set dateOrder to dmy or mdy',
  };
  const endColumn = names.findIndex((name, index) => END.test(name) && !bounds.includes(index));
  const startColumn = names.findIndex((name) => /\b(?:from|start|von)\b/.test(name));
  const column = endColumn === table.timeColumn && startColumn >= 0 ? startColumn : undefined;
  const starts = readTimes(table, { ...timeOptions, column, endColumn: endColumn < 0 ? undefined : endColumn });
  if (starts.columns.includes(endColumn)) {
    throw table.error(table.headerLine, 'the times are those at which rows end; add a column "from"');
  }
  const ends = endColumn < 0 ? undefined : readEnds(table, endColumn, starts, timeOptions);

  const rows = table.rows.map((row, index) => {
    const [lowerKw, upperKw] = read(row);
    const problem = problemOf({ lowerKw, upperKw, per });
    if (problem) throw table.error(row.line, problem.join(' '));
    return { line: row.line, fromMs: starts.timesMs[index], untilMs: ends?.timesMs[index], lowerKw, upperKw };
  });
  const distinct = rows
    .sort((a, b) => a.fromMs - b.fromMs)
    .filter((row, n) => {
      const before = rows[n - 1];
      if (before?.fromMs !== row.fromMs) return true;
      if (before.lowerKw === row.lowerKw && before.upperKw === row.upperKw && before.untilMs === row.untilMs)
        return false;
      throw table.error(row.line, `this time is also on line ${before.line}, with other values`);
    });
  const windows = distinct.flatMap(({ line, fromMs, lowerKw, upperKw, ...row }, n): Window | [] => {
    if (lowerKw === undefined && upperKw === undefined) return [];
    const next = distinct[n + 1];
    // A schedule must run out, or a forgotten one would replace the config for ever.
    const untilMs = row.untilMs ?? next?.fromMs ?? 2 * fromMs - distinct[n - 1]?.fromMs;
    if (Number.isNaN(untilMs)) throw table.error(line, 'this row has no end; add a column "until", or an empty row');
    if (untilMs <= fromMs) throw table.error(line, 'this row must end after it begins');
    if (untilMs > next?.fromMs) throw table.error(line, `this row overlaps that on line ${next.line}`);
    return { fromMs, untilMs, lowerKw, upperKw, per };
  });
  if (windows.length === 0) throw new UserError(`${table.name}: no row has a bound`);

  const used = [feederColumn, ...bounds, ...starts.columns, ...(ends?.columns ?? [])];
  const ignored = table.header.filter((name, index) => name && !used.includes(index));
  // A mistyped name must not leave one side of the tube open.
  const stray = lower && upper ? undefined : ignored.find((name) => /\b[km]?w\b/.test(wordsOf(name)));
  if (stray) {
    const advice = `name it ${lower ? 'upperKw' : 'lowerKw'}, or remove it`;
    throw table.error(table.headerLine, `column ${quote(stray)} is a power but no bound; ${advice}`);
  }
  const warnings = ignored.slice(0, 10).map((name) => `the column ${quote(name)} is ignored`);
  for (const [side, column] of [
    ['lowerKw', lower],
    ['upperKw', upper],
  ] as const) {
    const open = windows.filter((window) => window[side] === undefined).length;
    if (column && open > 0)
      warnings.push(`${open} of ${windows.length} rows have no ${side}, and leave that side as it is`);
  }
  return { per, windows, warnings: [...ofFeeders, ...starts.warnings, ...warnings] };
}

/** Narrows the table to one feeder. It warns of unknown names, since one may be this feeder's, mistyped. */
function keepRowsOf({ name, all }: NonNullable<UploadOptions['feeder']>, table: Table, column: number): string[] {
  const nameOf = (row: Row): string => table.text(row, column).normalize();
  const known = new Set(all);
  const strays = table.rows.filter((row) => !known.has(nameOf(row)));
  table.rows = table.rows.filter((row) => nameOf(row) === name);
  if (table.rows.length === 0) throw new UserError(`${table.name}: no row is for the feeder ${quote(name)}`);
  const [first] = strays;
  return first
    ? [`${plural(strays.length, 'row')} for no known feeder, such as ${quote(nameOf(first))} on line ${first.line}`]
    : [];
}

/** An end with no date is the next time that the clock shows it. */
function readEnds(
  table: Table,
  column: number,
  starts: Times,
  options: TimeOptions,
): Pick<Times, 'timesMs' | 'columns'> {
  if (!isClock(table.cell(table.rows[0], column))) return readTimes(table, { ...options, column });
  const timesMs = starts.timesMs.map((_, n) => {
    const cell = table.cell(table.rows[n], column);
    if (!isClock(cell)) throw table.cellError(table.rows[n], column, `${quote(cell)} is not a time of day`);
    return starts.endMsOf(n);
  });
  return { timesMs, columns: [column] };
}

function perOf(table: Table, words: string, given: Per | undefined): Per {
  const [isFleet, isHome] = [/\b(?:fleet|total)\b/.test(words), /\b(?:home|house|household)\b/.test(words)];
  if (isFleet && isHome) throw table.error(table.headerLine, "it mixes bounds per home with the fleet's total");
  const named = (isFleet && 'fleet') || (isHome && 'home') || undefined;
  if (given && named && given !== named) {
    throw table.error(table.headerLine, `the header says per ${named}, but the upload was sent as per ${given}`);
  }
  return given ?? named ?? 'home';
}
