import { quote, UserError } from '../../shared/errors.ts';
import { parseClock, parseStamp } from '../../shared/files/csv/stamps.ts';
import type { Row, Table } from '../../shared/files/csv/table.ts';
import { readTimes, type Times } from '../../shared/files/csv/times.ts';
import { formatOffset } from '../../shared/time/instant.ts';
import { MS_PER_DAY } from '../../shared/time/steps.ts';
import { TimeZone } from '../../shared/time/time-zone.ts';
import { type Channel, checkInterval, isPower, scaleOf } from '../channel.ts';
import { type Columns, columnsOf, UNIT_AFTER_NUMBER } from '../columns/columns.ts';
import { meaningOf, unitOf, wordsOf } from '../columns/names.ts';
import { type Candidate, type Choice, chooseRoles, noteIgnored } from '../columns/roles.ts';
import { settleSigns } from '../columns/signs.ts';
import { groupBy, type Job, ONLY_HOME, type Role, TIME_ADVICE, type Unit } from '../job.ts';
import { noteRepeats, type RowTiming, seriesOf } from '../series/series.ts';
import { channelsOf } from '../series/series-channels.ts';
import { counted } from '../wording.ts';
import type { Reading } from './reading.ts';

const MAX_SERIES = 2000;
/** What a network operator writes beside an empty value that means zero. */
const NOTHING_USED = /geen verbruik|no consumption|pas de consommation|kein verbrauch/i;

const ONE_AT_A_TIME: Partial<Record<Role, Role>> = {
  import: 'export',
  export: 'import',
  charge: 'discharge',
  discharge: 'charge',
};

interface Item extends Candidate {
  readonly column: number;
  /** Indexes of the table's rows, in order of time. */
  readonly rows: readonly number[];
}

/** A table with a time in each row, and either a column for each quantity or a column that names it. */
export class OrdinaryTable implements Reading {
  readonly layout: string;
  readonly times: string;
  readonly zone: TimeZone;
  readonly homes: Map<string, () => Channel[]>;
  private readonly columns: Columns;
  private readonly timesMs: Float64Array;
  private readonly timing: RowTiming;

  constructor(
    private readonly table: Table,
    private readonly job: Job,
  ) {
    const { options } = job;
    const columns = columnsOf(table, options);
    this.columns = columns;
    const logsStates = ['entity id', 'state'].every((name) => table.header.map(wordsOf).includes(name));
    const marksEnd = options.stamps ? options.stamps === 'end' : columns.timeIsEnd;
    const times = this.readTimes(marksEnd);
    const { timesMs } = times;
    const rows = [...timesMs.keys()]
      .filter((row) => !Number.isNaN(timesMs[row]))
      .sort((a, b) => timesMs[a] - timesMs[b]);
    if (rows.length === 0) throw table.error(table.rows[0].line, 'clocks skip every time in it; check --timezone');
    this.timesMs = timesMs;
    this.zone = options.timezone
      ? TimeZone.named(options.timezone)
      : (times.zone ?? TimeZone.named(formatOffset(times.offsetMinutes ?? 0)));
    this.timing = {
      marksEnd,
      statesUntilMs: logsStates ? timesMs[rows[rows.length - 1]] : undefined,
      lineOf: (row: number): number => table.rows[row].line,
      statedMs: (row: number): number => this.statedLengthOf(table.rows[row], times.columns[times.columns.length - 1]),
    };
    const source = times.zone ? `on the clock of ${times.zone.name}` : 'with their own UTC offset';
    const names = times.columns.map((column) => quote(table.header[column])).join(' and ');
    this.times = `${names}, ${source}${logsStates ? '' : `; each ${marksEnd ? 'ends' : 'starts'} its interval`}`;
    this.noteEndStamps(timesMs[rows[0]], timesMs[rows[rows.length - 1]]);

    const isOwn = table.header.every((name, n) => (n === 0 ? /^time$/i : /^home-[\w-]+$/i).test(name) && !unitOf(name));
    if (options.wide || isOwn) {
      this.layout = 'a table with a column for each home';
      if (isOwn && !options.unit) {
        job.findings.warn(
          "it has no unit, and is read as kW since it is laid out as a scenario's table; --unit sets another",
        );
      }
      this.homes = this.wideHomes(rows, isOwn ? 'kW' : undefined);
      return;
    }
    const form = columns.series === undefined ? 'a column' : 'a row';
    this.layout = logsStates ? "Home Assistant's history" : `a table with ${form} for each quantity`;
    const groups = this.rowsBy(columns.home, rows);
    this.homes = new Map([...groups].map(([id, own]) => [id || ONLY_HOME, (): Channel[] => this.readHome(own)]));
  }

