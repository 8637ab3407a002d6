import { wordsOf } from '../../shared/files/csv/columns.ts';
import type { Role, Unit } from '../job.ts';

// What the names of columns, registers and sensors say, in English, German, Dutch, French, Spanish and Italian.

/** `grid` and `battery` do not say which way is positive; `plain` is energy or power of no stated kind. */
export type Meaning = Role | 'grid' | 'battery' | 'plain' | 'gas' | 'other';

const anyOf = (...parts: string[]): RegExp => new RegExp(parts.join('|'));

const OTHER = anyOf(
  'reacti|blind|\\bk?var?h?\\b|apparent|schein|inducti|capacit|factor|\\bvolt|spannung|stromstarke|\\bamp|freq|temp\\b|temperat',
  'cost|price|kosten|preis|prijs|compensation|revenue|\\b(eur|usd|gbp|aud|soc|co2|water|ev|car|id)\\b|percent|state of charge',
  'level|remaining|ladezustand|fullstand|\\bmax|(?<!\\d )\\bmin(imum)?\\b|forecast|prognose|\\bself|eigen|autocons|dire[ck]t|autark',
  // What is left after an energy community's share is a matter of billing.
  '\\brest(netz|uberschuss)',
  'wallbox|vehicle|charger|heat ?pump|warmepumpe|status|quality|duration|nummer\\b|\\b(number|count|cnt)\\b',
);
const GAS = /\b(aard|erd)?ga[sz]\b|\bgas(ver|meter|zahler)|\b(therms?|ccf)\b/;
const BATTERY = /batter|akku|\baccu\b|powerwall|speicher|storage|^(dis)?charg/;
const MEANINGS: readonly (readonly [Meaning, RegExp])[] = [
  ['grid', /import.*export|export.*import/],
  [
    'export',
    anyOf(
      'export|einspeis|eingespeist|feed ?(in|out)|inje[ck]|inyec|terug|return|(to|into) (the )?grid|ins netz|grid out|grid.* wh out',
      '\\bsold|\\bsell|received|surplus|uberschuss|vertid|excedent|immess|^as kwh|negative|\\b2 [78] \\d\\b',
    ),
  ],
  [
    'import',
    anyOf(
      'import|bezug|bezogen|afname|offtake|from (the )?grid|(vom|aus dem) netz|grid (in\\b|consum|us[ae])|netzverbrauch|grid.* wh in\\b',
      'purchas|bought|\\bbuy|deliver|levering|prelev|soutir|^ae kwh|positive|\\b1 [78] \\d\\b',
    ),
  ],
  ['grid', /\bnet(to)?\b(?! (prod|gen))/],
  ['pv', /\bpv|solar|solaire|[pf]h?otovolt|generat|produ[ckz]|erzeug|ertrag|yield|opwek|opbrengst|\btot wh out/],
  ['grid', /\bgrid|\bnetz|\bmains|reseau/],
  [
    'load',
    /consum|consomm|verbrauch|verbruik|forbru[gk]|\bload|usage|\bused?\b|demand|^(house|home|haus)( k?wh?| power| energy)?$/,
  ],
  [
    'plain',
    /energ|power|leistung|vermogen|puissance|poten[cz]|value|wert|volume|reading|stand\b|counter|^(total )?[km]?wh?$/,
  ],
];
/** Words for a tariff register or a phase, whose columns add up to one quantity. */
const PART = new RegExp(
  '\\b(tarif+|tarief|rate|phase|fase|channel|register) ?[0-9abc]\\b|\\b([tl]|(?:pv|mppt|string) ?)[1-4]\\b|\\b[abc]\\b|' +
    '\\b(hochtarif|niedertarif|day|night|dag|nacht|tag|jour|nuit|(off |on )?peak|offpeak|shoulder|high|low|hoog|laag|normaal|normal|dal|piek|[hn]t|h[pc]|general)\\b',
  'g',
);
const UNITS: Record<string, Unit> = { w: 'W', kw: 'kW', mw: 'MW', wh: 'Wh', kwh: 'kWh', mwh: 'MWh' };

