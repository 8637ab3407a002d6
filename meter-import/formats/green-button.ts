import { UserError } from '../../shared/errors.ts';
import { lineOf } from '../../shared/files/csv/cells.ts';
import { MS_PER_DAY } from '../../shared/time/steps.ts';
import { groupBy } from '../job.ts';
import { visitXml } from './xml.ts';

// Green Button (NAESB ESPI) is an Atom feed. Its entries link a UsagePoint, which is a meter, to MeterReadings, and each
// of those to a ReadingType and to IntervalBlocks of readings.

const DIRECTIONS = new Map(Object.entries({ 1: 'import', 4: 'net', 19: 'export' }));
const UNITS = new Map(Object.entries({ 38: 'W', 72: 'Wh' }));
/** Values of accumulationBehaviour for a register's running total. */
const RUNNING = ['1', '3', '9'];
const GAS = { service: '1', commodities: ['7', '8'], units: ['119', '169'] };
const RESOURCES = ['UsagePoint', 'MeterReading', 'ReadingType', 'IntervalBlock', 'LocalTimeParameters'];
/** Summer time from the second Sunday in March, which no place at UTC keeps. */
const AMERICAN_RULE = '360E2000';
const MAX_DESCRIPTIONS = 2000;

interface Entry {
  kind?: string;
  readonly links: { rel?: string; href: string }[];
  /** The text of the resource's own elements. */
  readonly fields: Map<string, string>;
  readonly readings: { start?: string; duration?: string; value?: string }[];
}

interface Stream {
  readonly home: string;
  readonly name: string;
  readonly unit: string;
  readonly exponent: number;
  readonly seconds: number;
  readonly readings: Entry['readings'];
  /** Its seconds since 1970 are counted on the home's clock, and not in UTC. */
  readonly isLocal: boolean;
}

export function isGreenButton(text: string): boolean {
  return /^\s*</.test(text) && text.includes('IntervalReading');
}

/** The readings in one or more feeds as a table with a row for each. */
export function greenButtonTable(feeds: readonly string[], name: string): { text: string; warnings: string[] } {
  const all = feeds.flatMap((xml) => streamsOf(entriesOf(xml, name), name));
  const homes = new Set(all.filter(({ unit }) => unit !== '').map(({ home }) => home));
  const rows = [...groupBy(all, ({ home }) => (homes.size > 1 ? home : ''))].flatMap(([home, streams]) => {
    const fine = new Set(streams.filter(({ seconds }) => seconds <= 3600).map((stream) => stream.name));
    const hasNetAlone = fine.has('net') && !fine.has('import');
    return streams.flatMap(({ name: own, unit, exponent, seconds, readings, isLocal }) => {
      // Totals of days and bills, and the export beside a net reading, would count the same energy twice.
      const isCopy = unit !== '' && ((fine.size > 0 && seconds > 3600) || (own === 'export' && hasNetAlone));
      const series = isCopy ? `${own}, totals` : own;
      return readings.map(({ start, duration = seconds, value }) => {
        const [from, until] = [0, Number(duration)].map((after) =>
          new Date((Number(start) + after) * 1000).toJSON()?.replace('Z', isLocal ? '' : 'Z'),
        );
        if (!from) throw new UserError(`${name}: an IntervalReading has no start in seconds since 1970`);
        const amount = value && Number.isFinite(Number(value)) ? Number(`${value}e${exponent}`) : value;
        return lineOf([home, from, until, series, amount, (!isCopy && unit) || 'other']);
      });
    });
  });
  if (rows.length === 0) throw new UserError(`${name}: it has no IntervalReading`);
  const warnings = all.some(({ isLocal }) => isLocal)
    ? [
        'its times are read as local, since it has American summer time but no offset; if they are UTC, give --timezone UTC',
      ]
    : [];
  return { text: ['home,start,end,series,value,unit', rows.join('\n')].join('\n'), warnings };
}

