import { quote } from '../../shared/errors.ts';
import { numberedHoursOf } from '../../shared/files/csv/hours.ts';
import { parseNumber } from '../../shared/files/csv/numbers.ts';
import { isClock, parseStamp } from '../../shared/files/csv/stamps.ts';
import type { Row, Table } from '../../shared/files/csv/table.ts';
import { readTimes, type Times } from '../../shared/files/csv/times.ts';
import { plural } from '../../shared/numbers.ts';
import { MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../../shared/time/steps.ts';
import { TimeZone } from '../../shared/time/time-zone.ts';
import { checkInterval } from '../channel.ts';
import type { Columns } from '../columns/columns.ts';
import { edgeShownBy } from '../columns/evidence.ts';
import { type Job, TIME_ADVICE } from '../job.ts';

const ROWS_COMPARED = 2000;
const MAX_COLUMNS_COMPARED = 30;

export interface RowTimes extends Times {
  /** Indexes of the rows that have a time, in its order. */
  readonly rows: readonly number[];
  readonly marksEnd: boolean;
  /** A column that gives, row by row, the growth of a counter beside it. */
  readonly energyColumn?: number;
}

/** The rows' times, and which edge of its interval each marks: as a flag, the names, a counter or whole days show. */
export function rowTimesOf(
  table: Table,
  columns: Columns,
  job: Job,
  logsStates: boolean,
  blockOf: (row: Row) => unknown,
): RowTimes {
  const { options, findings } = job;
  refuseDays(table, columns, job);
  const keys = [columns.home, columns.series].filter((column) => column !== undefined);
  const read = (marksEnd: boolean): RowTimes => {
    const times = readTimes(table, {
      ...TIME_ADVICE,
      column: columns.time,
      endColumn: columns.end,
      timezone: options.timezone,
      dateOrder: options.dateOrder,
      seriesOf: (row: Row): string => [blockOf(row), ...keys.map((column) => table.cell(row, column))].join('\n'),
      allowSkipped: true,
      marksEnd,
    });
    const { timesMs } = times;
    const rows = [...timesMs.keys()]
      .filter((row) => !Number.isNaN(timesMs[row]))
      .sort((a, b) => timesMs[a] - timesMs[b]);
    if (rows.length === 0) throw table.error(table.rows[0].line, 'clocks skip every time in it; check --timezone');
    return { ...times, rows, marksEnd };
  };
  const stated = options.stamps ?? columns.edge;
  let times = read(stated === 'end');
  const shown = counterEvidenceOf(table, columns, times);
  if (!stated && !logsStates && Number.isNaN(times.endMsOf(times.rows[0]))) {
    const clocks = [times.zone, ...(options.timezone ? [TimeZone.named(options.timezone)] : [])];
    const fits = shown ? [] : clocks.map((zone) => fitOfEnds(table, times, zone));
    const why = shown
      ? shown.edge === 'end' && `the counter beside ${quote(table.header[shown.column])} shows`
      : fits.includes('this clock') && 'they start one interval after midnight';
    if (why) {
      times = read(true);
      findings.warn(`each time is read as the end of its interval, as ${why}; if it is the start, give --stamps start`);
    } else if (fits.at(-1) === 'another clock') {
      findings.warn(
        'each time is read as the start of its interval, but they start one interval after a full hour, as ends would; ' +
          'if they are ends, give --stamps end',
      );
    }
  }

  for (const warning of times.warnings) findings.warn(warning);
  const skipped = table.rows.filter((_, row) => Number.isNaN(times.timesMs[row]));
  findings.count(
    'skipped',
    skipped.length,
    (total) =>
      `left out: ${plural(total, 'row')} from line ${skipped[0].line}, at times that clocks in ${times.zone?.name} skip; ` +
      'if the meter keeps no summer time, give its offset, as in --timezone +01:00',
  );
  return { ...times, energyColumn: shown?.column };
}

/** Daily rows are refused before a time zone is asked for, since no zone would make them usable. */
function refuseDays(table: Table, columns: Columns, job: Job): void {
  if (numberedHoursOf(table, columns.time)) return;
  if (columns.all.some((column) => isClock(columns.survey[column].first))) return;
  if (table.rows.some((row) => parseStamp(table.cell(row, columns.time))?.clockMs)) return;
  const days = new Set(table.rows.map((row) => table.cell(row, columns.time)));
  if (days.size < 2 || ![...days].every(parseStamp)) return;
  if (columns.home === undefined && table.rows.length >= 20 * days.size) {
    throw table.error(table.rows[0].line, 'the dates have no time of day; give it beside them in a form such as 13:30');
  }
  checkInterval(job, MS_PER_DAY);
}

function counterEvidenceOf(
  table: Table,
  { values, home }: Columns,
  { rows }: RowTimes,
): { edge: string; column: number } | undefined {
  if (values.length < 2 || values.length > MAX_COLUMNS_COMPARED) return undefined;
  const homeOf = (row: number): string => (home === undefined ? '' : table.cell(table.rows[row], home));
  const own = rows.filter((row) => homeOf(row) === homeOf(rows[0])).slice(0, ROWS_COMPARED);
  const cells = own.map((row) => table.cells(table.rows[row]));
  const mark = table.delimiter === ';' ? ',' : '.';
  const shown = edgeShownBy(
    values.map((column) => cells.map((row) => parseNumber(row[column] ?? '', mark) ?? Number.NaN)),
  );
  return shown && { edge: shown.edge, column: values[shown.energy] };
}

/**
 * Times fit as ends if they start one interval after midnight, and either end at midnight or start on a day that the
 * title names. They may do so on this clock or, as when a file is rewritten to UTC, on one that is whole hours from it.
 */
function fitOfEnds(
  table: Table,
  { rows, timesMs, columns }: RowTimes,
  zone: TimeZone | undefined,
): 'this clock' | 'another clock' | undefined {
  const [first, last] = [rows[0], rows[rows.length - 1]];
  const stampOf = (row: number): ReturnType<typeof parseStamp> => parseStamp(table.cell(table.rows[row], columns[0]));
  const localMsOf = (row: number): number =>
    zone?.localMs(timesMs[row]) ?? timesMs[row] + (stampOf(row)?.offsetMinutes ?? 0) * MS_PER_MINUTE;
  const intervalMs = timesMs[rows.find((row) => timesMs[row] > timesMs[first]) ?? first] - timesMs[first];
  const fromMs = localMsOf(first) - intervalMs;
  if (intervalMs === 0 || intervalMs > MS_PER_HOUR || fromMs % MS_PER_HOUR !== 0) return undefined;
  const day = Math.round(fromMs / MS_PER_DAY);
  const isNamed = table.title
    .flatMap((line) => line.match(/\d+[-./]\d+[-./]\d+(?![ T]*\d|\d)/g) ?? [])
    .map((text) => parseStamp(text)?.date ?? {})
    .some((date) => date === day || Object.values(date).includes(day));
  const hours = (localMsOf(last) - fromMs) / MS_PER_HOUR;
  if (fromMs % MS_PER_DAY === 0) return isNamed || hours % 24 === 0 ? 'this clock' : undefined;
  // The other clock may have changed by an hour meanwhile. Hourly times fit some clock in any case.
  const areDays = hours >= 23 && [23, 0, 1].includes(hours % 24);
  return intervalMs < MS_PER_HOUR && (isNamed || areDays) ? 'another clock' : undefined;
}
