import { quote, UserError } from '../../shared/errors.ts';
import { isClock, parseClock } from '../../shared/files/csv/stamps.ts';
import type { Table } from '../../shared/files/csv/table.ts';
import { readTimes } from '../../shared/files/csv/times.ts';
import { gapsOf, plural, roundTo } from '../../shared/numbers.ts';
import { MS_PER_DAY } from '../../shared/time/steps.ts';
import { TimeZone } from '../../shared/time/time-zone.ts';
import { Channel, type ChannelLabel, isPower, kwhPerUnit } from '../channel.ts';
import { columnNamed } from '../columns/columns.ts';
import { meaningOf, unitInTitle, unitOf } from '../columns/names.ts';
import { chooseRoles, noteIgnored } from '../columns/roles.ts';
import { groupBy, type Job, ONLY_HOME, ROLES, type Role, TIME_ADVICE } from '../job.ts';
import { merged, noteRepeats } from '../series/series.ts';
import { blockFinderOf } from './blocks.ts';
import type { Reading } from './reading.ts';

/** General consumption, controlled load, and gross generation. */
const AUSGRID_ROLES = new Map<string, Role>([
  ['GC', 'load'],
  ['CL', 'load'],
  ['GG', 'pv'],
]);
const UNITS = /^(units?|uom)$/i;
const AUSGRID_ZONE = 'Australia/Sydney';

export function hasDayRows(table: Table): boolean {
  return table.header.filter(isClock).length >= 12;
}

/** A row for each day and a column for each time of day, as Ausgrid and many network operators write. */
export class DayRows implements Reading {
  readonly layout: string;
  readonly times: string;
  readonly zone: TimeZone;
  readonly homes: Map<string, () => Channel[]>;
  private readonly isAusgrid: boolean;
  private readonly categoryColumn: number;
  private readonly slotColumns: number[];
  private readonly blockOf: ReturnType<typeof blockFinderOf>;
  private readonly slotMs: number;
  /** For each row, its midnight as a local time. */
  private readonly daysMs: Float64Array;
  private readonly instants = new Map<number, number[][]>();

  constructor(
    private readonly table: Table,
    private readonly job: Job,
  ) {
    const { options, file } = job;
    const homeColumn =
      columnNamed(table, '--home-column', options.homeColumn) ?? table.findColumn(/^(customer|nmi|home|site|mpan)\b/i);
    this.categoryColumn =
      columnNamed(table, '--series-column', options.seriesColumn) ??
      table.findColumn(/category|channel|register|direction|con\/gen|type$/i);
    this.isAusgrid = table.findColumn(/^consumption[ _]?category$/i) >= 0;
    this.slotColumns = table.header.flatMap((name, column) => (isClock(name) ? [column] : []));
    const clockOf = (column: number): number => parseClock(table.header[column]) ?? 0;
    if (this.isAusgrid) this.slotColumns.sort((a, b) => (clockOf(a) || MS_PER_DAY) - (clockOf(b) || MS_PER_DAY));
    const clocksMs = this.slotColumns.map(clockOf);
    this.slotMs = MS_PER_DAY / clocksMs.length;
    const isEven = gapsOf(clocksMs).every((gapMs) => (gapMs + MS_PER_DAY) % MS_PER_DAY === this.slotMs);
    if (!isEven || (clocksMs[0] !== 0 && clocksMs[0] !== this.slotMs)) {
      throw table.error(
        table.headerLine,
        `its ${clocksMs.length} times of day do not divide a day evenly from midnight`,
      );
    }
    const zoneName = options.timezone ?? (this.isAusgrid ? AUSGRID_ZONE : undefined);
    if (!zoneName) throw new UserError(`${file}: its times have no UTC offset; ${TIME_ADVICE.zoneAdvice}`);
    this.zone = TimeZone.named(zoneName);
    const { timesMs, columns, warnings } = readTimes(table, {
      ...TIME_ADVICE,
      column: columnNamed(table, '--time-column', options.timeColumn),
      timezone: 'UTC',
      dateOrder: options.dateOrder,
      hasRowADay: true,
      usualOrder: this.isAusgrid ? 'dmy' : undefined,
    });
    for (const warning of warnings) job.findings.warn(warning);
    const other = table.blocks.find(({ header }) => String(header) !== String(table.header));
    if (other) throw table.error(other.line, 'this header differs from the first; give one table at a time');
    this.blockOf = blockFinderOf(table, job);
    const used = [...columns, ...this.slotColumns, homeColumn, this.categoryColumn, table.findColumn(UNITS)];
    for (const [column, name] of table.header.entries()) {
      if (name && !used.includes(column)) job.findings.ignored.set(name, 'no time of day');
    }
    this.daysMs = timesMs.map((timeMs) => timeMs - (timeMs % MS_PER_DAY));
    this.layout = this.isAusgrid ? "Ausgrid's solar home data" : 'a table with a row for each day';
    this.times = `on the clock of ${zoneName}; each column's time ${clocksMs[0] === 0 ? 'starts' : 'ends'} its interval`;
    const groups = groupBy(timesMs.keys(), (row) => (homeColumn < 0 ? '' : table.text(table.rows[row], homeColumn)));
    const idOf = (name: string): string => (/^\d{1,6}$/.test(name) ? `home-${name}` : name || ONLY_HOME);
    this.homes = new Map([...groups].map(([name, rows]) => [idOf(name), (): Channel[] => this.readHome(rows)]));
  }

