import { quote } from '../../shared/errors.ts';
import { plural } from '../../shared/numbers.ts';
import { MS_PER_MINUTE, type TimeSteps } from '../../shared/time/steps.ts';
import type { TimeZone } from '../../shared/time/time-zone.ts';
import type { LiveReading } from '../correction/running-step.ts';
import type { LimitOutcome, StepOutcome } from '../fleet/outcome.ts';
import type { Limited } from '../operator/firm-timeline.ts';
import { keptWithinKw } from '../optimiser/firm-limits.ts';
import { type LimitRow, WHOLE_FLEET } from '../store/limit-rows.ts';
import type { StepRow } from '../store/step-row.ts';

/** The meters may be beyond a limit by this much for each home, since the batteries follow a load with some delay. */
export const SLACK_PER_HOME_KW = 0.03;
/** Live demand raises the alarm once it has been beyond a limit for this long. */
const LASTING_MS = 5 * MS_PER_MINUTE;
const MOST_NAMED = 3;

export interface LimitInputs {
  readonly timeSteps: TimeSteps;
  readonly zone: TimeZone;
  readonly released: boolean;
  /** The latest plan, unless it is for a past step. */
  readonly outcome: StepOutcome | undefined;
  readonly measured: StepRow | undefined;
  /** Of the last measured step, and of the running one with the limits that are in force. */
  readonly measuredLimits: readonly LimitRow[];
  readonly presentLimits: readonly (Limited & { readonly tightenedMs: number })[];
  readonly trail: readonly LiveReading[];
  readonly conflictingLimits: readonly string[];
}

/** A limit that is passed. Powers are totals. */
interface Breach {
  readonly name: string;
  /** Negative below the lower limit. */
  readonly byKw: number;
  readonly limitKw: number;
  readonly when: string;
}

export function describeLimitsAhead(inputs: LimitInputs): string | false {
  const { outcome, timeSteps, released } = inputs;
  if (!outcome) return false;
  const breachOf = (name: string, { violationKw, lowerKw, upperKw }: LimitOutcome, factor: number): Breach[] => {
    const steps = [...violationKw.keys()].filter((n) => violationKw[n] !== 0);
    if (steps.length === 0) return [];
    const worst = steps.reduce((a, b) => (Math.abs(violationKw[b]) > Math.abs(violationKw[a]) ? b : a));
    const [first, at] = [steps[0], worst].map((n) => inputs.zone.format(timeSteps.startMs(outcome.step + n)));
    const when = `at ${at}${steps.length > 1 ? ` (the worst of ${steps.length} steps from ${first})` : ''}`;
    const limitKw = (violationKw[worst] > 0 ? upperKw : lowerKw)[worst];
    return [{ name, byKw: factor * violationKw[worst], limitKw: factor * limitKw, when }];
  };
  const breaches = [
    ...(outcome.feeders ?? []).flatMap((feeder) => breachOf(feeder.name, feeder, 1)),
    ...(outcome.firm ? breachOf(WHOLE_FLEET, outcome.firm, outcome.homes) : []),
  ];
  return describe(released ? 'With the fleet released, a limit is not kept' : 'A limit cannot be kept', breaches);
}

