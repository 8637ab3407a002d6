import { resolve } from 'node:path';
import { loadGatewayConfig } from '../../device/config.ts';
import { householdSchema } from '../../device/household/config.ts';
import { HouseholdPolicy } from '../../device/household/policy.ts';
import type { PriceFileSettings } from '../../device/household/prices/config.ts';
import type { Period } from '../../device/household/prices/periods.ts';
import { meanOf, type PriceList } from '../../device/household/prices/price-list.ts';
import { UNIT_NAMES } from '../../device/household/prices/units.ts';
import { quote, UserError } from '../../shared/errors.ts';
import { plural } from '../../shared/numbers.ts';
import { MS_PER_MINUTE, TimeSteps } from '../../shared/time/steps.ts';
import { TimeZone } from '../../shared/time/time-zone.ts';
import { machineZoneName } from '../../shared/time/zone-rules.ts';
import { duration, listedWithReasons } from '../../shared/wording.ts';
import { fixed, type OutputOptions, print, printJson, table, warn } from '../support/output.ts';

const PERIODS_SHOWN = 6;
const SIDES = ['import', 'export'];

interface Options extends OutputOptions, PriceFileSettings {
  readonly config?: string;
}

export function showPrices(file: string | undefined, { config: configFile, json, ...flags }: Options): void {
  const config = configFile === undefined ? undefined : loadGatewayConfig(configFile);
  const tariff = { ...config?.household.tariff, ...flags, ...(file && { file: config ? resolve(file) : file }) };
  if (tariff.file === undefined) {
    throw new UserError(config ? `${configFile}: household.tariff.file is not set` : 'give a price file, or --config');
  }
  const parsed = householdSchema.safeParse({
    wearCostPerKwh: config?.household.wearCostPerKwh,
    tariff: { ...tariff, periods: [] },
  });
  if (!parsed.success)
    throw new UserError(`${String(parsed.error.issues[0].path.at(-1))}: ${parsed.error.issues[0].message}`);
  const zone = TimeZone.named(config?.timezone ?? flags.timezone ?? machineZoneName());
  const timeSteps = new TimeSteps(config?.stepMinutes ?? 30);
  const household = { ...parsed.data, tariff: { periods: [], ...tariff } };
  const policy = new HouseholdPolicy(household, timeSteps, zone, config?.file);
  policy.refresh();
  const list = policy.priceFile?.list as PriceList;
  // For a gateway, it matters whether the file covers the coming day.
  const warnings = policy.priceWarnings(timeSteps.stepAt(Date.now()), config ? Math.ceil(timeSteps.perDay) : 0);

  const periods = list.periods.filter(({ prices }) => !prices.every(Number.isNaN));
  const [from, until] = [zone.format(periods[0].fromMs), zone.format(periods[periods.length - 1].untilMs)];
  const gaps = periods.flatMap(({ fromMs }, n) =>
    fromMs > periods[n - 1]?.untilMs ? { from: zone.format(periods[n - 1].untilMs), until: zone.format(fromMs) } : [],
  );
  if (gaps.length > 0) warnings.push(`${plural(gaps.length, 'gap')} with no price, the first from ${gaps[0].from}`);
  const lengthsMs = [...new Set(periods.map(({ fromMs, untilMs }) => untilMs - fromMs))];
  const [imports, exports = null] = list.sources.map(({ divisor, ...source }, side) => ({
    ...source,
    unit: UNIT_NAMES[divisor],
    ...rangeOf(periods, side),
  }));
  if (json) {
    printJson({
      market: list.market ?? null,
      times: list.times,
      import: imports,
      export: exports,
      from,
      until,
      intervalMinutes: lengthsMs.map((ms) => ms / MS_PER_MINUTE),
      gaps,
      unused: list.unused,
      periods: periods.map(({ fromMs, untilMs, prices }) => ({
        from: zone.format(fromMs),
        until: zone.format(untilMs),
        importPrice: prices[0],
        exportPrice: prices[1] ?? null,
      })),
      warnings,
    });
    return;
  }
  const shown = (price: number): string => (Number.isFinite(price) ? fixed(price, 5) : '');
  const sides = exports ? [imports, exports] : [imports];
  print(
    ...(list.market ? [`Read as a file from ${list.market}.`] : []),
    `Times: ${list.times}.`,
    `${plural(periods.length, 'period')} of ${lengthsMs.slice(0, 5).map(duration).join(', ')}, from ${from} to ${until}.`,
    '',
    table([
      ['price', 'column', 'unit', 'factor', 'surcharge', 'lowest', 'mean', 'highest'],
      ...sides.map(({ column, unit, factor, surcharge, lowest, mean, highest }, side) => [
        SIDES[side],
        quote(column),
        unit,
        String(factor),
        String(surcharge),
        ...[lowest, mean, highest].map(shown),
      ]),
    ]),
    '',
    ...(exports ? [] : ["The file gives no export price, so the tariff's flat one holds, or else 0."]),
    ...(list.unused.length > 0 ? [`Not used: ${listedWithReasons(list.unused)}.`] : []),
    "The first of the household's prices, per kWh:",
    table([
      ['from', 'until', ...SIDES.slice(0, sides.length)],
      ...periods
        .slice(0, PERIODS_SHOWN)
        .map(({ fromMs, untilMs, prices }) => [zone.format(fromMs), zone.format(untilMs), ...prices.map(shown)]),
    ]),
  );
  for (const warning of warnings) warn(warning);
}

function rangeOf(periods: readonly Period[], side: number): { lowest: number; mean: number; highest: number } {
  const prices = periods
    .map((period) => period.prices[side])
    .filter(Number.isFinite)
    .sort((a, b) => a - b);
  return { lowest: prices[0], mean: meanOf(periods, side), highest: prices[prices.length - 1] };
}
