import type { TimeSteps } from '../../shared/time/steps.ts';
import { TimeZone } from '../../shared/time/time-zone.ts';
import type { Weather } from '../weather/weather.ts';

/** Walls and rooms follow the air with about this time constant. */
const BUILDING_HOURS = 6;
/** The answer to temperature may bend at each of these, so a fleet shows for itself where it heats and cools. */
const [COLD_C, MILD_C, HOT_C] = [15, 20, 25];
/** Signals are scaled so that a change of 1 is expected to matter about equally. */
const [UNIT_C, UNIT_WM2, WEEKEND] = [10, 1000, 0.3];

export const SIGNALS = 10;
export const UTC = TimeZone.named('UTC');

/** What a step's load may depend on. */
export interface Conditions {
  /** NaN where the weather is not known. */
  readonly signals: readonly number[];
  /** The temperature as a building feels it. */
  readonly smoothedC: number;
  /** Each signal acts times 1, and times the cosine and the sine of the local time of day. */
  readonly dayShape: readonly number[];
}

export interface Place {
  readonly timeSteps: TimeSteps;
  /** UTC if left out. */
  readonly zone?: TimeZone | undefined;
  readonly weather?: Weather | undefined;
}

/** `smoothedBeforeC` is that of the step before, or NaN. */
export function conditionsAt(place: Place, step: number, smoothedBeforeC: number): Conditions {
  const { timeSteps, zone = UTC, weather } = place;
  const middleMs = timeSteps.startMs(step + 0.5);
  const { temperatureC = Number.NaN, irradianceWm2 = Number.NaN } = weather?.at(middleMs) ?? {};
  const lagC = (smoothedBeforeC - temperatureC || 0) * Math.exp(-timeSteps.hours / BUILDING_HOURS);
  const smoothedC = temperatureC + lagC;
  const angle = (2 * Math.PI * zone.minuteOfDay(middleMs)) / 1440;
  const weekend = zone.weekday(middleMs) >= 6 ? WEEKEND : 0;
  const signals = degreesOf(temperatureC).concat(degreesOf(smoothedC), [irradianceWm2 / UNIT_WM2, weekend]);
  return { signals, smoothedC, dayShape: [1, Math.cos(angle), Math.sin(angle)] };
}

function degreesOf(temperatureC: number): number[] {
  const degrees = [COLD_C - temperatureC, MILD_C - temperatureC, temperatureC - MILD_C, temperatureC - HOT_C];
  for (let n = 0; n < degrees.length; n++) degrees[n] = Math.max(0, degrees[n]) / UNIT_C;
  return degrees;
}
