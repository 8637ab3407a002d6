import { ModbusRefusal } from '../modbus/register-bus.ts';
import type { Formula } from '../profile/formula.ts';
import type { Profile } from '../profile/schema.ts';
import type { Reader, Snapshot, Target } from './device-map.ts';
import type { FlashBudget } from './flash-budget.ts';
import { LayoutChanged } from './read-plan.ts';
import type { Raws, Write } from './writes.ts';

/** A device may take a second to show what was written. */
const READ_BACK_ATTEMPTS = 4;
const READ_BACK_PAUSE_MS = 400;

export interface SenderOptions {
  readonly budget?: FlashBudget | undefined;
  /** Waits between read-back attempts. Without it, a write must read back at once. */
  readonly sleep?: ((ms: number) => Promise<void>) | undefined;
}

interface Expectation {
  /** In a release: whether the battery is still forced. */
  readonly forced?: Formula | undefined;
  readonly mustBeFree?: boolean;
  readonly isRounded?: (now: Snapshot) => boolean;
}

/** Sends writes and reads them back, and keeps the flash budget's count true to what the device took. */
export class Sender {
  /** `paced` are the points that a command writes and that may or may not be in flash. */
  constructor(
    private readonly target: Target,
    private readonly profile: Profile,
    private readonly paced: readonly string[],
    private readonly options: SenderOptions,
  ) {}

  async send({ step, address, words, flash, raws, changes }: Write): Promise<void> {
    const { bus, unit } = this.target;
    const { budget, sleep } = this.options;
    let isRefused = false;
    try {
      await bus.write(unit, address, words, this.profile.link.blockWrites || words.length > 1);
    } catch (error) {
      isRefused = error instanceof ModbusRefusal;
      if (flash && isRefused) budget?.refund(flash);
      throw error;
    } finally {
      for (const [name] of raws) if (!isRefused && this.paced.includes(name)) budget?.count(name);
    }
    if (changes && step?.pauseMs) await sleep?.(step.pauseMs);
  }

  async confirm(
    read: Reader,
    writes: readonly Write[],
    { forced, mustBeFree, isRounded }: Expectation = {},
  ): Promise<Snapshot> {
    const { sleep, budget } = this.options;
    const raws = this.readable(writes);
    for (let attempt = 1; ; attempt++) {
      const now = await read();
      const isForced = now.of(forced);
      const lost = raws.find(([name, raw]) => now.raw(name) !== raw);
      if (lost ? isRounded?.(now) : !(mustBeFree && isForced)) return now;
      // The register's refusal may have been temporary, so have the driver discover the layout again.
      if (lost && !now.answers(lost[0])) throw new LayoutChanged(`the inverter's ${lost[0]} cannot be read back`);
      if (sleep && attempt < READ_BACK_ATTEMPTS) {
        await sleep(READ_BACK_PAUSE_MS);
        continue;
      }
      for (const { flash, changes, raws } of writes)
        if (flash && changes && now.raw(flash) !== raws[0][1]) budget?.miss(flash);
      // A write that the device dropped has worn nothing.
      for (const [name, raw] of raws) if (this.paced.includes(name) && now.raw(name) !== raw) budget?.refund(name);
      if (isForced || !lost) throw new Error('the inverter acknowledged the release but is still forced');
      throw new Error(`the inverter's ${lost[0]} reads ${now.raw(lost[0])} after ${lost[1]} was written`);
    }
  }

  /** The last value that the writes give to each point that can be read back. */
  readable(writes: readonly Write[]): Raws {
    return [...new Map(writes.flatMap((write) => write.raws))].filter(([name]) => !this.profile.points[name].writeOnly);
  }
}
