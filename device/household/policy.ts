import { pathFrom } from '../../shared/config/paths.ts';
import type { Log } from '../../shared/process/log.ts';
import { MAX_HORIZON, MS_PER_DAY, type TimeSteps } from '../../shared/time/steps.ts';
import type { TimeZone } from '../../shared/time/time-zone.ts';
import type { HouseholdSettings, LimitSettings } from './config.ts';
import { PriceFile } from './price-file.ts';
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
/** Where the price file has no price, the same time of day is used from up to this many days earlier. */
const FALLBACK_DAYS = 7;

/** A household's limits and prices, step by step. They never leave the gateway. */
export class HouseholdPolicy {
  /** The policy has no schedule, no pause and no limit at the meter. */
  readonly isPlain: boolean;
  private readonly usualLimits: Limits;
  private readonly priceFile: PriceFile | undefined;
  private readonly limitsByStep = new Map<number, Limits>();
  private readonly pricesByStep = new Map<number, Prices>();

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
    const file = settings.tariff?.file;
    this.priceFile = file === undefined ? undefined : new PriceFile(pathFrom(configFile, file), zone);
  }

  /** Reloads the price file. A bad file is logged if there is a log, and otherwise throws a `UserError`. */
  refresh(log?: Log): void {
    if (log ? this.priceFile?.reload(log) : this.priceFile?.load()) this.pricesByStep.clear();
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
      const meanOf = (key: keyof Prices): number =>
        samples.reduce((sum, prices) => sum + prices[key], 0) / samples.length;
      return { importPrice: meanOf('importPrice'), exportPrice: meanOf('exportPrice') };
    });
  }

  private pricesAtTime(timeMs: number): Prices {
    const { tariff } = this.settings;
    const entries = tariff ? [tariff, ...tariff.periods.filter((period) => covers(period, timeMs, this.zone))] : [];
    const priceOf = (key: keyof Prices, column: number): number => {
      for (let day = 0; this.priceFile && day <= FALLBACK_DAYS; day++) {
        const listed = this.priceFile.pricesAt(timeMs - day * MS_PER_DAY)[column];
        if (!Number.isNaN(listed)) return listed;
      }
      return entries.findLast((entry) => entry[key] !== undefined)?.[key] ?? 0;
    };
    return { importPrice: priceOf('importPrice', 0), exportPrice: priceOf('exportPrice', 1) };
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
