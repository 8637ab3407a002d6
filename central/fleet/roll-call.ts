import type { CoordinatorLink } from '../../shared/protocol/link.ts';
import { PROTOCOL_VERSION, type ReleaseEntries } from '../../shared/protocol/messages.ts';
import { randomId } from '../../shared/protocol/report-stamp.ts';
import type { Clock } from '../../shared/time/clock.ts';

/** A state is old once nothing proves that it is younger than this. */
export const OLD_AFTER_MS = 115_000;

/** A moment in this process. `order` tells two apart that fall in the same millisecond. */
export interface Moment {
  readonly order: number;
  readonly uptimeMs: number;
}

/** Sends polls, and remembers when: a report that repeats a poll's token was made after that moment. */
export class RollCall {
  private readonly polls = new Map<number, Moment>();
  private readonly firstToken = randomId();
  private order = 0;

  constructor(
    private readonly link: CoordinatorLink,
    private readonly clock: Pick<Clock, 'uptimeMs'>,
  ) {}

  now(): Moment {
    return { order: ++this.order, uptimeMs: this.clock.uptimeMs() };
  }

  momentOf(token: number | undefined): Moment | undefined {
    return token === undefined ? undefined : this.polls.get(token);
  }

  /** Asks one gateway for its status or, with no id, all of them. */
  poll(releases: ReleaseEntries | undefined, id?: string): Moment {
    const token = this.firstToken + this.order;
    const message = { v: PROTOCOL_VERSION, type: 'poll', token, ...(releases && { releases }) } as const;
    const moment = this.record(token);
    if (id === undefined) this.link.broadcast(message);
    else this.link.send(id, message);
    return moment;
  }

  private record(token: number): Moment {
    const moment = this.now();
    for (const [earlier, { uptimeMs }] of this.polls) {
      if (moment.uptimeMs - uptimeMs < 2 * OLD_AFTER_MS) break;
      this.polls.delete(earlier);
    }
    this.polls.set(token, moment);
    return moment;
  }
}
