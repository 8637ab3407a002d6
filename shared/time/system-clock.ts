import { schedule } from 'node-cron';
import type { Cancel, Clock, Task } from './clock.ts';
import { TimeSteps } from './steps.ts';

const BACKSTOP_MS = 200;

export const systemClock: Clock = {
  nowMs: (): number => Date.now(),
  uptimeMs: (): number => performance.now(),

  after(delayMs: number, task: Task): Cancel {
    const timer = setTimeout(task, delayMs);
    return (): void => clearTimeout(timer);
  },

  /**
   * Each boundary gets its own cron job, with a plain timer as backup. A repeating job is not safe in node-cron 4.6:
   * after a jump from 1970 it walks through every run that it missed, and it spins through the machine's repeated hour
   * in autumn, in UTC too.
   */
  atBoundaries(stepMinutes: number, task: Task): Cancel {
    const timeSteps = new TimeSteps(stepMinutes);
    let cancel: Cancel;
    const arm = (): void => {
      const step = timeSteps.stepAt(Date.now());
      const at = new Date(timeSteps.startMs(step + 1));
      const fire = (): ReturnType<Task> => {
        cancel();
        arm();
        return timeSteps.stepAt(Date.now()) > step ? task() : undefined;
      };
      const pattern = `${at.getUTCMinutes()} ${at.getUTCHours()} ${at.getUTCDate()} ${at.getUTCMonth() + 1} *`;
      const job = schedule(pattern, fire, { timezone: 'UTC', suppressMissedWarning: true });
      const backstop = setTimeout(fire, at.getTime() - Date.now() + BACKSTOP_MS);
      cancel = (): void => {
        clearTimeout(backstop);
        void job.destroy();
      };
    };
    arm();
    return (): void => cancel();
  },
};
