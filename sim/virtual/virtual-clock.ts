import type { Cancel, Clock, Task } from '../../shared/time/clock.ts';
import { MS_PER_MINUTE } from '../../shared/time/steps.ts';

interface Timer {
  task: Task | undefined;
}

/** A simulated clock. It advances only in `runUntil`, and only once all pending tasks and messages are done. */
export class VirtualClock implements Clock {
  /** Whole fleets wake at the same instants, so timers are grouped by instant. */
  private readonly timersAt = new Map<number, Timer[]>();
  /** Latest first. */
  private readonly instants: number[] = [];

  /** `settle` waits for whatever the tasks have set off, such as messages in flight. */
  constructor(
    private timeMs: number,
    private readonly settle: () => Promise<void> = (): Promise<void> => new Promise(setImmediate),
  ) {}

  nowMs(): number {
    return this.timeMs;
  }

  uptimeMs(): number {
    return this.timeMs;
  }

  after(delayMs: number, task: Task): Cancel {
    const atMs = this.timeMs + Math.max(0, Math.ceil(delayMs));
    const timer: Timer = { task };
    const timers = this.timersAt.get(atMs);
    if (timers) timers.push(timer);
    else {
      this.timersAt.set(atMs, [timer]);
      this.instants.splice(this.instants.findLastIndex((other) => other > atMs) + 1, 0, atMs);
    }
    return (): void => {
      timer.task = undefined;
    };
  }

  atBoundaries(stepMinutes: number, task: Task): Cancel {
    return repeatAtBoundaries(this, stepMinutes, task);
  }

  /** Runs every timer up to and at `endMs`. Those due at the same instant run side by side. */
  async runUntil(endMs: number): Promise<void> {
    await this.settle();
    for (let atMs = this.instants.at(-1); atMs !== undefined && atMs <= endMs; atMs = this.instants.at(-1)) {
      // The map's discarded tables still point to the list, and would keep its timers alive for a while.
      const timers = this.timersAt.get(atMs)?.splice(0) ?? [];
      this.timersAt.delete(atMs);
      this.instants.pop();
      if (!timers.some(({ task }) => task)) continue;
      this.timeMs = atMs;
      const running: unknown[] = [];
      for (const { task } of timers) {
        const result = task?.();
        if (result) running.push(result);
      }
      if (running.length > 0) await Promise.all(running);
      await this.settle();
    }
    this.timeMs = Math.max(this.timeMs, endMs);
  }
}

/** `atBoundaries` built on timers, in place of the real clock's cron job. */
export function repeatAtBoundaries(clock: Pick<Clock, 'nowMs' | 'after'>, stepMinutes: number, task: Task): Cancel {
  return repeatEvery(clock, stepMinutes * MS_PER_MINUTE, task);
}

/** Runs a task at each multiple of a period. */
export function repeatEvery(clock: Pick<Clock, 'nowMs' | 'after'>, periodMs: number, task: Task): Cancel {
  let cancel: Cancel;
  const arm = (): void => {
    cancel = clock.after(periodMs - (clock.nowMs() % periodMs), () => {
      arm();
      return task();
    });
  };
  arm();
  return (): void => cancel();
}
