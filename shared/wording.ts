import { quote } from './errors.ts';
import { plural, roundTo } from './numbers.ts';
import { MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from './time/steps.ts';

const MAX_LISTED = 12;

export function listed(names: Iterable<string>): string {
  const all = [...names];
  const more = all.length > MAX_LISTED ? ` and ${all.length - MAX_LISTED} more` : '';
  return all.slice(0, MAX_LISTED).map(quote).join(', ') + more;
}

/** As in `"a", "b" (text); "c" (empty)`. */
export function listedWithReasons(items: readonly { name: string; reason: string }[]): string {
  const namesWith = (wanted: string): string[] => items.flatMap(({ name, reason }) => (reason === wanted ? name : []));
  return [...new Set(items.map(({ reason }) => reason))]
    .map((reason) => `${listed(namesWith(reason))} (${reason})`)
    .join('; ');
}

export function duration(lengthMs: number): string {
  if (lengthMs >= MS_PER_DAY) return plural(roundTo(lengthMs / MS_PER_DAY, 1), 'day');
  if (lengthMs >= 2 * MS_PER_HOUR) return `${roundTo(lengthMs / MS_PER_HOUR, 1)} h`;
  return lengthMs >= MS_PER_MINUTE ? `${Math.round(lengthMs / MS_PER_MINUTE)} min` : `${roundTo(lengthMs / 1000, 1)} s`;
}
