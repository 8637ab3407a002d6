import { listOf } from '../../shared/numbers.ts';
import { MS_PER_HOUR } from '../../shared/time/steps.ts';
import { figure } from './markup.ts';

export interface AxisOptions {
  /** With its unit. */
  readonly title: string;
  /** `time` takes local time in milliseconds; `count` has only whole ticks. */
  readonly scale?: 'linear' | 'log' | 'time' | 'count';
  readonly fromZero?: boolean;
}

export interface Axis {
  /** From 0 at the low end to 1 at the high end. */
  share(value: number): number;
  readonly ticks: readonly { readonly value: number; readonly label: string }[];
}

const TICK_HOURS = [1 / 12, 0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 168, 336, 720, 1440, 4380, 8760];
const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

export function axisFor(
  values: readonly number[],
  { scale = 'linear', fromZero }: AxisOptions,
  mostTicks: number,
): Axis {
  const warp = scale === 'log' ? Math.log10 : Number;
  const known = values.map(warp).filter(Number.isFinite);
  let low = known.reduce((least, value) => Math.min(least, value), fromZero || known.length === 0 ? 0 : Infinity);
  let high = known.reduce((most, value) => Math.max(most, value), low);
  // The axis has a minimum span, so that rounding noise is not magnified to fill the chart.
  const leastSpan = scale === 'linear' ? Math.max(1e-3, Math.abs(high) * 1e-3) : 1;
  if (high - low < leastSpan)
    [low, high] = low >= 0 && low < leastSpan ? [0, 2 * leastSpan] : [low - leastSpan, high + leastSpan];

  const rough = (high - low) / mostTicks;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const round = decade * ([1, 2, 5].find((factor) => factor * decade >= rough) ?? 10);
  const hours = TICK_HOURS.find((each) => each * MS_PER_HOUR >= rough) ?? 8760;
  const pitch = { linear: round, log: Math.ceil(rough), count: Math.ceil(round), time: hours * MS_PER_HOUR }[scale];
  if (scale !== 'time') [low, high] = [Math.floor(low / pitch + 1e-6) * pitch, Math.ceil(high / pitch - 1e-6) * pitch];
  const first = Math.ceil(low / pitch - 1e-6);
  const places = listOf(Math.floor(high / pitch + 1e-6) - first + 1, (n) => (first + n) * pitch);
  return {
    share: (value: number): number => (warp(value) - low) / (high - low),
    ticks: places.map((place) => {
      if (scale === 'log')
        return { value: 10 ** place, label: Math.abs(place) < 4 ? figure(10 ** place) : `1e${figure(place)}` };
      return { value: place, label: scale === 'time' ? timeLabel(place) : figure(place, 6) };
    }),
  };
}

function timeLabel(localMs: number): string {
  const date = new Date(Math.round(localMs));
  const time = date.toISOString().slice(11, 16);
  return time === '00:00' ? `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}` : time;
}
