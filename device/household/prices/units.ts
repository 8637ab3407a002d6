import { wordsOf } from '../../../shared/files/csv/columns.ts';

/** A lone letter is a coin only before "kWh" or at the end in brackets, and not in "Region C". */
const CENTS = /\b(ct|cts|(euro?)?cents?|pence|rp|rappen)\b|\b[cp] (per |pro |je )?kwh\b/;
const ORE = /(^| )[oø]re\b/;

export interface PriceUnit {
  /** What a number is divided by to give whole units of the currency per kWh. */
  readonly divisor: 1 | 100 | 1000;
  /** Its whole unit is a crown, which is worth about a tenth of a euro. */
  readonly isCrowns?: boolean;
}

export const UNIT_NAMES = { 1: 'per kWh', 100: 'hundredths per kWh', 1000: 'per MWh' };

/** The unit in text such as "EUR/MWh", "price_ct_kwh", "Price (p/kWh)" or "Price in cents". */
export function priceUnitIn(text: string): PriceUnit | undefined {
  const words = wordsOf(
    text
      .replace(/¢|[[(][cp][\])]$/g, ' cent ')
      .replace(/([km]) ?wh/gi, (_, prefix: string) => ` ${prefix.toLowerCase()}wh `),
  );
  if (/\bmwh\b/.test(words)) return { divisor: 1000 };
  if (CENTS.test(words) || ORE.test(words)) return { divisor: 100, isCrowns: ORE.test(words) };
  return /\bkwh\b/.test(words) ? { divisor: 1 } : undefined;
}
