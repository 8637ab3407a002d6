import type { Clock } from '../time/clock.ts';
import type { TimeSteps } from '../time/steps.ts';
import type { Open } from './messages.ts';

/**
 * Failover: an older coordinator is followed again if the newer one has not opened its next plan this long before it is
 * due.
 */
const TAKEOVER_MS = 40_000;

/**
 * Decides which coordinator to follow. The one that started later wins: a restarted coordinator is followed at once, and
 * of two that run together every gateway picks the same.
 */
export class LeaderTracker {
  private followed: { run: number; plan: number; untilMs: number } | undefined;
  /** The coordinator followed before, so that a late copy of its `open` is not taken for a new one. */
  private former: Pick<Open, 'run' | 'plan'> | undefined;

  constructor(
    private readonly timeSteps: TimeSteps,
    private readonly clock: Pick<Clock, 'uptimeMs'>,
  ) {}

  /** Records an `open` message, and says whether it is a new one from the coordinator to follow. */
  observe({ run, plan, step, timeMs }: Open): 'new' | 'stale' | 'rival' {
    if (this.outranks(run)) return 'rival';
    if ([this.followed, this.former].some((heard) => run === heard?.run && plan <= heard.plan)) return 'stale';
    if (run !== this.followed?.run) this.former = this.followed;
    const { timeSteps, clock } = this;
    // Time until the plan starts, by the coordinator's clock. Capped at one step, in case that clock is wrong.
    const leftMs = Math.min(Math.max(timeSteps.startMs(step) - timeMs, 0), timeSteps.lengthMs);
    this.followed = { run, plan, untilMs: clock.uptimeMs() + leftMs + timeSteps.lengthMs - TAKEOVER_MS };
    return 'new';
  }

  /** Whether a later coordinator than this one is alive. */
  outranks(run: number): boolean {
    const { followed } = this;
    if (!followed || run >= followed.run) return false;
    return this.clock.uptimeMs() < followed.untilMs;
  }

  /** Whether a message about a plan is superseded by a later plan or coordinator. */
  isOvertaken({ run, plan }: Pick<Open, 'run' | 'plan'>): boolean {
    return this.outranks(run) || (run === this.followed?.run && plan < this.followed.plan);
  }
}
