import { quote, UserError } from '../../errors.ts';
import { INSTANT_EXAMPLE } from '../../time/instant.ts';
import { readTextFile } from '../text-file.ts';
import { splitCells, unguard } from './cells.ts';
import { isWiderThan, layoutOf } from './layout.ts';
import { type DecimalMark, isNoValue, markShownBy, parseNumber, readsEitherWay } from './numbers.ts';

const LINES_SEARCHED = 100;
const MAX_LINES = 5_000_000;
const MAX_LINE_LENGTH = 2_000_000;
const MAX_COLUMNS = 1000;
const MAX_NAME_LENGTH = 1000;
const MAX_FOOTER_LINES = 10;
const MAX_LINES_IN_CELL = 5;
const ROWS_SEARCHED_FOR_MARK = 20_000;
const BLANK = /^[\s,;|"]*$/;

export interface Row {
  /** Counted from 1. */
  readonly line: number;
  readonly text: string;
}

export interface TableOptions {
  /** For numbers such as 1.234, where no other number in the table shows what is meant. */
  readonly decimalMark?: DecimalMark;
  /** How the user can state the decimal mark, as the end of a message. */
  readonly decimalAdvice?: string;
  /** No value reaches a thousand, so 1.234 and 1,234 are both a little over one. */
  readonly smallNumbers?: boolean;
  /** For a table that may have a column for each home. */
  readonly maxColumns?: number;
}

/** Delimited text as people save it: any usual delimiter, with titles, comments, empty rows and totals left out. */
export class Table {
  readonly delimiter: string;
  /** The names of the columns. A row of units beneath them is added in brackets. */
  readonly header: readonly string[];
  readonly headerLine: number;
  /** The first column that holds dates; -1 if none does. */
  readonly timeColumn: number;
  /** In the file's order, and not yet split into cells. */
  readonly rows: readonly Row[];
  private readonly marks = new Map<number, DecimalMark | undefined>();

  static fromFile(file: string, maxMegabytes: number, options?: TableOptions): Table {
    return new Table(readTextFile(file, maxMegabytes), file, options);
  }

  /** `name` stands for the text in messages. For bytes, as from an upload, see `decodeText`. */
  constructor(
    text: string,
    readonly name: string,
    private readonly options: TableOptions = {},
  ) {
    const lines = rowsOf(text, name);
    const top = lines.slice(0, LINES_SEARCHED);
    const { maxColumns = MAX_COLUMNS } = options;
    const wide = top.find((row) => isWiderThan(row.text, maxColumns));
    if (wide) throw this.error(wide.line, `it has more than the limit of ${maxColumns} columns`);
    const layout = layoutOf(top.map((row) => row.text));
    if (layout.header < 0) {
      const found = lines.length === 0 ? 'it is empty; ' : '';
      throw new UserError(
        `${name}: ${found}expected a header that names the columns, then rows such as "${INSTANT_EXAMPLE},0.42"`,
      );
    }
    const header = lines[layout.header];
    this.delimiter = layout.delimiter;
    this.timeColumn = layout.timeColumn;
    this.headerLine = header.line;
    const names = this.split(header).map(unguard);
    if (names.some(({ length }) => length > MAX_NAME_LENGTH)) {
      throw this.error(header.line, `a column's name is longer than the limit of ${MAX_NAME_LENGTH} characters`);
    }
    const units = layout.hasUnitRow ? this.split(lines[layout.header + 1]) : [];
    this.header = names
      .map((cell, column) =>
        !isNoValue(units[column] ?? '') && column !== layout.timeColumn
          ? `${cell} [${units[column].replace(/[[\]()]/g, '')}]`.trim()
          : cell,
      )
      .slice(0, names.findLastIndex(Boolean) + 1);

    // Files that were joined repeat their title and header.
    const heading = new Set(lines.slice(0, layout.header + (layout.hasUnitRow ? 2 : 1)).map((row) => row.text));
    const lengths = new Set([...heading].map((line) => line.length));
    const rows = lines.filter((row) => !(lengths.has(row.text.length) && heading.has(row.text)));
    const isFooter = (row: Row): boolean => {
      const cells = splitCells(row.text, this.delimiter);
      if (!cells) return false;
      const time = cells[this.timeColumn] ?? '';
      if (/^(?:grand |sub)?(?:tota|sum|som|gesamt|average|mean|mittel|min|max)/i.test(time || cells[0])) return true;
      return !/^\d/.test(time) && cells.filter(Boolean).length <= 1;
    };
    for (let n = 0; n < MAX_FOOTER_LINES && this.timeColumn >= 0 && rows.length > 1; n++) {
      if (isFooter(rows[rows.length - 1])) rows.pop();
    }
    this.rows = rows;
  }

  /** The first column whose name matches; -1 if none does. */
  findColumn(pattern: RegExp): number {
    return this.header.findIndex((name) => pattern.test(name));
  }

  /** A row's cells. Values beyond the header's last column are refused. */
  cells(row: Row): string[] {
    const cells = this.split(row);
    if (cells.length > this.header.length && cells.slice(this.header.length).some(Boolean)) {
      const hint = this.delimiter === ',' ? '; a decimal comma needs quotes, or semicolons between columns' : '';
      throw this.error(row.line, `${cells.length} columns, but the header has ${this.header.length}${hint}`);
    }
    return cells;
  }

  /** One cell, without splitting those to its right. */
  cell(row: Row, column: number): string {
    return this.split(row, column + 1)[column] ?? '';
  }

  /** A cell that holds a name. */
  text(row: Row, column: number): string {
    return unguard(this.cell(row, column));
  }

  /** NaN where the cell is empty or says that it has no value. Pass `cell` if the row is already split. */
  number(row: Row, column: number, cell: string = this.cell(row, column)): number {
    const value = parseNumber(
      cell,
      cell[cell.length - 4] < '0' && readsEitherWay(cell) ? this.markFor(row, column, cell) : '.',
    );
    if (value === undefined) throw this.cellError(row, column, `${quote(cell)} is not a number`);
    return value;
  }

  error(line: number, cause: string): UserError {
    return new UserError(`${this.name}:${line}: ${cause}`);
  }

  cellError(row: Row, column: number, cause: string): UserError {
    return this.error(row.line, `column ${quote(this.header[column] ?? String(column + 1))}: ${cause}`);
  }

  private split(row: Row, limit?: number): string[] {
    const cells = splitCells(row.text, this.delimiter, limit);
    if (!cells) throw this.error(row.line, 'a quote is opened and not closed');
    return cells;
  }

  private markFor(row: Row, column: number, cell: string): DecimalMark {
    const written = cell.includes(',') ? ',' : '.';
    const {
      smallNumbers,
      decimalMark,
      decimalAdvice = 'write the numbers with no mark between thousands',
    } = this.options;
    if (smallNumbers) return written;
    const mark = decimalMark ?? this.markShownIn(column) ?? this.markShownIn(-1);
    if (mark) return mark;
    if (this.delimiter === (written === '.' ? ',' : ';')) return written;
    const readings = `${cell.replace(',', '.')} or ${cell.replace(/[.,]/, '')}`;
    throw this.cellError(row, column, `${quote(cell)} may mean ${readings}; ${decimalAdvice}`);
  }

  /** Column -1 is the whole table. */
  private markShownIn(column: number): DecimalMark | undefined {
    if (!this.marks.has(column)) {
      let mark: DecimalMark | undefined;
      const stride = Math.ceil(this.rows.length / ROWS_SEARCHED_FOR_MARK);
      for (let index = 0; index < this.rows.length && !mark; index += stride) {
        const cells = column < 0 ? this.split(this.rows[index]) : [this.cell(this.rows[index], column)];
        mark = cells.map(markShownBy).find(Boolean);
      }
      this.marks.set(column, mark);
    }
    return this.marks.get(column);
  }
}

/** The lines that hold something. A quoted cell in the heading may run over a few of them. */
export function rowsOf(text: string, name: string): Row[] {
  const lines = (text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text).split('\n', MAX_LINES + 1);
  if (lines.length > MAX_LINES) throw new UserError(`${name}: it has more than the limit of ${MAX_LINES} lines`);
  const isOpen = (line: string): boolean => line.includes('"') && line.split('"').length % 2 === 0;
  const rows: Row[] = [];
  for (let index = 0; index < lines.length; index++) {
    const line = index + 1;
    if (lines[index].length > MAX_LINE_LENGTH) {
      throw new UserError(`${name}:${line}: the line is longer than the limit of ${MAX_LINE_LENGTH} characters`);
    }
    // Each of several joined files may bring its byte-order mark.
    let text = lines[index].startsWith('\ufeff') ? lines[index].slice(1) : lines[index];
    if (BLANK.test(text) || /^#(?![,;\t]|\s?(?:time|date)\w*[,;\t])/i.test(text)) continue;
    if ((rows.length < LINES_SEARCHED || !text.endsWith('"')) && /(?:^|[,;\t|])"[^"]*$/.test(text) && isOpen(text)) {
      const more = lines.slice(line, line + MAX_LINES_IN_CELL).findIndex(isOpen) + 1;
      text = [text, ...lines.slice(line, line + more)].join('\n');
      index += more;
    }
    rows.push({ line, text });
  }
  return rows;
}
