import { clamp } from '../../shared/numbers.ts';
import { hashToUnit, smoothNoise, subSeed } from '../../shared/random.ts';
import { MS_PER_HOUR, MS_PER_MINUTE, type TimeSteps } from '../../shared/time/steps.ts';
import { CLOUD_DEPTH, generatedDetail, traitsOf } from './generated-detail.ts';
import type { Household } from './plant.ts';

/** The location and weather that generated homes share. */
export interface Place {
  readonly seed: number;
  readonly latitudeDegrees: number;
  readonly utcOffsetMinutes: number;
}

export const DEFAULT_LATITUDE_DEGREES = 35;

const SAMPLE_MINUTES = 10;
const RADIANS_PER_DEGREE = Math.PI / 180;

/**
 * A home with synthetic load and PV. Its power is a function of time alone, so any step can be asked for in any order.
 * With `hasDetail` it varies by the minute, around the same means.
 */
export function generatedHome(place: Place, index: number, timeSteps: TimeSteps, hasDetail = false): Household {
  const seed = subSeed(place.seed, index + 1);
  const trait = traitsOf(seed);
  const standbyKw = trait(0, 0.12, 0.35);
  const activeKw = trait(1, 0.6, 1.7);
  const wakeHour = trait(2, 6, 8);
  const dinnerHour = trait(3, 17.5, 20);
  const daytimeShare = trait(4, 0.05, 0.35);
  const peakPvKw = trait(5, 0, 1) < 0.7 ? trait(6, 1.2, 3.6) : 0;
  const panelsLagHours = trait(7, -0.8, 0.8);
  const [variationSeed, applianceSeed, sizeSeed, shadeSeed] = [8, 9, 10, 11].map((part) => subSeed(seed, part));

  const loadKw = (hours: number): number => {
    const hour = hours % 24;
    const lateHours = (Math.floor(hours / 24) + 4) % 7 === 0 || (Math.floor(hours / 24) + 4) % 7 === 6 ? 1.5 : 0;
    const activity =
      0.55 * bump(hour, wakeHour + lateHours, 1) + daytimeShare * bump(hour, 13, 3.5) + bump(hour, dinnerHour, 2.1);
    const variation = 0.6 + 0.8 * smoothNoise(variationSeed, hours / 3);
    // Ovens, kettles and washing machines run for about half an hour, mostly while people are about.
    const slot = Math.floor(hours * 2);
    const applianceKw =
      hashToUnit(applianceSeed, slot) < 0.02 + 0.2 * activity ? 0.5 + 1.8 * hashToUnit(sizeSeed, slot) : 0;
    return standbyKw + activeKw * activity * variation + applianceKw;
  };
  const pvKw = (hours: number, lightShare = clearness(place, hours)): number =>
    peakPvKw *
    sunHeight(place, hours - panelsLagHours) ** 1.2 *
    lightShare *
    (0.8 + 0.15 * smoothNoise(shadeSeed, hours * 3));

  const samples = Math.ceil(timeSteps.minutes / SAMPLE_MINUTES);
  const meanOver = (step: number, powerKw: (hours: number) => number): number => {
    const startHours = (timeSteps.startMs(step) + place.utcOffsetMinutes * MS_PER_MINUTE) / MS_PER_HOUR;
    let sum = 0;
    for (let sample = 0.5; sample < samples; sample++)
      sum += powerKw(startHours + (sample / samples) * timeSteps.hours);
    return sum / samples;
  };
  return {
    netKw: (step: number): number => meanOver(step, (hours) => loadKw(hours) - pvKw(hours)),
    pvKw: (step: number): number => meanOver(step, pvKw),
    detail: hasDetail
      ? generatedDetail({ seed: subSeed(seed, 12), skySeed: subSeed(place.seed, -3) }, timeSteps, (step) => ({
          loadKw: meanOver(step, loadKw),
          standbyKw,
          pvKw: meanOver(step, pvKw),
          clearKw: meanOver(step, (hours) => pvKw(hours, 1)),
        }))
      : undefined,
  };
}

/** A bell curve on the 24-hour circle. */
function bump(hour: number, centre: number, width: number): number {
  const distance = Math.abs(((hour - centre + 36) % 24) - 12);
  return Math.exp(-0.5 * (distance / width) ** 2);
}

/** The sine of the sun's elevation, or 0 at night. `hours` is local time since the epoch. */
function sunHeight({ latitudeDegrees }: Place, hours: number): number {
  const daysSinceDecemberSolstice = hours / 24 + 10;
  const declination = -23.44 * RADIANS_PER_DEGREE * Math.cos((2 * Math.PI * daysSinceDecemberSolstice) / 365.2422);
  const latitude = latitudeDegrees * RADIANS_PER_DEGREE;
  const hourAngle = ((hours % 24) - 12) * 15 * RADIANS_PER_DEGREE;
  const sine =
    Math.sin(latitude) * Math.sin(declination) + Math.cos(latitude) * Math.cos(declination) * Math.cos(hourAngle);
  return Math.max(sine, 0);
}

/**
 * The share of sunlight that gets through: slowly changing cloud cover, plus passing clouds when it is partly cloudy.
 */
function clearness({ seed }: Place, hours: number): number {
  const cover = clamp(1.7 * smoothNoise(subSeed(seed, -1), hours / 20) - 0.5, 0, 1);
  const passing = (smoothNoise(subSeed(seed, -2), hours * 1.5) - 0.5) * 4 * cover * (1 - cover);
  return 1 - CLOUD_DEPTH * clamp(cover + passing, 0, 1);
}
