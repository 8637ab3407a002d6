import type { CommittedPlan } from './decide.ts';

const RELEASED: CommittedPlan = { firstStep: 0, powerKw: [], released: true };

/** The plan in force, and the next step's, which arrives before that one is over. */
export class Plans {
  private plans: CommittedPlan[] = [];

  /** It may not have begun yet. */
  get latest(): CommittedPlan | undefined {
    return this.plans.at(-1);
  }

  at(step: number): CommittedPlan | undefined {
    return this.plans.findLast(({ firstStep }) => firstStep <= step);
  }

  add(plan: CommittedPlan): void {
    // A release covers all earlier steps too, in case the fleet's time is set back.
    const earlier = plan.released ? RELEASED : this.at(plan.firstStep - 1);
    this.plans = earlier ? [earlier, plan] : [plan];
  }

  /** For when the charge that they began from has proved false. */
  drop(): void {
    this.plans = this.plans.map((plan) => (plan.powerKw.length > 0 ? { ...plan, powerKw: [], isDropped: true } : plan));
  }

  clear(): void {
    this.plans = [];
  }

  /** False if the battery was released already. */
  release(): boolean {
    if (this.plans.length > 0 && this.plans.every(({ released }) => released)) return false;
    this.plans = [RELEASED];
    return true;
  }
}
