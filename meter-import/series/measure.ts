import { quote, UserError } from '../../shared/errors.ts';
import { gapsOf, quantile } from '../../shared/numbers.ts';
import { MS_PER_HOUR } from '../../shared/time/steps.ts';
import { listed } from '../../shared/wording.ts';
import { type ChannelLabel, isPower, kwhPerUnit } from '../channel.ts';
import { quantityOf, soundsLikeCounter } from '../columns/names.ts';
import type { Job, Unit } from '../job.ts';
import { movesOf } from './counter.ts';
import type { Series } from './series.ts';

/** A home's mean power is commonly below the first of these, and hardly ever above the second. */
const COMMON_KW = 3;
const UNLIKELY_KW = 30;
/** A peak between these could be a large home in kW or an idle one in W. */
const PEAK_IN_KW_BELOW = 40;
const PEAK_IN_W_ABOVE = 100;
const MIN_COUNTER_RISES = 24;

export interface Measured {
  readonly name: string;
  readonly unit?: Unit;
  readonly isEnergy: boolean;
  /** With no NaN. */
  readonly known: Series;
  readonly usualMs: number;
}

type Measure = Pick<ChannelLabel, 'kind' | 'unit'>;

/**
 * Whether each of a home's series is power, energy per row or a counter, and in which unit. Power is told from energy
 * only by what the file or the user states, or by the climb of a counter. `logsStates` is for a log in which energy is
 * always a counter.
 */
export function measuresOf(all: readonly Measured[], job: Job, logsStates: boolean): Measure[] {
  const { file, options, findings } = job;
  const units = all.map(({ name, unit }) => {
    if (unit && options.unit && unit !== options.unit) {
      findings.warn(`${quote(name)} is marked as ${unit}, but is read as ${options.unit} because of --unit`);
    }
    return options.unit ?? unit;
  });
  const saysPower = all.map(({ name }, n) => {
    const unit = units[n];
    return unit ? isPower(unit) : quantityOf(name) === 'power';
  });
  if (options.counter && saysPower.every(Boolean)) {
    throw new UserError(
      `${file}: --counter needs energy, but ${quote(all[0].name)} is power; give --unit kWh or --unit Wh`,
    );
  }
  const shapes = all.map((series, n) => (saysPower[n] ? 'no' : shapeOf(series, units[n], logsStates)));
  const counters = all.filter((_, n) => shapes[n] === 'counter');
  if (
    options.counter === undefined &&
    !logsStates &&
    counters.length > 0 &&
    counters.every(({ known }) => new Set(known.values).size === 1)
  ) {
    const names = listed(counters.map(({ name }) => name));
    findings.warn(`${names} never moves, and is read as a counter that stands still; --no-counter says otherwise`);
  }
  const kinds = all.map(({ name, isEnergy }, n): Measure['kind'] => {
    if (saysPower[n]) return 'power';
    if (options.counter ?? (shapes[n] !== 'no' && shapes.includes('counter'))) return 'counter';
    if (!units[n] && !isEnergy && quantityOf(name) !== 'energy') {
      throw new UserError(
        `${file}: nothing says whether ${quote(name)} is power or energy; give --unit kW, W, kWh or Wh`,
      );
    }
    if (options.counter === undefined && shapes[n] === 'unclear') {
      throw new UserError(
        `${file}: ${quote(name)} only rises, so it may be a running total or the energy of each row; give --counter or --no-counter`,
      );
    }
    if (options.counter === undefined && shapes[n] === 'rising') {
      findings.warn(`${quote(name)} is read as the energy of each row; if it is a running total, give --counter`);
    }
    return 'energy';
  });

  const peaks = all.map((series, n) => (units[n] ? 0 : peakOf(series, kinds[n])));
  return all.map(({ name }, n) => {
    const [stated, kind] = [units[n], kinds[n]];
    if (stated) return { kind, unit: stated };
    const alike = all.flatMap((_, other) => (!units[other] && kinds[other] === kind ? [other] : []));
    const peak = Math.max(...alike.map((other) => peaks[other]));
    const [small, large]: Unit[] = kind === 'power' ? ['W', 'kW'] : ['Wh', 'kWh'];
    if (peak >= PEAK_IN_KW_BELOW && peak <= PEAK_IN_W_ABOVE) {
      throw new UserError(`${file}: ${quote(name)} has no unit; give --unit ${large} or --unit ${small}`);
    }
    const unit = peak > PEAK_IN_W_ABOVE ? small : large;
    const names = listed(alike.map((other) => all[other].name));
    findings.warn(`no unit is given for ${names}; only ${unit} suits a home, so that is taken. --unit sets another`);
    return { kind, unit };
  });
}

/** `still` and `rising` could be counters, but are more likely not, unless the file has another. */
function shapeOf(
  { name, known: { values }, usualMs }: Measured,
  unit: Unit | undefined,
  logsStates: boolean,
): 'counter' | 'unclear' | 'rising' | 'still' | 'no' {
  const { rises, falls, resets } = movesOf(values);
  const level = values.reduce((sum, value) => sum + Math.abs(value), 0) / values.length;
  const asRowsKw = (level * kwhPerUnit(unit ?? 'kWh', usualMs) * MS_PER_HOUR) / usualMs;
  const saysEnergy = unit !== undefined || quantityOf(name) === 'energy';
  if (logsStates && saysEnergy) return 'counter';
  if (falls > 0.05 * rises + 1 || resets > 0.25 * rises + 1 || (falls + resets > 0 && rises < 6)) {
    // A net counter runs both ways, but its changes are small compared with its value.
    const move = gapsOf(values).reduce((sum, step) => sum + Math.abs(step), 0) / values.length;
    return unit && asRowsKw > UNLIKELY_KW && move < level / 50 ? 'counter' : 'no';
  }
  if (soundsLikeCounter(name) || (logsStates && rises >= 6)) return 'counter';
  // No home uses that much in every row, to the last digit.
  if (rises === 0 && unit && asRowsKw > UNLIKELY_KW) return 'counter';
  if (rises === 0) return level > 0 && asRowsKw > COMMON_KW && values.length >= MIN_COUNTER_RISES ? 'rising' : 'still';
  if (!unit)
    return rises >= MIN_COUNTER_RISES || values[0] > 10 * (values[values.length - 1] - values[0])
      ? 'counter'
      : 'unclear';
  if (asRowsKw <= COMMON_KW) return rises > 2 ? 'rising' : 'still';
  return asRowsKw > UNLIKELY_KW || rises >= MIN_COUNTER_RISES ? 'counter' : 'unclear';
}

/** The high end of the series as power, in kW if its unit is kW or kWh. */
function peakOf({ known: { values, timesMs }, usualMs }: Measured, kind: Measure['kind']): number {
  if (kind !== 'counter') return quantile(values.map(Math.abs), 0.98) * (kind === 'power' ? 1 : MS_PER_HOUR / usualMs);
  const rates: number[] = [];
  // Over a few seconds, one tick of a counter looks like a great power.
  for (let from = 0, n = 1; n < values.length; n++) {
    if (timesMs[n] - timesMs[from] < MS_PER_HOUR / 4 && (n < values.length - 1 || rates.length > 0)) continue;
    if (values[n] > values[from]) rates.push(((values[n] - values[from]) * MS_PER_HOUR) / (timesMs[n] - timesMs[from]));
    from = n;
  }
  return rates.length > 0 ? quantile(rates, 0.75) : 0;
}
