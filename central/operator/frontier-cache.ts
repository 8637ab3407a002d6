import type { Clock } from '../../shared/time/clock.ts';
import type { Coordinator } from '../coordinator.ts';
import type { Survey } from '../fleet/outcome.ts';
import { DEFAULT_KAPPAS } from '../optimiser/frontier.ts';
import type { CoordinatorSettings } from '../settings.ts';
import type { OperatorPolicy } from './policy.ts';

export interface CachedFrontier extends Survey {
  /** The tube's revision that it was made with. */
  readonly tubeRevision: number;
}

/** A survey costs every gateway traffic, so one runs only when somebody asks, and its result is kept. */
export class FrontierCache {
  latest: CachedFrontier | undefined;
  /** How many surveys have started. */
  count = 0;
  private nextStep = -Infinity;
  private underWay: Promise<void> | undefined;

  constructor(
    private readonly settings: CoordinatorSettings,
    private readonly everySteps: number,
    private readonly coordinator: Coordinator,
    private readonly policy: OperatorPolicy,
    private readonly clock: Clock,
  ) {}

  get isBusy(): boolean {
    return this.underWay !== undefined;
  }

  /** Begins a survey if one is allowed, and settles once none is under way. */
  refresh(): Promise<void> {
    if (this.underWay || !this.isAllowed()) return this.underWay ?? Promise.resolve();
    const underWay = new Promise<void>((resolve) => {
      // Scheduled on the clock, so that a virtual clock does not advance while the first messages are in flight.
      this.clock.after(0, () => void this.survey().finally(resolve));
    });
    this.underWay = underWay.then(() => {
      this.underWay = undefined;
    });
    return this.underWay;
  }

  private isAllowed(): boolean {
    const { timeSteps, rounds } = this.settings;
    const { pool, isStandingBy } = this.coordinator;
    const nowMs = this.clock.nowMs();
    const step = timeSteps.stepAt(nowMs);
    // Close to the next plan, a survey would be interrupted and its traffic wasted.
    const isLate = timeSteps.startMs(step + 1) - nowMs <= (rounds.leadSeconds + 5 * rounds.deadlineSeconds) * 1000;
    const isRecent = step < this.nextStep && step >= this.nextStep - this.everySteps;
    return this.everySteps > 0 && !(isLate || isRecent || pool.isEmpty || isStandingBy || this.policy.released);
  }

  private async survey(): Promise<void> {
    if (!this.isAllowed()) return;
    const { tubeRevision } = this.policy;
    this.nextStep = this.settings.timeSteps.stepAt(this.clock.nowMs()) + this.everySteps;
    this.count++;
    const survey = await this.coordinator.survey(DEFAULT_KAPPAS);
    if (survey) this.latest = { ...survey, tubeRevision };
  }
}
