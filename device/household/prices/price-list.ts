import { quote, UserError } from '../../../shared/errors.ts';
import {
  type Column,
  companionOf,
  holdsUnits,
  isNumeric,
  surveyOf,
  timeColumnsOf,
  wordsOf,
} from '../../../shared/files/csv/columns.ts';
import { isJson, tableTextOf } from '../../../shared/files/csv/from-json.ts';
import { type Row, Table } from '../../../shared/files/csv/table.ts';
import { readTimes } from '../../../shared/files/csv/times.ts';
import { readTextFile } from '../../../shared/files/text-file.ts';
import { roundTo } from '../../../shared/numbers.ts';
import type { TimeZone } from '../../../shared/time/time-zone.ts';
import { narrowToZone, priceColumnsOf } from './columns.ts';
import { MAX_PRICE, type PriceFileSettings } from './config.ts';
import { MARKETS, missingHeaderOf } from './markets.ts';
import { type Period, type PriceRow, periodsOf } from './periods.ts';
import { type PriceUnit, priceUnitIn } from './units.ts';

const MAX_MEGABYTES = 20;
const CURRENCY_SIGN = /\s?\p{Sc}\s?/u;
/** In euros, pounds or dollars, no flat import price reaches the first of these, and no export price or wear the second. */
const CENTS_FROM = { importPrice: 3, other: 1 };
/** Prices this many times apart are hardly in one unit. */
const OTHER_UNIT_RATIO = 20;

/** The tariff's own prices show the unit in which the household counts. */
export interface PriceSettings extends PriceFileSettings {
  readonly importPrice?: number | undefined;
  readonly exportPrice?: number | undefined;
  readonly wearCostPerKwh?: number;
}

/** A household's price is the column's number, over `divisor`, times `factor`, plus `surcharge`. */
export interface PriceSource extends PriceUnit {
  readonly column: string;
  readonly factor: number;
  readonly surcharge: number;
}

/** What was understood of a price file. */
export interface PriceList {
  readonly market?: string;
  /** How the times were understood, in words. */
  readonly times: string;
  /** For import and, if the file gives it, for export. */
  readonly sources: readonly PriceSource[];
  readonly unused: readonly { name: string; reason: string }[];
  /** In order. Prices are the household's, per kWh. */
  readonly periods: readonly Period[];
  readonly warnings: readonly string[];
}

/** `zone` is the household's. */
export function readPriceList(file: string, settings: PriceSettings, zone: TimeZone): PriceList {
  const text = readTextFile(file, MAX_MEGABYTES);
  const table = new Table(isJson(text) ? tableTextOf(text, file) : text, file, { header: missingHeaderOf(text) });
  if (table.rows.length === 0) throw table.error(table.headerLine, 'there are no rows below the header');
  const { title } = table;
  const heading = [...title, ...table.header].map(wordsOf).join(' ');
  const market = MARKETS.find(({ words }) => words.test(heading));
  const columns = surveyOf(table, CURRENCY_SIGN);
  const { all, time, edge, end } = timeColumnsOf(table, columns);
  const rest = columns.filter(({ index }) => !all.includes(index));
  const warnings: string[] = [];

  const unitColumns = rest.filter(holdsUnits).map(({ index }) => index);
  const commonUnit = title.map(priceUnitIn).find(Boolean) ?? market?.unit;
  const isInRows = narrowToZone(table, rest, all, settings.zone);
  const { imports, exports } = priceColumnsOf(table, rest, isInRows ? { ...settings, zone: undefined } : settings, {
    isMarket: !!market || commonUnit?.divisor === 1000,
    hasUnit: !!commonUnit || unitColumns.length > 0,
    warnings,
  });
  const unitOf = (column: Column): PriceUnit | undefined => {
    const beside = columns[companionOf(column.index, unitColumns) ?? -1];
    const units = [...(beside?.texts ?? [])].map(priceUnitIn);
    if (new Set(units.map((unit) => unit?.divisor)).size > 1) {
      throw table.error(table.headerLine, `column ${quote(beside.name)} holds several units; keep to one`);
    }
    return priceUnitIn(settings.unit ?? column.name) ?? units[0] ?? commonUnit;
  };
  const sourceOf = (column: Column, factor = 1, surcharge = 0): PriceSource & { index: number } => {
    const unit = unitOf(column) ?? unitOf(imports) ?? { divisor: 1 };
    const staysInCents = unit.divisor === 100 && countsInCents(settings, unit);
    if (staysInCents && column === imports) {
      warnings.push(
        `${quote(column.name)} is left in cents or pence, since the config's own prices seem to be in those too; ` +
          'write them in whole units, or confirm it with "unit: kWh"',
      );
    }
    return { index: column.index, column: column.name, divisor: staysInCents ? 1 : unit.divisor, factor, surcharge };
  };
  const { importFactor, importSurcharge, exportFactor, exportSurcharge } = settings;
  const sold = exports ?? ((exportFactor ?? exportSurcharge) === undefined ? undefined : imports);
  const sources = [sourceOf(imports, importFactor, importSurcharge)];
  if (sold) sources.push(sourceOf(sold, exportFactor, exportSurcharge));

  const marksEnd = (settings.stamps ?? edge ?? market?.edge) === 'end';
  const times = readTimes(table, {
    column: time,
    endColumn: marksEnd ? undefined : end,
    timezone:
      settings.timezone ?? market?.timezone ?? (/\bcet\b/.test(columns[time].words) ? 'Europe/Brussels' : zone.name),
    dateOrder: settings.dateOrder,
    usualOrder: market?.dateOrder,
    orderAdvice: 'say which with "dateOrder": dmy, mdy or ymd',
    allowSkipped: true,
    marksEnd,
  });
  const rows = table.rows.flatMap((row, n): PriceRow | [] => {
    const prices = sources.map((source) => priceIn(table, row, source));
    const timeMs = times.timesMs[n];
    if (!Number.isNaN(timeMs))
      return { line: row.line, timeMs, endMs: marksEnd ? Number.NaN : times.endMsOf(n), prices };
    if (prices.every(Number.isNaN)) return [];
    throw table.error(row.line, `clocks in ${times.zone?.name} skip this time; name the file's clock with "timezone"`);
  });
  const periods = periodsOf(distinctOf(table, rows), marksEnd, zone, warnings);
  if (periods.every(({ prices }) => Number.isNaN(prices[0]))) throw new UserError(`${file}: no row has a price`);
  if (settings.unit === undefined) warnings.push(...doubtsOf(periods, settings, imports, unitOf(imports)));

  const used = [...times.columns, end, ...unitColumns, ...sources.map(({ index }) => index)];
  const clock = times.zone ? `on the clock of ${times.zone.name}` : 'with their own UTC offset';
  const names = times.columns.map((index) => quote(columns[index].name)).join(' and ');
  return {
    market: market?.name,
    times: `${names}, ${clock}; each ${marksEnd ? 'ends' : 'starts'} its interval`,
    sources: sources.map(({ index, ...source }) => source),
    unused: columns
      .filter(({ index }) => !used.includes(index))
      .map((column) => ({
        name: column.name,
        reason: isNumeric(column) ? 'not chosen' : column.filled ? 'text' : 'empty',
      })),
    periods,
    warnings: [...times.warnings, ...warnings],
  };
}