export function describeLimitsPassed(inputs: LimitInputs, nowMs: number): string | false {
  const { trail, measured, measuredLimits, presentLimits } = inputs;
  const breaches = new Map<string, Breach>();
  const judge = ({ name, homes, lowerKw, upperKw }: Limited, readingsKw: readonly number[], when: string): void => {
    const factor = name === WHOLE_FLEET ? (homes ?? 1) : 1;
    const aboveKw = factor * (Math.min(...readingsKw) - (upperKw ?? Infinity));
    const belowKw = factor * ((lowerKw ?? -Infinity) - Math.max(...readingsKw));
    if (!(Math.max(aboveKw, belowKw) > keptWithinKw(homes ?? 0, SLACK_PER_HOME_KW))) return;
    const [byKw, limitKw] = aboveKw > 0 ? [aboveKw, upperKw] : [-belowKw, lowerKw];
    breaches.set(name, { name, byKw, limitKw: factor * (limitKw ?? 0), when });
  };
  for (const row of measuredLimits) {
    const isFleet = row.name === WHOLE_FLEET;
    const { homes, measuredKw } = isFleet && measured?.timeMs === row.timeMs ? measured : row;
    if (measuredKw !== null)
      judge({ ...row, homes }, [measuredKw], `in the step from ${inputs.zone.format(row.timeMs)}`);
  }
  const recent = trail.filter(({ timeMs }) => timeMs >= nowMs - LASTING_MS && timeMs <= nowMs);
  if (recent.length > 0 && recent[recent.length - 1].timeMs - recent[0].timeMs >= LASTING_MS - MS_PER_MINUTE) {
    const byName = recent.map(({ demandKw, feeders = [] }) =>
      new Map(feeders.map((feeder) => [feeder.name, feeder.demandKw])).set(WHOLE_FLEET, demandKw),
    );
    const when = `or more for the last ${LASTING_MS / MS_PER_MINUTE} minutes`;
    // A limit says nothing about the readings from before it.
    for (const limit of presentLimits.filter(({ tightenedMs }) => tightenedMs <= recent[0].timeMs)) {
      const readingsKw = byName.map((reading) => reading.get(limit.name) ?? Number.NaN);
      judge(limit, readingsKw, when);
    }
  }
  return describe('The meters show a limit passed', [...breaches.values()]);
}

export function describeHeadMeters({ outcome }: LimitInputs): string | false {
  const faults = (outcome?.feeders ?? []).flatMap(({ name, meter }) => {
    if (!meter || meter.state === 'measuring') return [];
    const effect =
      meter.state === 'failed' ? 'the limit is kept by the forecast' : 'the limit covers only the homes with a gateway';
    return `${meter.id} at ${placeOf(name)}, so ${effect}`;
  });
  return listed('No reading from a head meter', faults, 'meter');
}

export function describeConflictingLimits({ conflictingLimits }: LimitInputs): string | false {
  const lead = "A firm limit's sources conflict, with a lower bound above an upper bound";
  return listed(lead, conflictingLimits.map(placeOf), 'feeder');
}

/** Notes when each limit in force was last tightened, as far as its reviews have seen. */
export class LimitWatch {
  private seen: ReadonlyMap<string, LimitInputs['presentLimits'][0]> = new Map();

  review(limits: readonly Limited[], nowMs: number): LimitInputs['presentLimits'] {
    const dated = limits.map((limit) => {
      const before = this.seen.get(limit.name);
      const isNoTighter =
        before &&
        (limit.lowerKw ?? -Infinity) <= (before.lowerKw ?? -Infinity) &&
        (limit.upperKw ?? Infinity) >= (before.upperKw ?? Infinity);
      return { ...limit, tightenedMs: isNoTighter ? Math.min(before.tightenedMs, nowMs) : nowMs };
    });
    this.seen = new Map(dated.map((limit) => [limit.name, limit]));
    return dated;
  }
}

function describe(lead: string, breaches: Breach[]): string | false {
  const worstFirst = breaches.sort((a, b) => Math.abs(b.byKw) - Math.abs(a.byKw));
  const parts = worstFirst.map(({ name, byKw, limitKw, when }) => {
    // An edit may set a floor above zero, or a ceiling below it.
    const [side, kw] =
      byKw > 0 ? [limitKw < 0 ? 'upper' : 'import', limitKw] : limitKw > 0 ? ['lower', limitKw] : ['export', -limitKw];
    const limit = `its ${side} limit of ${Number(kw.toFixed(2))} kW`;
    return `${placeOf(name)} is beyond ${limit} by ${Math.abs(byKw).toFixed(2)} kW ${when}`;
  });
  return listed(lead, parts, 'feeder');
}

function listed(lead: string, parts: readonly string[], noun: string): string | false {
  const rest = parts.length > MOST_NAMED ? `; and ${plural(parts.length - MOST_NAMED, `more ${noun}`)}` : '';
  return parts.length > 0 && `${lead}: ${parts.slice(0, MOST_NAMED).join('; ')}${rest}.`;
}

function placeOf(name: string): string {
  return name === WHOLE_FLEET ? 'the fleet' : `feeder ${quote(name)}`;
}
