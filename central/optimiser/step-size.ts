import { clamp } from '../../shared/numbers.ts';

/** The minimum sizes of the long steps, used in turn. */
const LONG_STEPS = [3, 6, 15];
const MOST_GROWTH = 4;
const LONGEST_STEP = 1000;

/**
 * How far homes may move in each round. Size 1 is ADMM's own step, which is too short when few batteries are free to
 * move. So every second step is longer, sized from the line searches of the last two rounds.
 */
export class StepSize {
  private count = 0;
  private shortHint = 0;
  private longHint = 0;

  get next(): number {
    if (this.count % 2 === 0) return 1;
    const least = LONG_STEPS[(this.count >> 1) % LONG_STEPS.length];
    return clamp(Math.max(this.shortHint, this.longHint), least, LONGEST_STEP);
  }

  /** `reach` is the line search's minimum with no upper limit, where 0 is the plans and 1 the proposals. */
  record(reach: number): void {
    const size = this.next;
    if (this.count++ % 2 === 0) this.shortHint = reach;
    else this.longHint = reach >= 1 ? size * Math.min(reach, MOST_GROWTH) : 0;
  }
}