  private readTimes(marksEnd: boolean): Times {
    const { table, columns, job } = this;
    // Refuse daily rows before asking for a time zone, since no zone would make them usable.
    const stamps = table.rows.slice(0, 3000).map((row) => parseStamp(table.cell(row, columns.time)));
    const days = new Set(stamps.map((stamp) => JSON.stringify(stamp?.date)));
    const hasClock = table.cells(table.rows[0]).some((cell, n) => n !== columns.time && /^\d\d?[:h]\d\d/.test(cell));
    if (!hasClock && days.size > 1 && stamps.every((stamp) => stamp && !stamp.clockMs)) {
      if (columns.home === undefined && stamps.length >= 20 * days.size) {
        throw table.error(
          table.rows[0].line,
          'the dates have no time of day; give it beside them in a form such as 13:30',
        );
      }
      checkInterval(job, MS_PER_DAY);
    }

    const keys = [columns.home, columns.series].filter((column) => column !== undefined);
    const times = readTimes(table, {
      ...TIME_ADVICE,
      column: columns.time,
      timezone: job.options.timezone,
      dateOrder: job.options.dateOrder,
      seriesOf: (row: Row): string => keys.map((column) => table.cell(row, column)).join('\n'),
      allowSkipped: true,
      marksEnd,
    });
    for (const warning of times.warnings) job.findings.warn(warning);
    const skipped = table.rows.filter((_, row) => Number.isNaN(times.timesMs[row]));
    job.findings.count(
      'skipped',
      skipped.length,
      (total) =>
        `left out: ${counted(total, 'row')} from line ${skipped[0].line}, at times that clocks in ${times.zone?.name} skip; ` +
        'if the meter keeps no summer time, give its offset, as in --timezone +01:00',
    );
    return times;
  }

  private noteEndStamps(firstMs: number, lastMs: number): void {
    const [first, last] = [firstMs, lastMs].map((timeMs) => this.zone.minuteOfDay(timeMs));
    if (this.timing.marksEnd || this.job.options.stamps || last !== 0 || ![5, 10, 15, 30, 60].includes(first)) return;
    this.job.findings.warn(
      'the times run from just after midnight to midnight; if each ends its interval, give --stamps end',
    );
  }

  /** A row's duration in ms, from its end time. NaN if the table has no column of end times. */
  private statedLengthOf(row: Row, clockColumn: number): number {
    if (this.columns.end === undefined) return Number.NaN;
    const [startMs, endMs] = [clockColumn, this.columns.end].map((column) => {
      const cell = this.table.cell(row, column);
      return parseClock(cell) ?? parseStamp(cell)?.clockMs ?? Number.NaN;
    });
    return (endMs - startMs + MS_PER_DAY) % MS_PER_DAY;
  }

  private rowsBy(column: number | undefined, rows: readonly number[]): Map<string, readonly number[]> {
    if (column === undefined) return new Map([['', rows]]);
    return groupBy(rows, (row) => this.table.text(this.table.rows[row], column));
  }

  private wideHomes(rows: readonly number[], usualUnit: Unit | undefined): Map<string, () => Channel[]> {
    const items = this.columns.values.map((column) => this.itemOf(this.table.header[column], column, rows));
    const twice = items.find(({ name }, n) => name === '' || items.findIndex((other) => other.name === name) < n);
    if (twice) throw this.table.error(this.table.headerLine, `column ${twice.column + 1} needs a name of its own`);
    const values = this.valuesOf(items);
    return new Map(
      items.map((item, n) => {
        const unit = item.unit ?? this.job.options.unit ?? usualUnit;
        const choice: Choice<Item> = { item: { ...item, unit }, role: 'import', basis: 'flag' };
        return [item.name, (): Channel[] => this.channelsOf([choice], [values[n]], n === 0)];
      }),
    );
  }

