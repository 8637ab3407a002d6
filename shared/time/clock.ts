export type Cancel = () => void;

/** A virtual clock stands still until the task's promise settles, so that promise must not wait for the clock. */
export type Task = () => void | Promise<void>;

export interface Clock {
  /** The wall clock, which may be wrong and may jump. */
  nowMs(): number;
  /** Never jumps. Every duration is measured on it. */
  uptimeMs(): number;
  after(delayMs: number, task: Task): Cancel;
  /** Runs the task at the start of every step, by the wall clock. */
  atBoundaries(stepMinutes: number, task: Task): Cancel;
}