function priceIn(
  table: Table,
  row: Row,
  { index, divisor, factor, surcharge }: PriceSource & { index: number },
): number {
  const listed = table.number(row, index, table.cell(row, index).replace(CURRENCY_SIGN, ''));
  const price = roundTo((listed / divisor) * factor + surcharge, 12);
  if (Math.abs(price) > MAX_PRICE) throw table.error(row.line, `a price is beyond ±${MAX_PRICE} per kWh`);
  return price;
}

/** In order of time. A repeated row counts once. */
function distinctOf(table: Table, rows: PriceRow[]): PriceRow[] {
  return rows
    .sort((a, b) => a.timeMs - b.timeMs)
    .filter((row, n) => {
      const before: PriceRow | undefined = rows[n - 1];
      if (before?.timeMs !== row.timeMs) return true;
      if (String(before.prices) === String(row.prices)) return false;
      throw table.error(row.line, `this time is also on line ${before.line}, with other values`);
    });
}

/** Whether a config that says nothing of units has its own prices in hundredths. The file's must then stay so. */
function countsInCents(settings: PriceSettings, { isCrowns }: PriceUnit): boolean {
  const { unit, importFactor, importSurcharge, importPrice, exportPrice = 0, wearCostPerKwh = 0 } = settings;
  if ((unit ?? importFactor ?? importSurcharge) !== undefined) return false;
  const scale = isCrowns ? 10 : 1;
  if (importPrice !== undefined) return importPrice >= CENTS_FROM.importPrice * scale;
  return Math.max(exportPrice, wearCostPerKwh) >= CENTS_FROM.other * scale;
}

export function meanOf(periods: readonly Period[], side: number, of = (price: number): number => price): number {
  const known = periods.filter(({ prices }) => !Number.isNaN(prices[side] ?? Number.NaN));
  const sumOf = (weightOf: (period: Period) => number): number =>
    known.reduce((sum, period) => sum + weightOf(period) * (period.untilMs - period.fromMs), 0);
  return sumOf(({ prices }) => of(prices[side])) / sumOf(() => 1);
}

function doubtsOf(
  periods: readonly Period[],
  { importPrice }: PriceSettings,
  { name }: Column,
  unit?: PriceUnit,
): string[] {
  const size = meanOf(periods, 0, Math.abs);
  const start = `${quote(name)} comes to about ${size.toPrecision(3)} per kWh`;
  const advice = 'say what it is in with "unit", such as EUR/MWh, ct/kWh or EUR/kWh';
  if (!importPrice) return !unit && size >= CENTS_FROM.importPrice ? [`${start}, and has no unit; ${advice}`] : [];
  const ratio = size / Math.abs(importPrice);
  // A market's price may well be near zero, but then a flat price of several whole units would be odd.
  const isOdd = ratio > OTHER_UNIT_RATIO || (ratio < 1 / OTHER_UNIT_RATIO && importPrice >= CENTS_FROM.importPrice);
  return isOdd ? [`${start}, but importPrice is ${importPrice}; write both in one unit, or ${advice}`] : [];
}
