import * as z from 'zod';
import { roundTo } from '../../shared/numbers.ts';
import type { Log } from '../../shared/process/log.ts';
import { MS_PER_HOUR } from '../../shared/time/steps.ts';
import type { TimeZone } from '../../shared/time/time-zone.ts';
import { acKwOf, type Battery, selfConsumingCellKw } from '../battery.ts';
import { RecordFile } from '../state/record-file.ts';
import type { Storage } from '../state/storage.ts';
import type { Prices } from './policy.ts';

const MONTHS_KEPT = 13;
const SAVE_EVERY_MS = 6 * MS_PER_HOUR;
/** Uncommanded, the battery is itself the comparison, once the model's charge is within this share of its own. */
const SAME_CHARGE_SHARE = 0.02;

const sums = z.object({
  hours: z.number(),
  bill: z.number(),
  selfConsumptionBill: z.number(),
  /** Each is the real battery's less the modelled one's. */
  extraImportKwh: z.number(),
  extraDischargeKwh: z.number(),
  extraStoredKwh: z.number(),
  extraWear: z.number(),
  /** The sum over time of what a stored kWh would save. */
  kwhValueHours: z.number(),
});
type Sums = z.infer<typeof sums>;

const month = z.string().regex(/^\d{4}-\d\d$/);
const record = z.object({ total: sums, since: month, months: z.array(z.tuple([month, sums])) });
type SavingsRecord = z.infer<typeof record>;

/** One tick with a sound reading. */
export interface SavingsSample {
  readonly timeMs: number;
  readonly uptimeMs: number;
  readonly battery: Battery;
  readonly gridKw: number;
  readonly cellKw: number;
  readonly storedKwh: number;
  readonly reserveKwh: number;
  readonly isCommanded: boolean;
  readonly prices: Prices;
  readonly wearCostPerKwh: number;
}

/** docs/guides/household.md says what is measured and what is modelled. Money is in the tariff's currency. */
export interface SavingsPeriod {
  readonly hours: number;
  readonly saved: number;
  readonly bill: number;
  readonly selfConsumptionBill: number;
  readonly extraWear: number;
  readonly extraChargeValue: number;
  readonly extraImportKwh: number;
  readonly extraDischargeKwh: number;
}

export interface SavingsDocument {
  readonly hasTariff: boolean;
  readonly total: SavingsPeriod & { readonly since: string };
  /** Latest first. */
  readonly months: readonly (SavingsPeriod & { readonly month: string })[];
}

/**
 * Compares the home's meter with that of a modelled battery that only self-consumes. The model's charge is kept as an
 * offset from the measured one, so losses that no model knows fall on both alike.
 */
export class Savings {
  private readonly file: RecordFile<SavingsRecord>;
  private record: SavingsRecord | undefined;
  private last: SavingsSample | undefined;
  private savedAtMs: number | undefined;

  /** A sample holds until the next, but for `holdMs` at most. */
  constructor(
    private readonly holdMs: number,
    private readonly zone: TimeZone,
    storage: Storage,
    log: Log,
  ) {
    this.file = new RecordFile('savings', record, storage, log);
    this.record = this.file.load();
  }

  /** `undefined` ends the last sample's time, as in an outage. */
  add(sample: SavingsSample | undefined): void {
    const { last } = this;
    this.last = sample;
    if (!last || !sample) return;
    const hours = Math.min(sample.uptimeMs - last.uptimeMs, this.holdMs) / MS_PER_HOUR;
    if (hours <= 0) return;
    const name = new Date(this.zone.localMs(last.timeMs)).toISOString().slice(0, 7);
    const added = sumsOf(last, hours, this.record?.total.extraStoredKwh ?? 0);
    const { total, since = name, months = [] } = this.record ?? {};
    // By order of arrival, so that one wrong date cannot push the true months out.
    const others = months.filter(([other]) => other !== name).slice(0, MONTHS_KEPT - 1);
    const present = plus(months.find(([other]) => other === name)?.[1], added);
    this.record = { total: plus(total, added), since, months: [[name, present], ...others] };
    this.savedAtMs ??= sample.uptimeMs;
    if (sample.uptimeMs - this.savedAtMs >= SAVE_EVERY_MS) this.save();
  }

  save(): void {
    this.savedAtMs = undefined;
    if (this.record) this.file.saveOrLog(this.record, 'cannot save the savings; they stay in memory');
  }

  document(hasTariff: boolean): SavingsDocument | null {
    if (!this.record) return null;
    const { total, since, months } = this.record;
    return {
      hasTariff,
      total: { since, ...periodOf(total) },
      months: months.map(([month, sums]) => ({ month, ...periodOf(sums) })),
    };
  }
}

function sumsOf(sample: SavingsSample, hours: number, extraStoredKwh: number): Sums {
  const { battery, gridKw, cellKw, prices } = sample;
  const netKw = gridKw - acKwOf(battery, cellKw);
  const isSame = !sample.isCommanded && Math.abs(extraStoredKwh) <= SAME_CHARGE_SHARE * battery.capacityKwh;
  const modelKwh = sample.storedKwh - extraStoredKwh;
  const modelCellKw = isSame ? cellKw : selfConsumingCellKw(battery, netKw, modelKwh, sample.reserveKwh, hours);
  const modelGridKw = netKw + acKwOf(battery, modelCellKw);
  const billOf = (kw: number): number => hours * kw * (kw > 0 ? prices.importPrice : prices.exportPrice);
  const extraDischargeKwh = hours * (Math.max(-cellKw, 0) - Math.max(-modelCellKw, 0));
  return {
    hours,
    bill: billOf(gridKw),
    selfConsumptionBill: billOf(modelGridKw),
    extraImportKwh: hours * (Math.max(gridKw, 0) - Math.max(modelGridKw, 0)),
    extraDischargeKwh,
    extraStoredKwh: hours * (cellKw - modelCellKw),
    extraWear: extraDischargeKwh * sample.wearCostPerKwh,
    kwhValueHours: hours * (prices.importPrice * battery.dischargeEfficiency - sample.wearCostPerKwh),
  };
}

function plus(before: Sums | undefined, added: Sums): Sums {
  const sum = { ...added };
  if (before) for (const key of sums.keyof().options) sum[key] += before[key];
  return sum;
}

function periodOf({ extraStoredKwh, kwhValueHours, ...rest }: Sums): SavingsPeriod {
  const extraChargeValue = (extraStoredKwh * kwhValueHours) / rest.hours;
  const saved = rest.selfConsumptionBill - rest.bill - rest.extraWear + extraChargeValue;
  const period = { saved, ...rest, extraChargeValue };
  for (const key of Object.keys(period) as (keyof SavingsPeriod)[]) period[key] = roundTo(period[key], 3);
  return period;
}
