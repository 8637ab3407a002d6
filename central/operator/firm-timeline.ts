import { MS_PER_MINUTE, type TimeSteps } from '../../shared/time/steps.ts';
import type { FeederOutcome, StepOutcome } from '../fleet/outcome.ts';
import type { Measurement } from '../openadr/reports.ts';
import { KEPT_MS } from '../openadr/timing.ts';
import { type LimitRow, WHOLE_FLEET } from '../store/limit-rows.ts';
import { emptyRow, type StepRow } from '../store/step-row.ts';
import type { Store } from '../store/store.ts';
import type { StepBounds } from '../tube/resolve.ts';
import type { OperatorPolicy } from './policy.ts';
import { recordedBounds, widenedTo } from './timeline.ts';

export type Limited = Pick<LimitRow, 'name' | 'homes' | 'lowerKw' | 'upperKw'>;

/** Each feeder's demand and limits over time, and the fleet's firm limit. */
export class FirmTimeline {
  /** Of the latest plan. */
  plans: ReadonlyMap<string, FeederOutcome> = new Map();
  /** Those whose sources gave crossed bounds in the latest plan. */
  conflicts: string[] = [];
  private planStep = 0;
  /** Each feeder's last week. It is read when a report first needs it, and then kept up to date. */
  private weeks: Map<string, Measurement[]> | undefined;
  private lastRows: { readonly step: number; readonly rows: readonly LimitRow[] } | undefined;

  constructor(
    private readonly store: Store,
    private readonly timeSteps: TimeSteps,
    private readonly policy: OperatorPolicy,
  ) {}

  record({ step, feeders = [], firm }: StepOutcome): void {
    const { store, timeSteps } = this;
    const given = this.policy.lastFirmBounds;
    this.plans = new Map(feeders.map((feeder) => [feeder.name, feeder]));
    this.planStep = step;
    this.conflicts = [...given].flatMap(([name, steps]) => (steps.some(({ hasConflict }) => hasConflict) ? name : []));
    const names = [...this.plans.keys(), ...(firm ? [WHOLE_FLEET] : [])];
    const planned = names.flatMap((name) => {
      const [bounds] = given.get(name) ?? [];
      return bounds ? { name, ...this.rowAhead(name, step, bounds) } : [];
    });
    if (planned.length > 0) store.putLimitRows(planned);

    const rows = new Map(this.at(step - 1).map((row) => [row.name, row]));
    for (const { name, homes, measured } of feeders) {
      if (!measured) continue;
      const known = rows.get(name) ?? { ...emptyRow(timeSteps.startMs(step - 1), timeSteps.minutes), name, homes };
      rows.set(name, { ...known, measuredKw: measured.demandKw, baselineKw: measured.netKw });
    }
    if (rows.size > 0) store.putLimitRows([...rows.values()]);
    this.lastRows = { step: step - 1, rows: this.at(step - 1) };
    if (this.weeks) addTo(this.weeks, this.lastRows.rows);
  }

  /** Call when steps have been added to the store from elsewhere. */
  reload(): void {
    this.weeks = undefined;
  }

  /** What is recorded of one step. */
  at(step: number): readonly LimitRow[] {
    return this.store.limitRows(this.timeSteps.startMs(step), this.timeSteps.startMs(step + 1));
  }

  /** The rows of the last measured step, if that is this step or the one before. */
  measuredBy(step: number): readonly LimitRow[] {
    const { lastRows } = this;
    return lastRows && lastRows.step >= step - 1 && lastRows.step <= step ? lastRows.rows : [];
  }

  /** As `measuredBy`, with the limits that those steps are judged by, and without the feeders that are gone. */
  judgedBy(step: number, homes: number | undefined): LimitRow[] {
    const { firm, feeders } = this.policy;
    return this.measuredBy(step).flatMap((row) => {
      const tube = row.name === WHOLE_FLEET ? firm : feeders.byName.get(row.name)?.tube;
      return tube ? widenedTo(row, tube.resolve(this.timeSteps.stepAt(row.timeMs), 1, homes)[0]) : [];
    });
  }

  /** The firm limits that are in force: the fleet's per home, and each feeder's in total. */
  limitsAt(step: number, homes: number | undefined): Limited[] {
    const { firm, feeders } = this.policy;
    return [{ name: WHOLE_FLEET, tube: firm }, ...feeders.byName.values()].map(({ name, tube }) => ({
      name,
      homes: (name === WHOLE_FLEET ? homes : this.plans.get(name)?.homes) ?? null,
      ...recordedBounds(tube.resolve(step, 1, homes)[0]),
    }));
  }

  /** The total demand of the feeders with these OpenADR targets. One that lies below another is counted once. */
  measurementsOf(targets: readonly string[], nowMs: number): Measurement[] {
    const { byName } = this.policy.feeders;
    const isTarget = (name: string): boolean => targets.includes(byName.get(name)?.openadrTarget ?? '');
    const isCovered = (name: string): boolean => {
      const parent = byName.get(name)?.parent;
      return parent !== undefined && (isTarget(parent) || isCovered(parent));
    };
    this.weeks ??= addTo(new Map(), this.store.limitRows(nowMs - KEPT_MS, nowMs));
    const names = [...byName.keys()].filter((name) => isTarget(name) && !isCovered(name));
    const sums = new Map<number, Measurement & { count: number }>();
    for (const step of names.flatMap((name) => this.weeks?.get(name) ?? [])) {
      const { kw = 0, count = 0 } = sums.get(step.fromMs) ?? {};
      sums.set(step.fromMs, { ...step, kw: kw + step.kw, count: count + 1 });
    }
    return [...sums.values()].filter(({ count }) => count === names.length);
  }

  /** As `Timeline.rows`, for one feeder or `WHOLE_FLEET`. */
  rows(name: string, firstStep: number, nextStep: number, ahead: readonly StepBounds[]): StepRow[] {
    const { timeSteps } = this;
    const saved = this.store.limitRows(timeSteps.startMs(firstStep), timeSteps.startMs(nextStep), name);
    const recorded = new Map(saved.map(({ name: _, ...row }) => [row.timeMs, row]));
    return Array.from({ length: nextStep - firstStep + ahead.length }, (_, n) => {
      const step = firstStep + n;
      if (step >= nextStep) return this.rowAhead(name, step, ahead[step - nextStep]);
      return recorded.get(timeSteps.startMs(step)) ?? emptyRow(timeSteps.startMs(step), timeSteps.minutes);
    });
  }

  private rowAhead(name: string, step: number, bounds: StepBounds): StepRow {
    const plan = this.plans.get(name);
    const n = step - this.planStep;
    return {
      ...emptyRow(this.timeSteps.startMs(step), this.timeSteps.minutes),
      homes: plan?.homes ?? null,
      plannedKw: plan?.demandKw[n] ?? null,
      baselineKw: plan?.netKw[n] ?? null,
      ...recordedBounds(bounds),
    };
  }
}

/** The rows are in order of time. */
function addTo(weeks: Map<string, Measurement[]>, rows: readonly LimitRow[]): Map<string, Measurement[]> {
  for (const { name, timeMs, minutes, measuredKw: kw } of rows) {
    if (kw === null) continue;
    const week = weeks.get(name) ?? [];
    // After a jump of the clock, a step may come a second time.
    while (week.length > 0 && week[week.length - 1].fromMs >= timeMs) week.pop();
    while (week.length > 0 && week[0].fromMs < timeMs - KEPT_MS) week.shift();
    week.push({ fromMs: timeMs, toMs: timeMs + minutes * MS_PER_MINUTE, kw });
    weeks.set(name, week);
  }
  return weeks;
}
