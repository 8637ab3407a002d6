import { quote, UserError } from '../shared/errors.ts';
import { Table } from '../shared/files/csv/table.ts';
import { readTextFile } from '../shared/files/text-file.ts';
import { plural, roundTo } from '../shared/numbers.ts';
import { MS_PER_MINUTE, type TimeSteps } from '../shared/time/steps.ts';
import type { TimeZone } from '../shared/time/time-zone.ts';
import { duration, listed, listedWithReasons } from '../shared/wording.ts';
import { type Channel, type ChannelLabel, checkSpan } from './channel.ts';
import { SIGNS } from './columns/signs.ts';
import type { Source } from './formats/source.ts';
import { Findings, type ImportOptions, type Job, MAX_COLUMNS, MAX_KW, MAX_MEGABYTES, type Role } from './job.ts';
import { DayRows, hasDayRows } from './layouts/day-rows.ts';
import { nem12DelimiterOf, readNem12 } from './layouts/nem12.ts';
import { OrdinaryTable } from './layouts/ordinary-table.ts';
import type { Reading } from './layouts/reading.ts';
import { meteredOf, type NetSeries, netOf, termsOf } from './net.ts';

const MAX_ROWS = 3_000_000;
/** Homes times steps. */
const MAX_VALUES = 50e6;
const MAX_WARNINGS = 40;
const USUAL_MEAN_KW = { least: 0.005, most: 20 };

export interface ImportedHome extends NetSeries {
  readonly id: string;
  readonly importKwh: number;
  readonly exportKwh: number;
}

/** A column, channel or sensor that was used, summed over the homes. */
export interface Quantity extends ChannelLabel {
  intervalMinutes: number[];
  positiveKwh: number;
  negativeKwh: number;
}

export interface MeterFile {
  readonly layout: string;
  readonly times: string;
  readonly zone: TimeZone;
  readonly timeSteps: TimeSteps;
  readonly quantities: readonly Quantity[];
  readonly unused: readonly { name: string; reason: string }[];
  /** How net consumption was formed, such as "import - export". */
  readonly formula: string;
  readonly homes: readonly ImportedHome[];
  /** The steps in which some home has a value, in order. */
  readonly steps: readonly number[];
  readonly gaps: Gaps;
  readonly warnings: readonly string[];
}

/** Stretches with no value between a home's first and last, summed over the homes. */
export interface Gaps {
  count: number;
  steps: number;
  longestSteps: number;
  longestFromStep: number;
}

/**
 * Reads a meter's export, in whichever layout it has, as each home's mean net kW in each step. Anything but plain text
 * needs its `source`, from `sourceOf`.
 */