export function meaningOf(name: string): Meaning | undefined {
  const words = wordsOf(name);
  if (GAS.test(words) && !/cost|price|kosten|ele[ck]tri|strom|stroom/.test(words)) return 'gas';
  if (OTHER.test(words) || /[%€$£]/.test(name) || (!unitOf(name) && /[[(](V|A|Hz|m3|m³)[\])]|current$/i.test(name))) {
    return 'other';
  }
  if (!BATTERY.test(words)) {
    // A register or a phase with nothing but its unit, as in "Peak (kWh)". A lone letter may be a home.
    const isPart = /^[km]?wh?$/.test(stemOf(name) ?? '') && !/^[abc] /.test(words);
    return MEANINGS.find(([, pattern]) => pattern.test(words))?.[0] ?? (isPart ? 'plain' : undefined);
  }
  const isOut = /discharg|entlad|entnahme|ontla|decharg|descarg|\b(from|aus|out)\b/.test(words);
  const isIn = /\bcharg|(\b|be|op)lad|stored|gespeichert|\b(to|in|into)\b(?! k?wh?\b)/.test(words);
  return isOut === isIn ? 'battery' : isOut ? 'discharge' : 'charge';
}

export function unitOf(name: string): Unit | undefined {
  const words = wordsOf(name)
    .replace(/\bkilo ?watts?/, 'kw')
    .replace(/\bwatts?/, 'w')
    .replace(/(?<=\b[km]?w) ?(hours?|stunden?|h)\b/, 'h');
  const units = new Set(words.split(' ').flatMap((word) => (Object.hasOwn(UNITS, word) ? [UNITS[word]] : [])));
  return units.size === 1 ? [...units][0] : undefined;
}

/** The one unit that the lines above a header state. A rating such as "9.8 kW" and a price per kWh are not units. */
export function unitInTitle(lines: readonly string[]): Unit | undefined {
  const stated =
    /(?:^|[,;:=\t|([]|\b(?:in|en)\b)[\s"]*((?:[km]|kilo ?)?w(?:atts?)?(?:[ -]?(?:hours?|h))?)[\s"]*(?=$|[,;\t|)\]])|(?<![\d/] ?|per )\b([km]?wh)\b/gi;
  const units = new Set(
    lines.flatMap((line) => [...line.matchAll(stated)].map((match) => unitOf((match[1] ?? match[2]).toLowerCase()))),
  );
  return units.size === 1 ? [...units][0] : undefined;
}

/** Whether a title or a label says that the readings are of gas. A supplier's name may hold that word too. */
export function saysGas(text: string): boolean {
  const words = wordsOf(text);
  const isGas =
    /^(aard|erd)?ga[sz]$|natural gas|\bgas ?(usage|consumption|meter|verbr|zahler)|\b(type|commodity|fuel|sparte)\b.* gas$/;
  return isGas.test(words) && !/ele[ck]tri|strom|stroom/.test(words);
}

/** Whether a name that has no unit suggests power or energy. */
export function quantityOf(name: string): 'power' | 'energy' | undefined {
  const words = wordsOf(name);
  const [power, energy] = [/power\b|leistung|vermogen|puissance|poten[cz]/.test(words), /energ|arbeit/.test(words)];
  return power === energy ? undefined : power ? 'power' : 'energy';
}

export function soundsLikeCounter(name: string): boolean {
  return /counter|cumul|kumul|lifetime|stand\b|\bindex|meter reading|today|\b[12] 8 \d\b/.test(wordsOf(name));
}

/** The name without its tariff or phase; undefined if it names none. */
export function stemOf(name: string): string | undefined {
  const words = wordsOf(name).replace(/\b([12]) 8 (\d)\b/, (_, way, tariff) => `obis${way}${tariff > 0 ? ' t1' : ''}`);
  const stem = words.replace(PART, '');
  return stem === words ? undefined : stem.replace(/ +/g, ' ').trim();
}