  private readHome(rows: readonly number[]): Channel[] {
    const { table, job, categoryColumn, isAusgrid } = this;
    const unitColumn = table.findColumn(UNITS);
    const groups = groupBy(rows, (row) =>
      categoryColumn < 0
        ? this.blockOf?.(table.rows[row]).label || 'values'
        : table.cell(table.rows[row], categoryColumn),
    );
    const items = [...groups].map(([name, own]) => {
      const unit = isAusgrid
        ? 'kWh'
        : (unitOf(name) ?? unitOf(table.cells(table.rows[own[0]])[unitColumn] ?? '') ?? unitInTitle(table.title));
      return { name, own, unit, meaning: meaningOf(name) };
    });
    const choices =
      isAusgrid && !ROLES.some((role) => job.options[role])
        ? items.map((item) => {
            const role = AUSGRID_ROLES.get(item.name.toUpperCase());
            if (role) return { item, role };
            throw table.cellError(table.rows[item.own[0]], categoryColumn, `${quote(item.name)} is not GC, CL or GG`);
          })
        : chooseRoles(items, job);
    noteIgnored(items, choices, job);
    return choices.map(({ item: { name, own, unit: stated }, role }) => {
      const unit = job.options.unit ?? stated;
      if (!unit)
        throw new UserError(`${job.file}: nothing says whether it holds power or energy; give --unit kW, W, kWh or Wh`);
      return this.channelOf({ name, role, unit, kind: isPower(unit) ? 'power' : 'energy' }, own);
    });
  }

  private channelOf(label: ChannelLabel, rows: readonly number[]): Channel {
    const { job, slotMs } = this;
    const days = [...groupBy(rows, (row) => this.daysMs[row])].sort(([a], [b]) => a - b);
    const channel = new Channel(label, job, days[0][0] - MS_PER_DAY, days[days.length - 1][0] + 2 * MS_PER_DAY);
    const scale = kwhPerUnit(label.unit, slotMs);
    channel.intervalsMs.add(slotMs);
    channel.isOptional = this.isAusgrid && label.name.toUpperCase() === 'CL';
    for (const [dayMs, copies] of days) {
      const instants = this.instantsOn(dayMs);
      this.valuesOf(label.name, copies).forEach((value, slot) => {
        if (Number.isNaN(value)) return;
        const passes = instants[slot];
        // When clocks go back, one column holds the energy of both occurrences of its time.
        for (const startMs of passes)
          channel.add(startMs, slotMs, (value * scale) / (label.kind === 'power' ? 1 : passes.length));
        if (passes.length > 0) return;
        job.findings.count(
          'filler',
          Math.abs(value * scale),
          (total) =>
            `${roundTo(total, 3)} kWh fall in the hour that clocks in ${this.zone.name} skip, and are left out as filler`,
        );
      });
    }
    const quality = this.table.findColumn(/^row quality$/i);
    const estimated = quality < 0 ? 0 : rows.filter((row) => /NA\W*$/.test(this.table.rows[row].text.slice(-8))).length;
    job.findings.count(
      'estimated',
      estimated,
      (total) => `${plural(total, 'row')} marked as estimated are used as they are`,
    );
    return channel;
  }

  private valuesOf(name: string, copies: readonly number[]): number[] {
    const { table, job } = this;
    const lines = copies.map((row) => table.rows[row].line);
    if (copies.length > 1) noteRepeats(job, copies.length - 1, lines[1]);
    return copies
      .map((index) => {
        const cells = table.cells(table.rows[index]);
        return this.slotColumns.map((column) => table.number(table.rows[index], column, cells[column] ?? ''));
      })
      .reduce((kept, values, copy) =>
        values.map((value, slot) => {
          if (Number.isNaN(value + kept[slot])) return Number.isNaN(value) ? kept[slot] : value;
          return merged(
            kept[slot],
            value,
            { file: job.file, name, lines: [lines[0], lines[copy]] },
            job.options.repeats,
          );
        }),
      );
  }

  /** When each slot of the day starts. Every home has the same days. */
  private instantsOn(dayMs: number): number[][] {
    const instants =
      this.instants.get(dayMs) ?? this.slotColumns.map((_, slot) => this.zone.instantsOf(dayMs + slot * this.slotMs));
    this.instants.set(dayMs, instants);
    return instants;
  }
}
