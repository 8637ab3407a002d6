/**
 * A plan may draw about this share of a battery's size by charging and discharging at once, which no inverter does. An
 * export limit that was kept that way would be passed when its time came.
 */
export const WASTE_SHARE = 0.05;
/** The forecast's error is averaged over about this many steps. */
const ERROR_STEPS = 24;

/** How well the load under one limit has been forecast, one step ahead. */
export interface ForecastRecord {
  readonly step: number;
  readonly forecastKw: number;
  /** What was counted under the limit. A change of that is no error of the forecast. */
  readonly homes: number;
  readonly meterState: string | undefined;
  readonly meanSquareErrorKw2: number;
}

/** `measuredKw` is the load in the step before that of `latest`. */
export function nextRecord(
  before: ForecastRecord | undefined,
  latest: Omit<ForecastRecord, 'meanSquareErrorKw2'>,
  measuredKw: number,
): ForecastRecord {
  const was = before?.meanSquareErrorKw2 ?? 0;
  const isComparable =
    before?.step === latest.step - 1 && before.homes === latest.homes && before.meterState === latest.meterState;
  const change = isComparable ? ((measuredKw - before.forecastKw) ** 2 - was) / ERROR_STEPS : 0;
  return { ...latest, meanSquareErrorKw2: was + change };
}