function entriesOf(xml: string, name: string): Entry[] {
  const entries: Entry[] = [];
  let entry: Entry = { links: [], fields: new Map(), readings: [] };
  const next = (): void => {
    if (entry.kind) entries.push(entry);
    entry = { links: [], fields: new Map(), readings: [] };
  };
  visitXml(xml, name, {
    open(path: readonly string[], attributesOf: () => Record<string, string>): void {
      const tag = path[path.length - 1];
      if (tag === 'entry' || (RESOURCES.includes(tag) && entry.kind && entry.kind !== tag)) next();
      if (RESOURCES.includes(tag)) entry.kind = tag;
      if (tag === 'IntervalReading') entry.readings.push({});
      if (tag !== 'link') return;
      const { rel, href = '' } = attributesOf();
      entry.links.push({ rel, href: href.replace(/\/$/, '') });
    },
    close(path: readonly string[], text: string): void {
      const [outer, tag] = path.slice(-2);
      const reading = path.includes('IntervalReading') ? entry.readings.at(-1) : undefined;
      if (reading && (tag === 'start' || tag === 'duration' || tag === 'value')) reading[tag] = text;
      else if (['ReadingType', 'ServiceCategory', 'LocalTimeParameters'].includes(outer)) entry.fields.set(tag, text);
    },
  });
  next();
  return entries;
}

function streamsOf(entries: readonly Entry[], name: string): Stream[] {
  const [points = [], meterReadings = [], types = [], blocks = [], clocks = []] = RESOURCES.map((kind) =>
    entries.filter((entry) => entry.kind === kind),
  );
  if (entries.length - blocks.length > MAX_DESCRIPTIONS) {
    throw new UserError(`${name}: it has more than the limit of ${MAX_DESCRIPTIONS} meters and kinds of reading`);
  }
  const hrefsOf = (entry: Entry | undefined, ...rels: string[]): string[] =>
    entry?.links.flatMap(({ rel = '', href }) => (rels.includes(rel) && href ? href : [])) ?? [];
  const indexOf = (owners: readonly Entry[], ...rels: string[]): Map<string, Entry> =>
    new Map(owners.flatMap((owner) => hrefsOf(owner, ...rels).map((href) => [href, owner])));
  const [pointAt, meterReadingAt, typeAt] = [
    indexOf(points, 'self', 'related'),
    indexOf(meterReadings, 'self', 'related'),
    indexOf(types, 'self'),
  ];
  /** The entry that links to this one, or under whose address it lies. */
  const ownerOf = (entry: Entry | undefined, ownerAt: Map<string, Entry>): Entry | undefined =>
    hrefsOf(entry, 'self', 'up')
      .flatMap((href) =>
        href.split('/', 30).map((_, n, parts) => ownerAt.get(parts.slice(0, parts.length - n).join('/'))),
      )
      .find(Boolean);
  const onlyOf = (list: readonly Entry[]): Entry | undefined => (list.length === 1 ? list[0] : undefined);
  const isLocal =
    clocks.some(({ fields }) => fields.get('tzOffset') === '0' && fields.get('dstStartRule') === AMERICAN_RULE) &&
    blocks.every(({ readings: [first] }) => !first || (Number(first.start) * 1000) % MS_PER_DAY === 0);

  return blocks.flatMap((block): Stream | [] => {
    if (block.readings.length === 0) return [];
    const meterReading = ownerOf(block, meterReadingAt) ?? onlyOf(meterReadings);
    const linked = [block, meterReading].flatMap((entry) => hrefsOf(entry, 'related')).map((href) => typeAt.get(href));
    const fields = (linked.find(Boolean) ?? onlyOf(types))?.fields;
    if (!fields)
      throw new UserError(`${name}: an IntervalBlock links to no ReadingType, so its unit and direction are unknown`);
    const point = ownerOf(meterReading, pointAt) ?? ownerOf(block, pointAt) ?? onlyOf(points);
    const [uom, commodity, flow] = ['uom', 'commodity', 'flowDirection'].map((key) => fields.get(key) ?? '');
    const isGas =
      point?.fields.get('kind') === GAS.service || GAS.commodities.includes(commodity) || GAS.units.includes(uom);
    const direction = DIRECTIONS.get(Number(flow) ? flow : '1');
    const unit = (!isGas && direction && UNITS.get(uom)) || '';
    const measure =
      unit === 'W' ? ' power' : RUNNING.includes(fields.get('accumulationBehaviour') ?? '') ? ' counter' : '';
    return {
      home: hrefsOf(point, 'self')[0]?.split('/').at(-1) ?? '',
      name: isGas ? 'gas' : unit ? `${direction}${measure}` : `uom ${uom}, flowDirection ${flow}`,
      unit,
      exponent: Number(fields.get('powerOfTenMultiplier') ?? 0),
      seconds: Number(block.readings[0].duration ?? fields.get('intervalLength')),
      readings: block.readings,
      isLocal,
    };
  });
}
