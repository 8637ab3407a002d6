import { pathFrom } from '../../shared/config/paths.ts';
import type { Log } from '../../shared/process/log.ts';
import { MAX_HORIZON, type TimeSteps } from '../../shared/time/steps.ts';
import type { TimeZone } from '../../shared/time/time-zone.ts';
import type { HouseholdSettings, LimitSettings } from './config.ts';
import { PriceFile } from './prices/price-file.ts';
import { covers, samplesOf } from './windows.ts';

export type Limits = { readonly [Key in keyof LimitSettings]-?: NonNullable<LimitSettings[Key]> };

/** Per kWh. */
export interface Prices {
  readonly importPrice: number;
  readonly exportPrice: number;
}

export const NO_LIMITS: Limits = {
  reservePercent: 0,
  ceilingPercent: 100,
  importLimitKw: Infinity,
  exportLimitKw: Infinity,
  gridCharging: true,
  batteryExport: true,
  paused: false,
};

const FREE: Prices = { importPrice: 0, exportPrice: 0 };
const SIDES = ['importPrice', 'exportPrice'] as const;
/** What stands in where a price file has no price, in the order in which they are tried. */
const STAND_INS = {
  earlier: 'that of the same local time on an earlier day',
  flat: "the tariff's periods and flat prices",
  mean: "the mean of the file's last day",
  none: '0, since the file has never been read',
};
type StandIn = keyof typeof STAND_INS;

/** A household's limits and prices, step by step. They never leave the gateway. */
export class HouseholdPolicy {
  /** The policy has no schedule, no pause and no limit at the meter. */
  readonly isPlain: boolean;
  readonly priceFile: PriceFile | undefined;
  private readonly usualLimits: Limits;
  private readonly limitsByStep = new Map<number, Limits>();
  private readonly pricesByStep = new Map<number, Prices>();
  private readonly loggedOnDay = new Map<string, number>();
  private log: Log | undefined;

  /** `configFile` is what a relative path starts from. */
  constructor(
    readonly settings: HouseholdSettings,
    private readonly timeSteps: TimeSteps,
    private readonly zone: TimeZone,
    configFile = '',
  ) {
    this.usualLimits = overlay(NO_LIMITS, settings);
    const { importLimitKw, exportLimitKw, gridCharging, batteryExport, paused } = this.usualLimits;
    const hasMeterLimits = Math.min(importLimitKw, exportLimitKw) < Infinity || !gridCharging || !batteryExport;
    this.isPlain = settings.schedule.length === 0 && !paused && !hasMeterLimits;
    const { tariff, wearCostPerKwh } = settings;
    this.priceFile =
      tariff?.file === undefined
        ? undefined
        : new PriceFile(pathFrom(configFile, tariff.file), { ...tariff, wearCostPerKwh }, zone);
  }

  /**
   * Reloads the price file. A bad file is logged if there is a log, and otherwise throws a `UserError`. The log also
   * hears of each kind of stand-in, once for each day that needs it.
   */
  refresh(log?: Log): void {
    this.log = log;
    if (log ? this.priceFile?.reload(log) : this.priceFile?.load()) this.pricesByStep.clear();
  }

  /** What a user should know of the prices in a run, and in the steps after it that its last plans look ahead to. */
  priceWarnings(firstStep: number, steps: number, stepsAhead = 0): string[] {
    const { priceFile } = this;
    if (!priceFile) return [];
    const firstsMs = new Map<StandIn, number>();
    for (let n = 0; n < steps + stepsAhead; n++) {
      for (const timeMs of samplesOf(this.timeSteps, firstStep + n)) {
        const { standIn } = this.pricesAtTime(timeMs);
        if (!standIn || firstsMs.has(standIn) || (n >= steps && standIn === 'earlier')) continue;
        firstsMs.set(standIn, this.timeSteps.startMs(firstStep + n));
      }
    }
    const standIns = [...firstsMs].map(([standIn, timeMs]) => this.describe(standIn, timeMs));
    return [...(priceFile.list?.warnings ?? []), ...standIns].map((text) => `${priceFile.path}: ${text}`);
  }

