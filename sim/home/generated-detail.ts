import { clamp } from '../../shared/numbers.ts';
import { hashToUnit, smoothNoise, subSeed } from '../../shared/random.ts';
import { MS_PER_MINUTE, type TimeSteps } from '../../shared/time/steps.ts';
import type { Detail } from './plant.ts';

/** A generated home's means over one step. */
export interface StepMeans {
  readonly loadKw: number;
  /** The part of the load that never switches off. */
  readonly standbyKw: number;
  readonly pvKw: number;
  /** The PV power without cloud. */
  readonly clearKw: number;
}

/** The share of sunlight that the thickest cloud stops. */
export const CLOUD_DEPTH = 0.8;
const CLOUD_MINUTES = 4;
/** How sharply a cloud's edge cuts the sun off. */
const CLOUD_EDGE = 8;
/** A cloud reaches a home this long at most after the first of its neighbours. */
const MOST_CLOUD_LAG_MINUTES = 2;
/** For each kWh that the home uses beyond its standby load. */
const KETTLES_PER_KWH = 0.7;

/**
 * Kettles, a cycling heater and passing cloud, by the minute. They move energy within a step and leave its means as
 * they are. Homes with the same `skySeed` are under the same clouds.
 */
export function generatedDetail(
  { seed, skySeed }: { seed: number; skySeed: number },
  { minutes }: TimeSteps,
  meansOf: (step: number) => StepMeans,
): Detail {
  const trait = traitsOf(seed);
  const kettleKw = trait(0, 1.8, 3);
  const heaterKw = trait(1, 1, 2.5);
  const heaterShare = trait(2, 0.2, 0.7);
  const cycleMinutes = minutes / Math.ceil(minutes / trait(3, 8, 20));
  const lagMinutes = trait(4, 0, MOST_CLOUD_LAG_MINUTES);
  const [kettleSeed, kettleTimeSeed, phaseSeed] = [5, 6, 7].map((part) => subSeed(seed, part));
  const [loadKw, pvKw] = [new Float64Array(minutes), new Float64Array(minutes)];
  let filledStep = Number.NaN;

  const fillLoad = (step: number, means: StepMeans): void => {
    const spareKwMinutes = Math.max(means.loadKw - means.standbyKw, 0) * minutes;
    const boils = hashToUnit(kettleSeed, step) < (KETTLES_PER_KWH * spareKwMinutes) / 60;
    const kettleMinutes = boils ? Math.min(3, spareKwMinutes / kettleKw) : 0;
    const kettleFrom = hashToUnit(kettleTimeSeed, step) * (minutes - kettleMinutes);
    const heaterKwMinutes = heaterShare * (spareKwMinutes - kettleKw * kettleMinutes);
    const duty = Math.min(heaterKwMinutes / (heaterKw * minutes), 1);
    const phase = smoothNoise(phaseSeed, step / 8);
    const heatedMinutesBy = (minute: number): number => {
      const cycles = minute / cycleMinutes + phase;
      return cycleMinutes * (duty * Math.floor(cycles) + Math.min(cycles % 1, duty));
    };
    const steadyKw = means.loadKw - (kettleKw * kettleMinutes) / minutes - heaterKw * duty;
    for (let n = 0; n < minutes; n++) {
      const boiling = Math.max(Math.min(n + 1, kettleFrom + kettleMinutes) - Math.max(n, kettleFrom), 0);
      loadKw[n] = steadyKw + kettleKw * boiling + heaterKw * (heatedMinutesBy(n + 1) - heatedMinutesBy(n));
    }
  };

  const fillPv = (step: number, { pvKw: meanKw, clearKw }: StepMeans): void => {
    if (clearKw === 0) return void pvKw.fill(0);
    const darkKw = (1 - CLOUD_DEPTH) * clearKw;
    const sunnyShare = (meanKw - darkKw) / (clearKw - darkKw);
    const sun = pvKw.map((_, n) => {
      const cloud = smoothNoise(skySeed, (step * minutes + n - lagMinutes) / CLOUD_MINUTES);
      return clamp(0.5 + CLOUD_EDGE * (sunnyShare - cloud), 0, 1);
    });
    const meanSun = sun.reduce((sum, share) => sum + share) / minutes;
    // As deep as keeps every minute between the thickest cloud and a clear sky.
    const depthKw = Math.min(
      (clearKw - meanKw) / (1 - meanSun) || 0,
      (meanKw - darkKw) / meanSun || 0,
      clearKw - darkKw,
    );
    for (let n = 0; n < minutes; n++) pvKw[n] = meanKw + Math.max(depthKw, 0) * (sun[n] - meanSun);
  };

  /** Fills the minute's step, and returns its place in it. */
  const placeOf = (minute: number): number => {
    const step = Math.floor(minute / minutes);
    if (step !== filledStep) {
      const means = meansOf(step);
      fillLoad(step, means);
      fillPv(step, means);
      filledStep = step;
    }
    return minute - step * minutes;
  };
  return {
    intervalMs: MS_PER_MINUTE,
    netKw(minute: number): number {
      const n = placeOf(minute);
      return loadKw[n] - pvKw[n];
    },
    pvKw: (minute: number): number => pvKw[placeOf(minute)],
  };
}

/** A home's lasting traits: each is numbered, and drawn evenly from its range. */
export function traitsOf(seed: number): (which: number, lowest: number, highest: number) => number {
  return (which, lowest, highest) => lowest + (highest - lowest) * hashToUnit(seed, which);
}
