import type { Log } from '../../shared/process/log.ts';
import {
  type Hold,
  type HoldNotice,
  type HoldOrder,
  holdOrder,
  type SetAside,
} from '../../shared/protocol/messages.ts';
import type { Clock } from '../../shared/time/clock.ts';
import type { Decision } from '../control/decide.ts';
import { RecordFile } from '../state/record-file.ts';
import type { Storage } from '../state/storage.ts';

const NO_ORDER: HoldOrder = { hold: null, note: '' };

/**
 * What the coordinator has said of this home alone. The operator's hold is kept on disk, so that neither a restart
 * nor a coordinator that knows nothing of it ends it.
 */
export class HoldMemory {
  /** A hold has ended, and no plan has steered since. */
  private isResuming = false;
  private readonly file: RecordFile<HoldOrder>;
  private order: HoldOrder;
  private heard = { run: -1, seq: -1 };
  private setAside = { problem: '', untilMs: -Infinity };

  constructor(
    storage: Storage,
    private readonly clock: Pick<Clock, 'uptimeMs'>,
    private readonly log: Log,
  ) {
    this.file = new RecordFile('hold', holdOrder, storage, log);
    this.order = this.file.load() ?? NO_ORDER;
  }

  get hold(): Hold | null {
    return this.order.hold;
  }

  /** Why the battery is released, if that is not for the whole fleet's release. */
  private get reason(): string | undefined {
    const { hold, note } = this.order;
    if (hold) return `the operator has ${hold} this home${note && `: ${note}`}`;
    return this.isResuming ? 'the operator has resumed this home; it is steered from the next plan' : undefined;
  }

  /** Why the coordinator refuses this gateway's messages, while it does. */
  get setAsideFor(): string | null {
    return this.clock.uptimeMs() < this.setAside.untilMs ? this.setAside.problem : null;
  }

  /** Gives a release the hold as its reason. Call it with every decision, as the first that steers ends a resumption. */
  explain(decision: Decision, isFleetReleased: boolean): Decision {
    const isReleased = decision.state === 'released';
    if (!isReleased || isFleetReleased) this.isResuming = false;
    return isReleased && this.reason ? { ...decision, reason: this.reason } : decision;
  }

  /** Returns false for a notice that a later one has overtaken. */
  hear({ run, seq, hold, note }: HoldNotice): boolean {
    if (run === this.heard.run && seq <= this.heard.seq) return false;
    this.heard = { run, seq };
    this.set({ hold, note });
    return true;
  }

  end(): void {
    this.set(NO_ORDER);
  }

  hearSetAside({ problem, seconds }: SetAside): void {
    const text = printable(problem);
    if (text !== this.setAsideFor) this.log.warn({ seconds }, `the coordinator has set this gateway aside: ${text}`);
    this.setAside = { problem: text, untilMs: this.clock.uptimeMs() + 1000 * seconds };
  }

  private set(order: HoldOrder): void {
    const [hold, note] = [order.hold, order.hold ? printable(order.note) : ''];
    if (hold === this.order.hold && note === this.order.note) return;
    this.order = { hold, note };
    this.isResuming = hold === null;
    this.log.info({ hold }, this.reason ?? '');
    this.file.saveOrLog(this.order, "cannot save the operator's hold; it lasts until the next restart");
  }
}

/** A coordinator's text is printed in the household's terminal. */
function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, ' ');
}
