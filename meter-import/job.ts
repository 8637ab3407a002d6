import type { DecimalMark } from '../shared/files/csv/numbers.ts';
import type { DateOrder } from '../shared/files/csv/stamps.ts';
import { MAX_HOME_KW } from '../shared/protocol/messages.ts';
import type { TimeSteps } from '../shared/time/steps.ts';

export const MAX_MEGABYTES = 200;
export const MAX_COLUMNS = 10_001;
/** The largest mean power of a home. It is half of the protocol's limit, which leaves the rest for the battery. */
export const MAX_KW = MAX_HOME_KW / 2;

/** What a positive value means. */
export const ROLES = ['import', 'export', 'load', 'pv', 'charge', 'discharge'] as const;
export type Role = (typeof ROLES)[number];

export type Unit = 'W' | 'kW' | 'MW' | 'Wh' | 'kWh' | 'MWh';

/** What the user says about the file. Each has the name of its flag. */
export interface ImportOptions extends Partial<Record<Role, readonly string[]>> {
  readonly timezone?: string;
  readonly unit?: Unit;
  readonly counter?: boolean;
  readonly stamps?: 'start' | 'end';
  readonly dateOrder?: DateOrder;
  readonly decimal?: DecimalMark;
  readonly repeats?: 'last' | 'sum';
  readonly timeColumn?: string;
  readonly homeColumn?: string;
  readonly seriesColumn?: string;
  readonly valueColumn?: string;
  readonly wide?: boolean;
  readonly home?: readonly string[];
  readonly maxGapMinutes?: number;
}

export interface Job {
  readonly file: string;
  readonly timeSteps: TimeSteps;
  readonly options: ImportOptions;
  readonly findings: Findings;
}

export const ONLY_HOME = 'home-1';

export const TIME_ADVICE = {
  zoneAdvice: "name the zone of the meter's clock, as in --timezone Europe/Berlin or --timezone UTC",
  orderAdvice: 'say which with --date-order dmy, mdy or ymd',
};

export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** Warnings for the user. One that recurs is reported once, with its count. */
export class Findings {
  /** The columns, registers and sensors that are not used, each with the reason. */
  readonly ignored = new Map<string, string>();
  private readonly found = new Map<string, { total: number; tell: (total: number) => string }>();

  warn(text: string): void {
    this.count(text, 1, () => text);
  }

  /** Adds to a warning's total. The first `tell` is kept, so that the text can name the first occurrence. */
  count(kind: string, amount: number, tell: (total: number) => string): void {
    const entry = this.found.get(kind);
    if (entry) entry.total += amount;
    else if (amount > 0) this.found.set(kind, { total: amount, tell });
  }

  get warnings(): string[] {
    return [...this.found.values()].map(({ total, tell }) => tell(total));
  }
}
