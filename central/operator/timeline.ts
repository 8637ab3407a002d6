import type { Clock } from '../../shared/time/clock.ts';
import type { TimeSteps } from '../../shared/time/steps.ts';
import type { StepOutcome } from '../fleet/outcome.ts';
import { emptyRow, type StepRow } from '../store/step-row.ts';
import type { Store } from '../store/store.ts';
import type { StepBounds } from '../tube/resolve.ts';

/** As much of the latest plan as is worth showing after a restart. */
export interface Plan extends Pick<StepOutcome, 'step' | 'kappa' | 'rounds' | 'gap' | 'g' | 'h' | 'cost' | 'homes'> {
  readonly gapError?: string | undefined;
  readonly demandKw: readonly number[];
  readonly netKw: readonly number[];
  readonly referenceKw: readonly number[];
}

/** The fleet's demand over time: the recorded steps, and the plan for those ahead. */
export class Timeline {
  plan: Plan | undefined;
  private lastMeasured: StepRow | undefined;

  constructor(
    private readonly store: Store,
    private readonly timeSteps: TimeSteps,
    private readonly clock: Pick<Clock, 'nowMs'>,
  ) {
    this.load();
  }

  load(): void {
    this.plan = this.store.state('plan');
    this.lastMeasured = this.plan && this.measuredBefore(this.plan.step);
  }

  /** The latest step that has been measured. One that lies ahead was measured by a wrong clock, and is passed over. */
  get measured(): StepRow | undefined {
    const nowMs = this.clock.nowMs();
    const isAhead = this.lastMeasured && this.lastMeasured.timeMs > nowMs;
    return isAhead ? this.measuredBefore(this.timeSteps.stepAt(nowMs)) : this.lastMeasured;
  }

  /** `bounds` are those that the plan's first step was given. */
  record(outcome: StepOutcome, bounds: StepBounds): void {
    const { step, kappa, rounds, gap, gapError, g, h, cost, homes, demandKw, netKw, objective, measured } = outcome;
    const { store, timeSteps } = this;
    const referenceKw = Array.from(objective.referenceKw);
    this.plan = { step, kappa, rounds, gap, gapError, g, h, cost, homes, demandKw, netKw, referenceKw };
    store.putState('plan', this.plan);
    store.putStep({ ...this.rowAhead(step, bounds), kappa, rounds, gap: gapError ? null : gap });
    if (!measured) return;
    const [known = emptyRow(timeSteps.startMs(measured.step), timeSteps.minutes)] = this.between(measured.step, step);
    this.lastMeasured = {
      ...known,
      measuredHomes: measured.homes,
      measuredKw: measured.demandKw,
      baselineKw: measured.netKw,
    };
    store.putStep(this.lastMeasured);
  }

  /** Every step from `firstStep`: as recorded before `nextStep`, and from there with these bounds. */
  rows(firstStep: number, nextStep: number, ahead: readonly StepBounds[]): StepRow[] {
    const { timeSteps } = this;
    const recorded = new Map(this.between(firstStep, nextStep + 1).map((row) => [row.timeMs, row]));
    return Array.from({ length: nextStep - firstStep + ahead.length }, (_, n) => {
      const step = firstStep + n;
      const timeMs = timeSteps.startMs(step);
      if (step < nextStep) return recorded.get(timeMs) ?? emptyRow(timeMs, timeSteps.minutes);
      return (step === this.plan?.step && recorded.get(timeMs)) || this.rowAhead(step, ahead[step - nextStep]);
    });
  }

  private measuredBefore(step: number): StepRow | undefined {
    return this.between(step - 2, step).findLast(({ measuredKw }) => measuredKw !== null);
  }

  private between(firstStep: number, endStep: number): StepRow[] {
    return this.store.steps(this.timeSteps.startMs(firstStep), this.timeSteps.startMs(endStep));
  }

  private rowAhead(step: number, bounds: StepBounds): StepRow {
    const { plan, timeSteps } = this;
    const n = step - (plan?.step ?? 0);
    return {
      ...emptyRow(timeSteps.startMs(step), timeSteps.minutes),
      homes: plan?.homes ?? null,
      plannedKw: plan?.demandKw[n] ?? null,
      baselineKw: plan?.netKw[n] ?? null,
      referenceKw: plan?.referenceKw[n] ?? null,
      ...recordedBounds(bounds),
    };
  }
}

export type RecordedBounds = Pick<StepRow, 'lowerKw' | 'upperKw' | 'lowerSource' | 'upperSource'>;

/** An open side is null. */
export function recordedBounds({ lowerKw, upperKw, lowerSource, upperSource }: StepBounds): RecordedBounds {
  return { lowerKw: finite(lowerKw), upperKw: finite(upperKw), lowerSource, upperSource };
}

/** A recorded step, with any bound that was widened while it ran. Its mean cannot be held to the narrower one. */
export function widenedTo<Row extends RecordedBounds>(row: Row, { lowerKw, upperKw }: StepBounds): Row {
  return {
    ...row,
    lowerKw: finite(Math.min(row.lowerKw ?? -Infinity, lowerKw)),
    upperKw: finite(Math.max(row.upperKw ?? Infinity, upperKw)),
  };
}

function finite(kw: number): number | null {
  return Number.isFinite(kw) ? kw : null;
}
