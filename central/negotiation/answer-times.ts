/** A quicker answer moves the estimate only this share of the way, so that it stays near the top of a link's jitter. */
const FALL_SHARE = 0.25;

/**
 * How long one kind of answer usually takes. An answer that follows a repeat may belong to either message, so its
 * time counts only once a second copy shows that nothing was lost.
 */
class AnswerTime {
  usualMs: number | undefined;
  private isRepeated = false;
  private doubtfulMs: number | undefined;

  askedAgain(): void {
    this.isRepeated = true;
  }

  /** `ms` is the time since it was first asked. */
  answered(ms: number): void {
    const { usualMs, isRepeated } = this;
    this.isRepeated = false;
    this.doubtfulMs = isRepeated ? ms : undefined;
    if (usualMs === undefined) this.usualMs = ms;
    else if (!isRepeated) this.usualMs = Math.max(ms, usualMs + FALL_SHARE * (ms - usualMs));
  }

  answeredAgain(): void {
    this.usualMs = this.doubtfulMs ?? this.usualMs;
  }
}

/** How long one gateway takes. An offer is more work than a reply, so each has a time of its own. */
export class AnswerTimes {
  readonly offer = new AnswerTime();
  reply = new AnswerTime();

  /** For a signal or a commit. */
  get usualMs(): number {
    return this.reply.usualMs ?? this.offer.usualMs ?? Infinity;
  }

  offered(ms: number, isAggregator: boolean): void {
    this.offer.answered(ms);
    // A link may have changed since the last plan. But an aggregator's offer shows little, since it waits a deadline.
    if (!isAggregator) this.reply = new AnswerTime();
  }
}
