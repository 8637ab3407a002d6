import { setImmediate } from 'node:timers/promises';
import { plural, roundTo } from '../../shared/numbers.ts';
import { MS_PER_DAY, type TimeSteps } from '../../shared/time/steps.ts';
import { type Per, SIDES, type Window } from './limit.ts';
import { endOf, resolveTube, type StepBounds, type TubeSources } from './resolve.ts';

/** Each edit or row is reviewed for at most its first week, which meets every entry of `dailyTube`. */
const REVIEWED_MS = 7 * MS_PER_DAY;
/** A year of half-hour steps. */
const MAX_REVIEWED_STEPS = 17_568;
/** The steps resolved between two turns of the event loop. */
const BATCH_STEPS = 48;

/** A change to the tube's sources, and the fleet that it is judged for. */
export interface TubeChange {
  readonly before: TubeSources;
  readonly after: TubeSources;
  /** The bounds that it sets. */
  readonly added: readonly Window[];
  /** The bounds that those replace. */
  readonly removed: readonly Window[];
  /** What to call it in a warning: "tube" or "limit". */
  readonly noun: string;
  readonly timeSteps: TimeSteps;
  /** The first step to review. */
  readonly firstStep: number;
  readonly homes: number | undefined;
  /** The least and the most that the homes could draw, per home. */
  readonly range: { readonly lowestKw: number; readonly highestKw: number };
}

export interface ReviewedStep {
  readonly step: number;
  readonly before: StepBounds;
  readonly after: StepBounds;
}

export interface Review {
  /** The steps that the change touches, in order. */
  readonly steps: readonly ReviewedStep[];
  readonly warnings: string[];
}

/** Resolves the tube without and with a change, and warns of what the operator may not have meant. */
export async function reviewChange(change: TubeChange): Promise<Review> {
  const touched = touchedSteps(change);
  const steps: ReviewedStep[] = [];
  for (let n = 0; n < touched.length; ) {
    const first = touched[n];
    let count = 1;
    while (count < BATCH_STEPS && touched[n + count] === first + count) count++;
    await setImmediate();
    const [before, after] = [change.before, change.after].map((sources) =>
      resolveTube(sources, change.timeSteps, first, count, change.homes),
    );
    steps.push(...after.map((bounds, k) => ({ step: first + k, before: before[k], after: bounds })));
    n += count;
  }
  const warnings = [...wideningsOf(change, steps), ...excessesOf(change), ...wrongSignsOf(change)];
  const conflicts = steps.filter(({ after }) => after.hasConflict).length;
  if (conflicts > 0) {
    warnings.push(
      `in ${conflicts} of the steps ahead the two bounds cross, so the ${change.noun} there is a single value`,
    );
  }
  return { steps, warnings };
}

function touchedSteps({ added, removed, timeSteps, firstStep }: TubeChange): number[] {
  const steps = new Set<number>();
  for (const { fromMs, untilMs } of added.concat(removed)) {
    const first = Math.max(firstStep, timeSteps.stepAt(fromMs));
    const endMs = Math.min(endOf(untilMs), timeSteps.startMs(first) + REVIEWED_MS);
    for (let step = first; timeSteps.startMs(step) < endMs && steps.size < MAX_REVIEWED_STEPS; step++) steps.add(step);
  }
  return [...steps].sort((a, b) => a - b);
}

function wideningsOf({ added, after, noun, homes, timeSteps }: TubeChange, steps: readonly ReviewedStep[]): string[] {
  const per = added[0]?.per ?? 'home';
  return SIDES.flatMap((side) => {
    const [sign, name, verb] = side === 'upperKw' ? [1, 'upper', 'rises'] : [-1, 'lower', 'falls'];
    // Rounding must not count: a total and a mean per home can stand for the same bound.
    const wider = steps.filter(({ before, after }) => sign * after[side] > sign * before[side] + 1e-9);
    if (wider.length === 0) return [];
    const time = after.zone.format(timeSteps.startMs(wider[0].step));
    const [from, to] = [wider[0].before, wider[0].after].map((bounds) => bounds[side] * amongOf(per, homes));
    const shift = Number.isFinite(to)
      ? `${verb} from ${roundTo(from, 2)} to ${powerOf(to, homes ? per : 'home', after)}`
      : `of ${powerOf(from, homes ? per : 'home', after)} is lifted`;
    return `this widens the ${noun}: at ${time} the ${name} bound ${shift}`;
  });
}

function excessesOf({ added, after, homes, range, timeSteps, firstStep }: TubeChange): string[] {
  const ahead = added.filter(({ untilMs }) => endOf(untilMs) > timeSteps.startMs(firstStep));
  const checkable = ahead.filter(({ per }) => per === 'home' || homes);
  const warnings = SIDES.flatMap((side) => {
    const beyond = checkable.filter((window) => {
      const perHomeKw = (window[side] ?? Number.NaN) / amongOf(window.per, homes);
      return perHomeKw < range.lowestKw || perHomeKw > range.highestKw;
    });
    if (beyond.length === 0) return [];
    const [{ per, [side]: kw = 0 }] = beyond;
    const [lowestKw, highestKw] = [range.lowestKw, range.highestKw].map((perHomeKw) => perHomeKw * amongOf(per, homes));
    const bound = `${side === 'upperKw' ? 'at most' : 'at least'} ${powerOf(kw, per, after)}`;
    const possible = `about ${roundTo(lowestKw, 1)} to ${roundTo(highestKw, 1)} kW`;
    const effect = (side === 'upperKw') === kw > highestKw ? 'limits nothing' : 'cannot be met';
    const others = beyond.length > 1 ? `; the same goes for ${plural(beyond.length - 1, 'other bound')}` : '';
    return `${bound} is beyond what the homes can draw (${possible}), so it ${effect}${others}`;
  });
  if (checkable.length < ahead.length) {
    warnings.push("no plan has counted the homes yet, so a bound on the fleet's total cannot be checked");
  }
  return warnings;
}

/** A feeder's export limit that is typed without its minus would make the batteries charge, whatever it costs. */
function wrongSignsOf({ added, after }: TubeChange): string[] {
  const kw = after.totalsOnly && added.find(({ lowerKw = 0 }) => lowerKw > 0)?.lowerKw;
  return kw ? [`at least ${kw} kW makes the feeder import; to allow ${kw} kW of export, write -${kw}`] : [];
}

function amongOf(per: Per, homes: number | undefined): number {
  return per === 'fleet' && homes ? homes : 1;
}

function powerOf(kw: number, per: Per, { totalsOnly }: TubeSources): string {
  if (totalsOnly) return `${roundTo(kw, 2)} kW`;
  return `${roundTo(kw, 2)} kW ${per === 'home' ? 'per home' : 'for the fleet'}`;
}
