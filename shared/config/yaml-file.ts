import { Composer, CST, type Document, isMap, isNode, isScalar, Lexer, LineCounter, Parser, visit } from 'yaml';
import type { core, ZodType } from 'zod';
import { causeOf, quote, UserError } from '../errors.ts';
import { MAX_DEPTH, TOO_DEEP } from '../files/nesting.ts';
import { readTextFile } from '../files/text-file.ts';

const MAX_MEGABYTES = 4;
/** More than a file of that size has room for, if they hold anything. */
const MAX_BRACKETS = 500_000;
const MAX_PROBLEMS_SHOWN = 30;

type Path = readonly PropertyKey[];

interface Problem {
  readonly offset: number;
  readonly text: string;
}

/** Reads a YAML file and checks it. Every problem is reported at once, as file:line:column: key: cause. */
export function loadYamlFile<Value>(file: string, schema: ZodType<Value>): Value {
  const lines = new LineCounter();
  const source = withPlainIndents(readTextFile(file, MAX_MEGABYTES));
  const composer = new Composer({ merge: true, uniqueKeys: false, logLevel: 'error' });
  const [document, second] = composer.compose(tokensOf(file, source, lines), true, source.length);
  let problems: Problem[] = document.errors.map(({ pos, message }) => ({ offset: pos[0], text: message }));
  problems = problems.concat(repeatedKeysOf(document));
  if (second) problems.push({ offset: second.range[0], text: 'a second YAML document starts here; keep to one' });
  // A tab causes other errors, which would hide it.
  const tabs = document.errors.filter(({ code }) => code === 'TAB_AS_INDENT');
  if (tabs.length > 0) problems = tabs.map(({ pos }) => ({ offset: pos[0], text: 'indent with spaces, not tabs' }));
  if (problems.length === 0) {
    const result = schema.safeParse(contentsOf(file, document), { error: explain });
    if (result.success) return result.data;
    problems = result.error.issues.flatMap((issue) => locate(document, issue));
  }
  const shown = problems
    .sort((a, b) => a.offset - b.offset)
    .slice(0, MAX_PROBLEMS_SHOWN)
    .map(({ offset, text }) => `${placeOf(file, lines, offset)}: ${text}`);
  if (problems.length > shown.length) shown.push(`${file}: and ${problems.length - shown.length} more`);
  throw new UserError(shown.join('\n'));
}

function placeOf(file: string, lines: LineCounter, offset: number): string {
  const { line, col } = lines.linePos(offset);
  return `${file}:${line}:${col}`;
}

/** Drives the parser word by word, to stop at the first level too many, before any value is built. */
function* tokensOf(file: string, source: string, lines: LineCounter): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  const refusal = (offset: number, cause: string): UserError =>
    new UserError(`${placeOf(file, lines, offset)}: ${cause}`);
  let strays = 0;
  let brackets = 0;
  for (const lexeme of new Lexer().lex(source)) {
    if (/^[[\]{}]$/.test(lexeme) && ++brackets > MAX_BRACKETS) {
      throw refusal(parser.offset, `it has too many brackets; the limit is ${MAX_BRACKETS}`);
    }
    for (const token of parser.next(lexeme)) {
      yield token;
      // Each stray sign, such as a closing bracket, is an error of its own, and a file can hold millions.
      if (token.type === 'error' && ++strays === MAX_PROBLEMS_SHOWN) return;
    }
    const tooDeep = parser.stack.length > MAX_DEPTH && parser.stack.filter(CST.isCollection)[MAX_DEPTH];
    if (tooDeep) throw refusal(tooDeep.offset, TOO_DEEP);
  }
  yield* parser.end();
}

/** The library's own check compares every key with every other, which stalls on a large register dump. */
function repeatedKeysOf(document: Document): Problem[] {
  const problems: Problem[] = [];
  visit(document, {
    Map(_, { items }): void {
      const seen = new Set<unknown>();
      for (const key of items.map((item) => item.key).filter(isScalar)) {
        if (seen.has(key.value)) problems.push({ offset: key.range?.[0] ?? 0, text: 'Map keys must be unique' });
        seen.add(key.value);
      }
    },
  });
  return problems;
}

/** Text copied from a web page has no-break spaces, which YAML takes for letters, in its indents and after its keys. */
function withPlainIndents(text: string): string {
  return text.replace(/^[ \u00a0-]*(?:\w+:[ \u00a0]*)?/gm, (start) => start.replaceAll('\u00a0', ' '));
}