  /** Later schedule entries override earlier ones. Where limits change within the step, the strictest holds. */
  limitsAt(step: number): Limits {
    const { schedule } = this.settings;
    if (schedule.length === 0) return this.usualLimits;
    return cached(this.limitsByStep, step, () =>
      samplesOf(this.timeSteps, step)
        .map((timeMs) => schedule.filter((entry) => covers(entry, timeMs, this.zone)).reduce(overlay, this.usualLimits))
        .reduce(stricter),
    );
  }

  /** Means over the step. */
  pricesAt(step: number): Prices {
    if (!this.settings.tariff) return FREE;
    return cached(this.pricesByStep, step, () => {
      const samples = samplesOf(this.timeSteps, step).map((timeMs) => this.pricesAtTime(timeMs));
      for (const { standIn } of samples) if (standIn) this.logStandIn(standIn, this.timeSteps.startMs(step));
      const meanOf = (key: keyof Prices): number =>
        samples.reduce((sum, prices) => sum + prices[key], 0) / samples.length;
      return { importPrice: meanOf('importPrice'), exportPrice: meanOf('exportPrice') };
    });
  }

  /** `standIn` says what took the place of a price that the file should have given. */
  pricesAtTime(timeMs: number): Prices & { standIn?: StandIn } {
    const { priceFile, settings } = this;
    const { tariff } = settings;
    const entries = tariff ? [tariff, ...tariff.periods.filter((period) => covers(period, timeMs, this.zone))] : [];
    const flat = SIDES.map((key) => entries.findLast((entry) => entry[key] !== undefined)?.[key]);
    const [bought, sold] = flat.map((flatPrice, side): { price: number; standIn?: StandIn } => {
      if (!priceFile || (side > 0 && !priceFile.list?.sources[side])) return { price: flatPrice ?? 0 };
      const listed = priceFile.priceAt(timeMs, side);
      if (!Number.isNaN(listed)) return { price: listed };
      const earlier = priceFile.earlierPriceAt(timeMs, side);
      if (!Number.isNaN(earlier)) return { price: earlier, standIn: 'earlier' };
      // A flat tariff that names no export price pays none.
      if ((flatPrice ?? flat[0]) !== undefined) return { price: flatPrice ?? 0, standIn: 'flat' };
      return { price: priceFile.lastMeans[side] || 0, standIn: priceFile.list ? 'mean' : 'none' };
    });
    return { importPrice: bought.price, exportPrice: sold.price, standIn: bought.standIn ?? sold.standIn };
  }

  private logStandIn(standIn: StandIn, timeMs: number): void {
    const day = this.zone.localDay(timeMs);
    if (!this.log || day <= (this.loggedOnDay.get(standIn) ?? -Infinity)) return;
    this.loggedOnDay.set(standIn, day);
    this.log.warn({ file: this.priceFile?.path, cause: this.describe(standIn, timeMs) }, 'a price is missing');
  }

  private describe(standIn: StandIn, timeMs: number): string {
    return `it has no price for some times from ${this.zone.format(timeMs)}; they get ${STAND_INS[standIn]}`;
  }
}

function overlay(limits: Limits, entry: LimitSettings): Limits {
  const keys = Object.keys(limits) as (keyof Limits)[];
  return Object.fromEntries(keys.map((key) => [key, entry[key] ?? limits[key]])) as Limits;
}

function stricter(left: Limits, right: Limits): Limits {
  return {
    reservePercent: Math.max(left.reservePercent, right.reservePercent),
    ceilingPercent: Math.min(left.ceilingPercent, right.ceilingPercent),
    importLimitKw: Math.min(left.importLimitKw, right.importLimitKw),
    exportLimitKw: Math.min(left.exportLimitKw, right.exportLimitKw),
    gridCharging: left.gridCharging && right.gridCharging,
    batteryExport: left.batteryExport && right.batteryExport,
    paused: left.paused || right.paused,
  };
}

function cached<Value>(cache: Map<number, Value>, step: number, compute: () => Value): Value {
  if (cache.size > 2 * MAX_HORIZON) cache.clear();
  const value = cache.get(step) ?? compute();
  cache.set(step, value);
  return value;
}
