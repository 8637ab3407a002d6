import type { Cancel, Clock } from '../../shared/time/clock.ts';

/** An answer is overdue after this many times as long as that gateway usually takes, plus the slack. */
const OVERDUE = { times: 1.5, slackMs: 50 };
/** While answers follow each other this closely, the rest may be in a queue behind them, and none counts as lost. */
const QUIET_MS = 25;
const MAX_REPEATS = 4;
/** If more than this many are missing, and more than half, the cause is an overload, which repeats would add to. */
const FEW_GATEWAYS = 20;

/** What to do before the deadline about answers that seem lost. */
export interface LossHandling {
  /** `Infinity` if it is not known. */
  usualMsOf(id: string): number;
  /** `repeat` counts from 1. */
  askAgain(id: string, repeat: number): void;
  /** Whether to move on. `lost` has every missing gateway, and how many of its answers are overdue. */
  canDoWithout?(lost: ReadonlyMap<string, number>): boolean;
}

interface Wait {
  readonly beganMs: number;
  readonly asked: number;
  readonly isForWholeDeadline: boolean;
  readonly onLoss: LossHandling | undefined;
  readonly repeats: Map<string, { readonly count: number; readonly atMs: number }>;
  readonly end: () => void;
  mostRepeats: number;
  isWatching: boolean;
  cancelReview?: Cancel;
}

/** Waits for gateways' answers to one message at a time. See "Deadlines and loss" in docs/reference/protocol.md. */
export class Waiter {
  /** The most messages that a gateway has had reason to send. */
  messagesAskedFor = 0;
  isAbandoned = false;
  /** Those that have not answered, also once the wait has ended. */
  missing = new Set<string>();
  private present: Wait | undefined;

  constructor(
    readonly clock: Pick<Clock, 'uptimeMs' | 'after'>,
    readonly deadlineMs: number,
  ) {}

  /** Whether a whole deadline still fits before the uptime `untilMs`. */
  hasTime(untilMs: number): boolean {
    return !this.isAbandoned && this.clock.uptimeMs() + this.deadlineMs <= untilMs;
  }

  /** Waits until these gateways have all answered, and for one deadline at most. */
  wait(ids: Iterable<string>, onLoss?: LossHandling, isForWholeDeadline = false): Promise<void> {
    this.messagesAskedFor++;
    this.missing = new Set(ids);
    const asked = this.missing.size;
    if (this.isAbandoned || (asked === 0 && !isForWholeDeadline)) return Promise.resolve();
    return new Promise((resolve) => {
      const end = (): void => {
        this.present = undefined;
        cancel();
        wait.cancelReview?.();
        resolve();
      };
      const cancel = this.clock.after(this.deadlineMs, end);
      const [beganMs, repeats] = [this.clock.uptimeMs(), new Map()];
      const wait: Wait = {
        beganMs,
        asked,
        isForWholeDeadline,
        onLoss,
        repeats,
        end,
        mostRepeats: 0,
        isWatching: false,
      };
      this.present = wait;
      if (asked > 0) this.watch(wait);
    });
  }

  heard(id: string): void {
    const wait = this.present;
    if (!this.missing.delete(id) || !wait) return;
    if (this.missing.size > 0) {
      if (!wait.isWatching) this.watch(wait);
    } else if (wait.isForWholeDeadline) wait.cancelReview?.();
    else wait.end();
  }

  abandon(): void {
    this.isAbandoned = true;
    this.present?.end();
  }

  /** Reviews the missing answers as soon as none has come for a moment. */
  private watch(wait: Wait): void {
    const { onLoss } = wait;
    if (!onLoss) return;
    const { size } = this.missing;
    wait.isWatching = true;
    wait.cancelReview?.();
    wait.cancelReview = this.clock.after(QUIET_MS, () =>
      this.missing.size < size ? this.watch(wait) : this.review(wait, onLoss),
    );
  }

  private review(wait: Wait, onLoss: LossHandling): void {
    const { missing, clock } = this;
    const nowMs = clock.uptimeMs();
    wait.isWatching = false;
    if (missing.size > Math.max(FEW_GATEWAYS, wait.asked / 2)) return;
    const dueMsOf = (id: string): number =>
      (wait.repeats.get(id)?.atMs ?? wait.beganMs) + OVERDUE.times * onLoss.usualMsOf(id) + OVERDUE.slackMs;
    const lost = new Map<string, number>();
    for (const id of missing) {
      const overdue = (wait.repeats.get(id)?.count ?? 0) + Number(dueMsOf(id) <= nowMs);
      if (overdue > 0) lost.set(id, overdue);
    }
    if (lost.size === missing.size && onLoss.canDoWithout?.(lost)) return void wait.end();

    let nextMs = Infinity;
    for (const id of missing) {
      const count = lost.get(id) ?? 0;
      if (count > MAX_REPEATS) continue;
      if (dueMsOf(id) <= nowMs) {
        wait.repeats.set(id, { count, atMs: nowMs });
        this.messagesAskedFor += Math.max(count - wait.mostRepeats, 0);
        wait.mostRepeats = Math.max(count, wait.mostRepeats);
        onLoss.askAgain(id, count);
      }
      nextMs = Math.min(nextMs, dueMsOf(id));
    }
    if (nextMs < wait.beganMs + this.deadlineMs)
      wait.cancelReview = clock.after(nextMs - QUIET_MS - nowMs, () => this.watch(wait));
  }
}