function contentsOf(file: string, document: Document): unknown {
  try {
    return withoutNulls(document.toJS({ maxAliasCount: 10_000 })) ?? {};
  } catch (error) {
    throw new UserError(`${file}: ${causeOf(error)}`);
  }
}

/**
 * A key with no value, as when its entries are commented out, counts as left out. The key itself is kept: between
 * braces, the typos `1,5` and `upperKw:1` also parse as keys with no value, and are caught only as unknown keys.
 */
function withoutNulls(value: unknown, depth = 1): unknown {
  if (typeof value !== 'object' || value === null) return value ?? undefined;
  if (depth > MAX_DEPTH) throw new Error(`with its aliases filled in, ${TOO_DEEP}`);
  if (Array.isArray(value)) return value.map((entry) => withoutNulls(entry, depth + 1));
  return Object.fromEntries(Object.entries(value).map(([key, entry]) => [key, withoutNulls(entry, depth + 1)]));
}

const TYPE_NAMES: Record<string, string> = {
  array: 'a list',
  boolean: 'true or false',
  int: 'a whole number',
  number: 'a number',
  object: 'a set of keys and values',
  string: 'text',
};

/** Turns a Zod issue into a message for the user. */
export function explain(issue: core.$ZodRawIssue): string | undefined {
  const found = describe(issue.input);
  switch (issue.code) {
    case 'invalid_type': {
      if (issue.input === undefined) return 'is missing';
      // The parser has rounded such a number, so its digits cannot be shown.
      if (issue.expected === 'string' && typeof issue.input === 'number' && issue.input > Number.MAX_SAFE_INTEGER) {
        return 'must be text; put so long a number in quotes';
      }
      const hint = /^-?\d+,\d+$/.test(String(issue.input)) ? '; write decimals with a point' : '';
      return `must be ${TYPE_NAMES[issue.expected] ?? issue.expected}, not ${found}${hint}`;
    }
    case 'too_small':
      if (issue.origin === 'array' || issue.origin === 'string') return 'must not be empty';
      return `must be ${issue.inclusive ? 'at least' : 'above'} ${issue.minimum}, not ${found}`;
    case 'too_big':
      if (issue.origin === 'array') return `may have at most ${issue.maximum} entries`;
      if (issue.origin === 'string') return `may have at most ${issue.maximum} characters`;
      return `must be ${issue.inclusive ? 'at most' : 'below'} ${issue.maximum}, not ${found}`;
    case 'invalid_value':
      return `must be ${issue.values.join(' or ')}, not ${found}`;
    case 'invalid_union':
      return Array.isArray(issue.options) ? `must be ${issue.options.filter(Boolean).join(' or ')}` : undefined;
    case 'unrecognized_keys':
      return `unknown key; the keys here are ${Object.keys(Object(issue.inst).shape ?? {}).join(', ')}`;
    default:
      return undefined;
  }
}

function describe(value: unknown): string {
  if (typeof value === 'string') return quote(value);
  if (typeof value === 'object') return Array.isArray(value) ? TYPE_NAMES.array : TYPE_NAMES.object;
  return value === undefined ? 'nothing' : String(value);
}

function locate(document: Document, issue: core.$ZodIssue): Problem[] {
  const paths = issue.code === 'unrecognized_keys' ? issue.keys.map((key) => [...issue.path, key]) : [issue.path];
  return paths.map((path) => ({
    offset: offsetOf(document, path),
    text: `${nameOf(path)}: ${typoHintFor(path) ?? issue.message}`,
  }));
}

function typoHintFor(path: Path): string | undefined {
  const key = path.at(-1);
  if (typeof key !== 'string') return undefined;
  if (/^\d+$/.test(key)) return 'a comma ends a value here; write decimals with a point, and no thousands separator';
  return /^\w+:\S/.test(key) ? 'put a space after the colon' : undefined;
}

/** Where the key stands or, if it is missing, the nearest key above it. */
function offsetOf(document: Document, path: Path): number {
  if (path.length === 0) return document.contents?.range?.[0] ?? 0;
  const parent = document.getIn(path.slice(0, -1), true);
  const node = isMap(parent)
    ? parent.items.find(({ key }) => isScalar(key) && String(key.value) === path.at(-1))?.key
    : document.getIn(path, true);
  return isNode(node) && node.range ? node.range[0] : offsetOf(document, path.slice(0, -1));
}

function nameOf(path: Path): string {
  const parts = path.map((part) => {
    if (typeof part === 'number') return `[${part}]`;
    return `.${/^\w{1,60}$/.test(String(part)) ? String(part) : quote(String(part))}`;
  });
  return parts.join('').replace(/^\./, '') || 'the file';
}
