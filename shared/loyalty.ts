import type { Clock } from './clock.ts';
import type { Open } from './messages.ts';
import type { StepGrid } from './steps.ts';

/** An earlier coordinator is heard again once the later one has missed a step. */
const LOYAL_STEPS = 1.5;

/**
 * Decides which coordinator counts. The one that started later wins: a restarted coordinator is followed at once, and
 * of two that run together every gateway picks the same.
 */
export class Loyalty {
  private followed: { run: number; plan: number; heardAtMs: number } | undefined;

  constructor(
    private readonly grid: StepGrid,
    private readonly clock: Pick<Clock, 'uptimeMs'>,
  ) {}

  /** Takes note of an opening, and says whether it is a new one from the coordinator to follow. */
  hear({ run, plan }: Open): 'new' | 'stale' | 'rival' {
    if (this.outranks(run)) return 'rival';
    if (run === this.followed?.run && plan <= this.followed.plan) return 'stale';
    this.followed = { run, plan, heardAtMs: this.clock.uptimeMs() };
    return 'new';
  }

  /** Whether a later coordinator than this one is alive. */
  outranks(run: number): boolean {
    const { followed } = this;
    if (!followed || run >= followed.run) return false;
    return this.clock.uptimeMs() - followed.heardAtMs <= LOYAL_STEPS * this.grid.lengthMs;
  }

  /** Whether something said about a plan has been overtaken by a later plan or coordinator. */
  isOvertaken({ run, plan }: Pick<Open, 'run' | 'plan'>): boolean {
    return this.outranks(run) || (run === this.followed?.run && plan < this.followed.plan);
  }
}
