export type DecimalMark = '.' | ',';

const PLAIN = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const NO_VALUE = /^(?:[-–—?]*|nan|#?n[/.]?[ave]\.?|null|none|nil|undefined|unknown|unavailable|missing)$/i;
/** 1.234 is a little over one in London, and over a thousand in Berlin. */
const EITHER_WAY = /^[+−–-]?[1-9]\d{0,2}[.,]\d{3}$/;
const GROUPED: Record<DecimalMark, RegExp> = {
  '.': /^[+-]?[1-9]\d{0,2}(?:[,\s'’]\d{3})+(?:\.\d*)?$/,
  ',': /^[+-]?[1-9]\d{0,2}(?:[.\s'’]\d{3})+(?:,\d*)?$/,
};
const MAX_LENGTH = 64;

export function isNoValue(cell: string): boolean {
  return NO_VALUE.test(cell);
}

export function readsEitherWay(cell: string): boolean {
  return EITHER_WAY.test(cell);
}

/**
 * NaN for a cell that says it has no value, and undefined for one that is no number. `mark` decides only cases like
 * 1.234.
 */
export function parseNumber(cell: string, mark: DecimalMark = '.'): number | undefined {
  if (cell.length > MAX_LENGTH) return undefined;
  const short = mark === '.' ? shortDecimalOf(cell) : undefined;
  if (short !== undefined) return short;
  if (mark === '.' && PLAIN.test(cell)) return finite(Number(cell));
  if (isNoValue(cell)) return Number.NaN;
  const text = withPlainSign(cell);
  if (readsEitherWay(text)) return withMark(text, mark);
  return withMark(text, '.') ?? withMark(text, ',');
}

/** The decimal mark that a cell proves, if it can be read in one way only. */
export function markShownBy(cell: string): DecimalMark | undefined {
  if (cell.length > MAX_LENGTH) return undefined;
  const text = withPlainSign(cell);
  const [point, comma] = [withMark(text, '.'), withMark(text, ',')];
  if ((point === undefined) === (comma === undefined)) return undefined;
  return point === undefined ? ',' : '.';
}

/** A fast path for cells like -0.123, which nearly all are. It rounds as `Number` does. */
function shortDecimalOf(cell: string): number | undefined {
  if (cell.length > 15) return undefined;
  const isNegative = cell[0] === '-';
  let digits = 0;
  let count = 0;
  let scale = 0;
  for (let at = isNegative ? 1 : 0; at < cell.length; at++) {
    const digit = cell.charCodeAt(at) - 48;
    if (digit >= 0 && digit <= 9) {
      digits = digits * 10 + digit;
      scale *= 10;
      count++;
    } else if (cell[at] === '.' && scale === 0) scale = 1;
    else return undefined;
  }
  return count > 0 ? (isNegative ? -digits : digits) / (scale || 1) : undefined;
}

function withPlainSign(cell: string): string {
  return cell
    .replace(/^'/, '')
    .replace(/^[−–]/, '-')
    .replace(/^\((.+)\)$|^([\d.,]+)-$/, '-$1$2');
}

function withMark(text: string, mark: DecimalMark): number | undefined {
  const digits = GROUPED[mark].test(text) ? text.replace(mark === '.' ? /[,\s'’]/g : /[.\s'’]/g, '') : text;
  if (mark === ',' && digits.includes('.')) return undefined;
  const plain = digits.replace(mark, '.');
  return PLAIN.test(plain) ? finite(Number(plain)) : undefined;
}

function finite(value: number): number | undefined {
  return Number.isFinite(value) ? value : undefined;
}