export function readMeterFile(
  file: string,
  timeSteps: TimeSteps,
  options: ImportOptions = {},
  source: Source = { text: readTextFile(file, MAX_MEGABYTES) },
): MeterFile {
  const findings = new Findings();
  for (const warning of source.warnings ?? []) findings.warn(warning);
  const job: Job = { file, timeSteps, options, findings };
  const reading = readingOf(source.text, job);
  const { layout, times, zone } = reading;
  const timeOf = (step: number): string => stepTime({ timeSteps, zone }, step);
  const quantities = new Map<string, Quantity>();
  const roles = new Set<Role>();
  const homes: ImportedHome[] = [];
  let values = 0;
  for (const id of chosenHomes(reading, job)) {
    const channels = channelsOf(reading, id);
    if (!channels) {
      findings.warn(`${quote(id)} is a gas meter, and is left out`);
      continue;
    }
    const terms = termsOf(channels, job);
    const net = terms.length > 0 ? netOf(terms, job) : undefined;
    if (!net?.netKw.length) {
      findings.count(
        'no values',
        1,
        (total) => `${plural(total, 'home')} left out for too few readings to fill a step, such as ${quote(id)}`,
      );
      continue;
    }
    values += net.netKw.length;
    if (values > MAX_VALUES) throw tooMany(file);
    checkSize(id, net, job, timeOf);
    if (
      !terms.some(({ label }) => label.role === 'import' || label.role === 'load') &&
      meteredOf(channels).every((channel) => !channel.backwardKwh)
    ) {
      findings.count(
        'export only',
        1,
        (total) => `${plural(total, 'home')} with export but no consumption, such as ${quote(id)}`,
      );
    }
    for (const { label } of terms) roles.add(label.role);
    for (const channel of channels) addTo(quantities, channel, reading.homes.size > 1 && channel.label.name === id);
    const totalOf = (sign: number): number =>
      meteredOf(channels).reduce((sum, c) => sum + (SIGNS[c.label.role] === sign ? c.forwardKwh : c.backwardKwh), 0);
    homes.push({ id, ...net, importKwh: totalOf(1), exportKwh: totalOf(-1) });
  }
  if (homes.length === 0) {
    const others = findings.ignored.size > 0 ? `; not used: ${listedWithReasons(unusedOf(findings, quantities))}` : '';
    throw new UserError(
      `${file}: it has no readings of consumption that cover half a step of ${timeSteps.minutes} minutes${others}`,
    );
  }

  const steps = stepsOf(homes, job);
  const gaps = gapsIn(homes);
  if (gaps.count > 0) {
    findings.warn(
      `${plural(gaps.count, 'gap')} of ${plural(gaps.steps, 'step')} in all; the longest is ` +
        `${duration(gaps.longestSteps * timeSteps.lengthMs)} from ${timeOf(gaps.longestFromStep)}. ` +
        'A scenario cannot run across a gap; --max-gap-minutes fills short ones',
    );
  }
  const formula = [...roles]
    .sort((a, b) => SIGNS[b] - SIGNS[a])
    .map((role) => `${SIGNS[role] > 0 ? '+' : '-'} ${role}`)
    .join(' ')
    .replace(/^\+ /, '');
  const { warnings } = findings;
  if (warnings.length > MAX_WARNINGS) {
    warnings.splice(MAX_WARNINGS - 1, warnings.length - MAX_WARNINGS, `and ${warnings.length - MAX_WARNINGS} more`);
  }
  return {
    layout: source.format ? `${layout}, from ${source.format}` : layout,
    times,
    zone,
    timeSteps,
    quantities: [...quantities.values()],
    unused: unusedOf(findings, quantities),
    formula,
    homes,
    steps,
    gaps,
    warnings,
  };
}

export function stepTime({ timeSteps, zone }: Pick<MeterFile, 'timeSteps' | 'zone'>, step: number): string {
  return zone.format(timeSteps.startMs(step));
}

