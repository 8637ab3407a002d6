import { clamp } from '../../shared/numbers.ts';

/** The least of each long stride, in turn. */
const LONG_STEPS = [3, 10];
const MOST_GROWTH = 4;
const LONGEST_STEP = 1000;

/**
 * How far homes are let move in each round. Stride 1 is ADMM's own step. It is too short where few batteries are free
 * to move, so every second stride is longer: as long as the last two rounds show that it could have been.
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

  /** `reach` is where along the move from plans to proposals the cost would be least, were the move to go on. */
  record(reach: number): void {
    const stride = this.next;
    if (this.count++ % 2 === 0) this.shortHint = reach;
    else this.longHint = reach >= 1 ? stride * Math.min(reach, MOST_GROWTH) : 0;
  }
}
