import { quote, UserError } from '../../shared/errors.ts';
import { splitCells } from '../../shared/files/csv/cells.ts';
import { companionOf, isNumeric, numbered } from '../../shared/files/csv/columns.ts';
import type { Table } from '../../shared/files/csv/table.ts';
import { plural } from '../../shared/numbers.ts';
import { formatOffset } from '../../shared/time/instant.ts';
import { TimeZone } from '../../shared/time/time-zone.ts';
import { type Channel, isPower, scaleOf } from '../channel.ts';
import { type Columns, columnsOf, lengthMsOf, UNIT_AFTER_NUMBER } from '../columns/columns.ts';
import { type Amounts, amountsOf } from '../columns/evidence.ts';
import { type Meaning, meaningOf, saysGas, unitInTitle, unitOf } from '../columns/names.ts';
import { type Candidate, type Choice, chooseRoles, noteIgnored } from '../columns/roles.ts';
import { settleSigns } from '../columns/signs.ts';
import { groupBy, type Job, ONLY_HOME, type Role, type Unit } from '../job.ts';
import { noteRepeats, type RowTiming, seriesOf } from '../series/series.ts';
import { channelsOf } from '../series/series-channels.ts';
import { blockFinderOf, checkTotal, dropBareTotals } from './blocks.ts';
import type { Reading } from './reading.ts';
import { type RowTimes, rowTimesOf } from './row-times.ts';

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
  readonly homes: Reading['homes'];
  private readonly columns: Columns;
  private readonly rowTimes: RowTimes;
  private readonly blockOf: ReturnType<typeof blockFinderOf>;
  private readonly timing: RowTiming;

  constructor(
    private readonly table: Table,
    private readonly job: Job,
  ) {
    const { options } = job;
    dropBareTotals(table, job);
    const columns = columnsOf(table, options);
    this.columns = columns;
    this.blockOf = blockFinderOf(table, job);
    const logsStates = ['entity id', 'state'].every((name) => columns.survey.some(({ words }) => words === name));
    const times = rowTimesOf(table, columns, job, logsStates, (row) => this.blockOf?.(row).line);
    const { timesMs, rows, marksEnd } = times;
    this.rowTimes = times;
    this.zone = options.timezone
      ? TimeZone.named(options.timezone)
      : (times.zone ?? TimeZone.named(formatOffset(times.offsetMinutes ?? 0)));
    this.timing = {
      marksEnd,
      statesUntilMs: logsStates ? timesMs[rows[rows.length - 1]] : undefined,
      lineOf: (row: number): number => table.rows[row].line,
    };
    const source = times.zone ? `on the clock of ${times.zone.name}` : 'with their own UTC offset';
    const names = times.columns.map((column) => quote(table.header[column])).join(' and ');
    this.times = `${names}, ${source}${logsStates ? '' : `; each ${marksEnd ? 'ends' : 'starts'} its interval`}`;
    this.noteUnusedColumns();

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
    this.homes = new Map(
      [...groups].map(([id, own]) => [id || ONLY_HOME, (): Channel[] | undefined => this.readHome(own)]),
    );
  }

  private noteUnusedColumns(): void {
    const { survey, all, end, home, series, units, lengths, values, aside } = this.columns;
    const used = new Set([...this.rowTimes.columns, end, home, series, ...units, ...lengths, ...values]);
    for (const column of survey.filter(({ index, filled }) => !used.has(index) || filled === 0)) {
      const kind = all.includes(column.index) ? 'another time' : isNumeric(column) ? 'not the value column' : 'text';
      const reason =
        column.filled === 0 ? 'empty' : aside.includes(column.index) ? 'of a table with other times' : kind;
      if (column.name || column.filled > 0) this.job.findings.ignored.set(column.name, reason);
    }
  }

  private rowsBy(column: number | undefined, rows: readonly number[]): Map<string, readonly number[]> {
    if (column === undefined) return new Map([['', rows]]);
    return groupBy(rows, (row) => this.table.text(this.table.rows[row], column));
  }

  private wideHomes(rows: readonly number[], usualUnit: Unit | undefined): Map<string, () => Channel[]> {
    const items = this.columns.values.map((column) => this.itemOf(this.table.header[column], column, rows));
    if (this.blockOf)
      throw this.table.error(this.table.blocks[1].line, 'a second table starts here; give one at a time');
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

  private readHome(rows: readonly number[]): Channel[] | undefined {
    const { job } = this;
    const items = this.itemsOf(rows);
    if (items.length > MAX_SERIES) {
      throw new UserError(`${job.file}: it has ${items.length} quantities for one home; the limit is ${MAX_SERIES}`);
    }
    const isGasMeter =
      items.some(({ meaning }) => meaning === 'gas') &&
      items.every(({ meaning }) => meaning === 'gas' || meaning === 'other');
    if (isGasMeter && this.homes.size > 1) {
      noteIgnored(items, [], job);
      return undefined;
    }
    const choices = chooseRoles(items, job);
    noteIgnored(items, choices, job);
    const values = new Map<Choice<Item>, Float64Array>();
    for (const group of groupBy(choices, ({ item }) => item.rows).values()) {
      for (const [n, own] of this.valuesOf(
        group.map(({ item }) => item),
        group,
      ).entries())
        values.set(group[n], own);
    }
    return this.channelsOf(
      choices,
      choices.map((choice) => values.get(choice) as Float64Array),
      true,
    );
  }

  /** One for each block, series and column of values. */
  private itemsOf(rows: readonly number[]): Item[] {
    const { table, columns, blockOf } = this;
    const blocks = blockOf ? [...groupBy(rows, (row) => blockOf(table.rows[row]))] : [[undefined, rows] as const];
    const parts = blocks
      .sort(([a], [b]) => (a?.line ?? 0) - (b?.line ?? 0))
      .flatMap(([block, inBlock]) =>
        [...this.rowsBy(columns.series, inBlock)].flatMap(([label, own]) =>
          columns.values.map((column) => {
            const heading = (block ?? table).header[column] ?? '';
            const name = columns.series === undefined ? heading : label;
            return { name: `${block?.label ?? ''} ${name}`.trim(), label: block?.label, heading, column, own };
          }),
        ),
      );
    const names = numbered(parts.map(({ name }) => name));
    return parts.map(({ label, heading, column, own }, n) => this.itemOf(names[n], column, own, heading, label));
  }

  private itemOf(name: string, column: number, rows: readonly number[], heading = name, label = ''): Item {
    const { table, columns } = this;
    const filled = table.rows[rows.find((row) => /\d/.test(table.cell(table.rows[row], column))) ?? rows[0]];
    const cells = table.cells(filled);
    const written = this.writtenUnitOf(cells, column);
    const unit = unitOf(written) ?? unitOf(name) ?? unitOf(heading);
    const isText = columns.series !== undefined && /^\p{L}+$/u.test(cells[column] ?? '') && !!this.timing.statesUntilMs;
    const isGas =
      [cells[columns.fuel ?? -1] ?? '', ...(this.blockOf ? [] : table.title)].some(saysGas) ||
      (/^(?:m3|m³|therms?|ccf)$/i.test(written) && !/water|wasser/i.test(`${name} ${heading}`));
    const isOther = isText || (written !== '' && !unitOf(written) && !unitOf(name));
    const meanings = [label, name, heading].map(meaningOf);
    let meaning: Meaning | undefined = meanings.find(Boolean);
    if (isGas || meanings.includes('gas')) meaning = 'gas';
    else if (isOther) meaning = 'other';
    const item = { name, column, rows, unit, meaning, amounts: (): Amounts => this.amountsOf(item) };
    return item;
  }

  private amountsOf(item: Item): Amounts {
    const [values] = this.valuesOf([item]);
    const known = [...values.keys()].filter((n) => !Number.isNaN(values[n]));
    const scale = item.unit ? scaleOf(item.unit) : 1;
    return amountsOf(
      known.map((n) => this.rowTimes.timesMs[item.rows[n]]),
      known.map((n) => values[n] * scale),
    );
  }

  private writtenUnitOf(cells: readonly string[], column: number): string {
    const beside = cells[companionOf(column, this.columns.units) ?? -1] ?? '';
    return UNIT_AFTER_NUMBER.exec(cells[column] ?? '')?.[1] ?? beside;
  }

  /** The unit in the cell just above a column's name, or else the only one in the title. */
  private unitAbove({ name, column }: Item): Unit | undefined {
    const { title, delimiter } = this.table;
    if (this.job.options.unit) return undefined;
    const cell = splitCells(title.at(-1) ?? '', delimiter)?.[column] ?? '';
    const unit = unitInTitle([cell]) ?? unitInTitle(title);
    if (unit)
      this.job.findings.warn(
        `${quote(name)} is read as ${unit}, as the lines above the header say; --unit sets another`,
      );
    return unit;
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
            (total) => `${plural(total, 'empty value')} marked as no consumption count as 0`,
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
    const { table, columns, job, timing } = this;
    const { timesMs, endMsOf, energyColumn } = this.rowTimes;
    const parts = choices.map(({ item, role, basis }, n) => {
      const { name, column, rows } = item;
      const source = {
        name,
        rows,
        timesMs,
        valueAt: (position: number): number => values[n][position],
        lineOf: timing.lineOf,
      };
      const series = seriesOf(source, job, timing.statesUntilMs ? 'last' : undefined);
      if (tellsRepeats && rows !== choices[n - 1]?.item.rows) {
        const repeat = rows.find((row, position) => timesMs[row] === timesMs[rows[position - 1]]) ?? 0;
        noteRepeats(job, rows.length - series.rows.length, timing.lineOf(repeat));
      }
      const lengthColumn = companionOf(column, columns.lengths);
      const statedMs = (row: number): number =>
        lengthColumn === undefined
          ? endMsOf(row) - timesMs[row]
          : lengthMsOf(table.cell(table.rows[row], lengthColumn));
      const unit = item.unit ?? this.unitAbove(item);
      return { name, unit, role, basis, series, statedMs, isEnergy: column === energyColumn };
    });
    const signed = channelsOf(parts, timing, job);
    choices.forEach(({ item: { name, column, rows } }, n) => {
      const isEnergy = signed.some(({ channel: { label } }) => label.name === name && label.kind === 'energy');
      if (isEnergy && rows.length === table.rows.length) {
        checkTotal(
          table,
          column,
          values[n].reduce((sum, value) => sum + (value || 0), 0),
          job,
        );
      }
    });
    return settleSigns(signed, this.zone, job);
  }
}