function readingOf(text: string, job: Job): Reading {
  const { file, options } = job;
  const delimiter = nem12DelimiterOf(text);
  if (delimiter) return readNem12(text, delimiter, job);
  if (/^\s*(?:<|[[{]\s*["[{])/.test(text))
    throw new UserError(`${file}: it is HTML, JSON, or XML with no Green Button readings; export it as CSV`);
  const decimalAdvice = 'give --decimal point or --decimal comma';
  const table = new Table(text, file, {
    decimalMark: options.decimal,
    decimalAdvice,
    maxColumns: MAX_COLUMNS,
    hasBlocks: true,
  });
  if (table.rows.length === 0) throw table.error(table.headerLine, 'there are no rows below the header');
  if (table.rows.length > MAX_ROWS) {
    throw new UserError(`${file}: it has more than the limit of ${MAX_ROWS} rows`);
  }
  if (table.timeColumn < 0 && options.timeColumn === undefined) {
    const { line, text: row } = table.rows[0];
    throw table.error(line, `no column holds dates in a form such as 2026-01-15 06:00; the row is ${quote(row)}`);
  }
  return hasDayRows(table) ? new DayRows(table, job) : new OrdinaryTable(table, job);
}

function channelsOf({ homes }: Reading, id: string): Channel[] | undefined {
  try {
    return homes.get(id)?.();
  } catch (error) {
    if (error instanceof UserError && homes.size > 1) error.message += ` (home ${quote(id)})`;
    throw error;
  }
}

/** A name that one home has no use for may be used in another. */
function unusedOf({ ignored }: Findings, quantities: ReadonlyMap<string, Quantity>): MeterFile['unused'] {
  const used = new Set([...quantities.values()].map(({ name }) => name));
  return [...ignored].flatMap(([name, reason]) => (used.has(name) ? [] : { name, reason }));
}

function chosenHomes({ homes }: Reading, { file, options }: Job): Set<string> {
  const ids = options.home?.map((name) => {
    const id = [name, `home-${name}`].find((id) => homes.has(id));
    if (id) return id;
    throw new UserError(`${file}: --home: it has no ${quote(name)}, only ${listed(homes.keys())}`);
  });
  return new Set(ids ?? homes.keys());
}

function checkSize(id: string, { firstStep, netKw }: NetSeries, job: Job, timeOf: (step: number) => string): void {
  let [sum, count] = [0, 0];
  netKw.forEach((kw, n) => {
    if (Number.isNaN(kw)) return;
    sum += Math.abs(kw);
    count++;
    if (Math.abs(kw) <= MAX_KW) return;
    throw new UserError(
      `${job.file}: ${quote(id)} comes to ${roundTo(kw, 0)} kW at ${timeOf(firstStep + n)}, beyond the limit of ±${MAX_KW}; ` +
        'check that reading, or give --unit if it is in W or Wh, or --counter if it is a running total',
    );
  });
  const meanKw = sum / count;
  if (meanKw === 0 || (meanKw >= USUAL_MEAN_KW.least && meanKw <= USUAL_MEAN_KW.most)) return;
  job.findings.count(
    'size',
    1,
    () => `${quote(id)} averages ${meanKw.toPrecision(3)} kW, which is unusual for a home; check the unit`,
  );
}

function addTo(quantities: Map<string, Quantity>, channel: Channel, isHomeColumn: boolean): void {
  const label = isHomeColumn ? { ...channel.label, name: 'each home' } : channel.label;
  const key = JSON.stringify(label);
  const sum = quantities.get(key) ?? { ...label, intervalMinutes: [], positiveKwh: 0, negativeKwh: 0 };
  const minutes = [...channel.intervalsMs].map((ms) => ms / MS_PER_MINUTE);
  sum.intervalMinutes = [...new Set([...sum.intervalMinutes, ...minutes])];
  sum.positiveKwh += channel.forwardKwh;
  sum.negativeKwh += channel.backwardKwh;
  quantities.set(key, sum);
}

function stepsOf(homes: readonly ImportedHome[], { file, timeSteps }: Job): number[] {
  const first = homes.reduce((least, home) => Math.min(least, home.firstStep), Infinity);
  const end = homes.reduce((most, home) => Math.max(most, home.firstStep + home.netKw.length), 0);
  checkSpan(file, timeSteps.startMs(first), timeSteps.startMs(end));
  const isKnown = new Uint8Array(end - first);
  for (const { firstStep, netKw } of homes) {
    for (let n = 0; n < netKw.length; n++) if (!Number.isNaN(netKw[n])) isKnown[firstStep - first + n] = 1;
  }
  const steps = [...isKnown.keys()].filter((n) => isKnown[n]).map((n) => first + n);
  if (steps.length * homes.length > MAX_VALUES) throw tooMany(file);
  return steps;
}

function tooMany(file: string): UserError {
  return new UserError(
    `${file}: homes times steps come to more than the limit of ${MAX_VALUES}; pick homes with --home`,
  );
}

function gapsIn(homes: readonly ImportedHome[]): Gaps {
  const gaps = { count: 0, steps: 0, longestSteps: 0, longestFromStep: 0 };
  for (const { firstStep, netKw } of homes) {
    for (let run = 0, n = 0; n < netKw.length; n++) {
      run = Number.isNaN(netKw[n]) ? run + 1 : 0;
      if (run === 0) continue;
      gaps.steps++;
      if (run === 1) gaps.count++;
      if (run > gaps.longestSteps) [gaps.longestSteps, gaps.longestFromStep] = [run, firstStep + n + 1 - run];
    }
  }
  return gaps;
}