  private readHome(rows: readonly number[]): Channel[] {
    const { table, columns, job } = this;
    const items =
      columns.series === undefined
        ? columns.values.map((column) => this.itemOf(table.header[column], column, rows))
        : [...this.rowsBy(columns.series, rows)].map(([name, own]) => this.itemOf(name, columns.values[0], own));
    if (items.length > MAX_SERIES) {
      throw new UserError(`${job.file}: it has ${items.length} quantities for one home; the limit is ${MAX_SERIES}`);
    }
    const choices = chooseRoles(items, job);
    noteIgnored(items, choices, job);
    const chosen = choices.map(({ item }) => item);
    const values =
      columns.series === undefined ? this.valuesOf(chosen, choices) : chosen.flatMap((item) => this.valuesOf([item]));
    return this.channelsOf(choices, values, true);
  }

  private itemOf(name: string, column: number, rows: readonly number[]): Item {
    const { table, columns } = this;
    const heading = table.header[column];
    const filled =
      table.rows[rows.slice(0, 100).find((row) => /\d/.test(table.cell(table.rows[row], column))) ?? rows[0]];
    const written = this.writtenUnitOf(table.cells(filled), column);
    const unit = unitOf(written) ?? unitOf(name) ?? unitOf(heading);
    const isText =
      columns.series !== undefined && /^\p{L}+$/u.test(table.cell(filled, column)) && !!this.timing.statesUntilMs;
    const isOther = isText || (written !== '' && !unitOf(written) && !unitOf(name));
    return { name, column, rows, unit, meaning: isOther ? 'other' : (meaningOf(name) ?? meaningOf(heading)) };
  }

  private writtenUnitOf(cells: readonly string[], column: number): string {
    const beside = this.columns.unit === undefined ? '' : (cells[this.columns.unit] ?? '');
    return UNIT_AFTER_NUMBER.exec(cells[column] ?? '')?.[1] ?? beside;
  }

  /** For items that share their rows: the value in each row, in the item's unit. */
  private valuesOf(items: readonly Item[], choices: readonly Choice<Item>[] = []): Float64Array[] {
    const { table } = this;
    const values = items.map(({ rows }) => new Float64Array(rows.length));
    const units = new Map<string, Unit | undefined>();
    items[0].rows.forEach((index, position) => {
      const row = table.rows[index];
      const cells = table.cells(row);
      items.forEach(({ column, unit }, n) => {
        const [cell, written] = [cells[column] ?? '', this.writtenUnitOf(cells, column)];
        if (!units.has(written)) units.set(written, unitOf(written));
        const own = units.get(written);
        if (own && unit && isPower(own) !== isPower(unit)) {
          throw table.cellError(
            row,
            column,
            `this row is in ${own}, but others are in ${unit}; keep to one of the two`,
          );
        }
        const value = table.number(row, column, written ? cell.replace(UNIT_AFTER_NUMBER, '') : cell);
        values[n][position] = own && unit && own !== unit ? (value * scaleOf(own)) / scaleOf(unit) : value;
        if (cell === '' && NOTHING_USED.test(row.text)) {
          values[n][position] = 0;
          this.job.findings.count(
            'unused',
            1,
            (total) => `${counted(total, 'empty value')} marked as no consumption count as 0`,
          );
        }
      });
      // Some exports fill only the direction in which power flows, and leave PV empty at night.
      choices.forEach(({ item, role }, n) => {
        if (cells[item.column]) return;
        const isBeside = (other: Choice<Item>, at: number): boolean =>
          values[at][position] > 0 && (role === 'pv' || ONE_AT_A_TIME[role] === other.role);
        if (choices.some(isBeside)) values[n][position] = 0;
      });
    });
    return values;
  }

  private channelsOf(
    choices: readonly Choice<Item>[],
    values: readonly Float64Array[],
    tellsRepeats: boolean,
  ): Channel[] {
    const { job, timesMs, timing } = this;
    const parts = choices.map(({ item: { name, unit, rows }, role, basis }, n) => {
      const source = {
        name,
        rows,
        timesMs,
        valueAt: (position: number): number => values[n][position],
        lineOf: timing.lineOf,
      };
      const series = seriesOf(source, job, timing.statesUntilMs ? 'last' : undefined);
      if (tellsRepeats && (n === 0 || this.columns.series !== undefined)) {
        const repeat = rows.find((row, position) => timesMs[row] === timesMs[rows[position - 1]]) ?? 0;
        noteRepeats(job, rows.length - series.rows.length, timing.lineOf(repeat));
      }
      return { name, unit, role, basis, series };
    });
    return settleSigns(channelsOf(parts, timing, job), this.zone, job);
  }
}
