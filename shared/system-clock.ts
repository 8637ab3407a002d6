import { schedule } from 'node-cron';
import type { Cancel, Clock, Task } from './clock.ts';
import { MS_PER_MINUTE } from './steps.ts';

export const systemClock: Clock = {
  nowMs: (): number => Date.now(),
  uptimeMs: (): number => performance.now(),

  after(delayMs: number, task: Task): Cancel {
    const timer = setTimeout(task, delayMs);
    return (): void => clearTimeout(timer);
  },

  atBoundaries(stepMinutes: number, task: Task): Cancel {
    // Cron counts minutes from each hour, which does not suit a step of 45. So it rings every minute.
    const job = schedule(
      '* * * * *',
      ({ date }) => (Math.round(date.getTime() / MS_PER_MINUTE) % stepMinutes === 0 ? task() : undefined),
      { timezone: 'UTC', suppressMissedWarning: true },
    );
    return (): void => void job.destroy();
  },
};
