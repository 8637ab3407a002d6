import { numberedHoursOf } from './hours.ts';
import { isNoValue, parseNumber } from './numbers.ts';
import { isClock, parseStamp } from './stamps.ts';
import type { Table } from './table.ts';

const MAX_TEXTS = 200;
const START = /\b(start|from|begin|beginn|von|van|debut|desde|inizio)/;
const END = /\b(end|ending|ende|endzeit|to|until|bis|tot|eind\w*|fin|hasta|fine)\b/;
const TIME = /time|date|datum|zeit|^(valid |period |interval )?(start|end|from|to|until)$/;
const UNIT = /^(units?|uom|unit of measure(ment)?|eenheid|\S*einheit|unite|unidad|unita)$/;

/** What a column holds, over all of its rows. */
export interface Column {
  readonly index: number;
  /** Columns of one name are told apart as "Usage #1" and "Usage #2". */
  readonly name: string;
  readonly words: string;
  /** How many cells hold a value, and how many of those a number. */
  filled: number;
  numbers: number;
  first: string;
  /** The different cells that are no numbers, up to a few hundred. */
  readonly texts: Set<string>;
}

export interface TimeColumns {
  /** Every column of dates, of times of day or of numbered hours. */
  readonly all: readonly number[];
  readonly time: number;
  /** Which edge of its interval the time marks, if the names say so. */
  readonly edge?: 'start' | 'end';
  /** The column in which each row ends. */
  readonly end?: number;
}

/** Lower case, with no accents and with single spaces between words. */
export function wordsOf(name: string): string {
  return name
    .slice(0, 200)
    .replace(/^sensor\./, '')
    .replace(/\bA\+/, 'import')
    .replace(/\bA-(?!\w)/, 'export')
    .replace(/\b([km]) (wh?)\b/gi, '$1$2')
    .replace(/([kKM])Wh?/g, (unit) => ` ${unit.toLowerCase()}`)
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .replace(/[^\p{L}\d]+/gu, ' ')
    .trim();
}

/** Reads every row, since a sample can fall in step with the day. `ornament` may stand beside a number, as a unit does. */
export function surveyOf(table: Table, ornament: RegExp): Column[] {
  const names = numbered(table.header);
  const columns = table.header.map(
    (name, index): Column => ({
      index,
      name: names[index],
      words: wordsOf(name),
      filled: 0,
      numbers: 0,
      first: '',
      texts: new Set(),
    }),
  );
  for (const row of table.rows) {
    const cells = table.cells(row);
    for (const column of columns) {
      const { index, texts } = column;
      const cell = cells[index];
      if (!cell) continue;
      const isText = texts.size >= MAX_TEXTS ? column.numbers === 0 : texts.size > 0 && texts.has(cell);
      const value = isText ? undefined : (parseNumber(cell) ?? parseNumber(cell.replace(ornament, '')));
      if (Number.isNaN(value) && isNoValue(cell)) continue;
      column.filled++;
      column.first ||= cell;
      if (value !== undefined && !Number.isNaN(value)) column.numbers++;
      else if (texts.size < MAX_TEXTS) texts.add(cell);
    }
  }
  return columns;
}

/** Adds #1, #2 and so on to the names that occur more than once. */
export function numbered(names: readonly string[]): string[] {
  const counts = new Map<string, number>();
  const places = names.map((name) => counts.set(name, (counts.get(name) ?? 0) + 1).get(name));
  return names.map((name, n) => (counts.get(name) === 1 ? name : `${name} #${places[n]}`.trim()));
}

export function isNumeric({ numbers, filled }: Column): boolean {
  return 2 * numbers > filled;
}

export function holdsUnits(column: Column): boolean {
  return UNIT.test(column.words) && !isNumeric(column);
}

/** Whether a column of text tells apart the rows that share their `keys`, as registers or zones at one time do. */
export function dividesRows(table: Table, { index, texts }: Column, keys: readonly number[]): boolean {
  const countBy = (columns: readonly number[]): number =>
    new Set(table.rows.map((row) => columns.map((column) => table.cell(row, column)).join())).size;
  // The repeated hour in autumn gives a few rows the same time too.
  return texts.size > 1 && countBy([...keys, index]) > 1.2 * countBy(keys);
}

/** Of columns that say something of another, as its unit does: the next to its right, or else the last. */
export function companionOf(column: number, companions: readonly number[]): number | undefined {
  return companions.find((other) => other > column) ?? companions.at(-1);
}

/** The items that a user means by a name: those of just that name, else of the same words, else that start or end so. */
export function named<Item extends { readonly name: string }>(items: readonly Item[], name: string): Item[] {
  const words = wordsOf(name);
  const tests = [
    (own: string): boolean => own === name,
    (own: string): boolean => words !== '' && wordsOf(own) === words,
    (own: string): boolean => words !== '' && wordsOf(own.replace(/ #\d+$/, '')) === words,
    (own: string): boolean => wordsOf(own).startsWith(`${words} `) || wordsOf(own).endsWith(` ${words}`),
  ];
  return tests.map((test) => items.filter((item) => test(item.name))).find(({ length }) => length > 0) ?? [];
}

export function timeColumnsOf(table: Table, columns: readonly Column[], chosen?: number): TimeColumns {
  const isTime = (cell: string): boolean => isClock(cell) || parseStamp(cell) !== undefined;
  const all = columns.filter((column) => {
    if (column.index === table.timeColumn || column.index === chosen) return true;
    // A number may be a Unix time, but only its name makes it one.
    if (isNumeric(column)) return TIME.test(column.words) && isTime(column.first);
    return 2 * [...column.texts].filter(isTime).length > column.texts.size;
  });
  const dates = all.filter(({ first }) => !isClock(first)).sort((a, b) => b.filled - a.filled);
  const time = chosen ?? dates.find(({ words }) => START.test(words))?.index ?? Math.max(table.timeColumn, 0);
  const clock = all.find((column) => column.index === time + 1 && !dates.includes(column));
  const words = `${columns[time].words} ${clock?.words ?? ''}`;
  const edge = START.test(words) ? 'start' : END.test(words) ? 'end' : undefined;
  // Of a date and a time of day the last is taken, and of two tables side by side the fuller.
  const end = all
    .filter((column) => edge !== 'end' && column.index !== time && END.test(column.words))
    .sort((a, b) => a.filled - b.filled)
    .at(-1);
  const hours = numberedHoursOf(table, time)?.column ?? [];
  return { all: all.map(({ index }) => index).concat(hours), time, edge, end: end?.index };
}
