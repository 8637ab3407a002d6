import type { DateOrder } from '../../../shared/files/csv/stamps.ts';
import type { PriceUnit } from './units.ts';

/** What a publisher's files leave unsaid. Anything that a file or the config does say goes first. */
export interface Market {
  readonly name: string;
  /** Matches the words of the title and header. */
  readonly words: RegExp;
  readonly timezone?: string;
  readonly dateOrder?: DateOrder;
  readonly edge?: 'end';
  readonly unit?: PriceUnit;
}

/** The common archive of Agile prices has no header: a row is UTC, local time, a region's letter and name, and pence. */
export function missingHeaderOf(text: string): string | undefined {
  const isAgile = /^\d{4}-[\d-]{5}[T ][\d:]{8}(Z|\+00:00),\d\d:\d\d,[A-P],\w{1,50},-?[\d.]{1,20}\r?\n/.test(text);
  return isAgile ? 'time,local time,region,region name,Agile import price (p/kWh)' : undefined;
}

export const MARKETS: readonly Market[] = [
  { name: 'ENTSO-E', words: /\bmtu\b/, dateOrder: 'dmy' },
  {
    name: 'SMARD',
    words: /\bmwh (original ?(aufl|resol)|berechnete aufl|calculated resol)/,
    timezone: 'Europe/Berlin',
  },
  {
    name: 'Nord Pool',
    words: /\belspot prices\b|\bdelivery start cet\b|\bdelivery start delivery end (?!.*price)/,
    timezone: 'Europe/Oslo',
    dateOrder: 'dmy',
    unit: { divisor: 1000 },
  },
  {
    name: 'AEMO',
    words: /^(?=.*\bsettlement ?date\b).*\brrp\b/,
    timezone: '+10:00',
    edge: 'end',
    unit: { divisor: 1000 },
  },
  { name: 'Octopus', words: /\bvalue (inc|exc) vat\b/, unit: { divisor: 100 } },
  { name: 'Octopus', words: /\bagile (import|export)\b/, dateOrder: 'dmy' },
];
