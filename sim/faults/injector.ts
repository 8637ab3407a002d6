import { hashToUnit, seededRandom, subSeed } from '../../shared/random.ts';
import type { Clock, Task } from '../../shared/time/clock.ts';
import { MS_PER_HOUR } from '../../shared/time/steps.ts';
import { type Fault, type FaultKind, faultsAt } from '../scenario/fault-list.ts';

/** The `offline` fault comes in outages of about this length. */
const OUTAGE_MS = 3 * MS_PER_HOUR;

/** The faults of one home or of the coordinator. Each injector has its own random sequence, so a seed is repeatable. */
export class FaultInjector {
  readonly random: () => number;
  private readonly faults: readonly Fault[];
  private readonly seed: number;

  /** Home 0 is the coordinator. */
  constructor(
    faults: readonly Fault[],
    home: number,
    seed: number,
    readonly clock: Clock,
  ) {
    this.faults = home === 0 ? faults : faultsAt(home, faults);
    this.seed = subSeed(seed, -100 - home);
    this.random = seededRandom(this.seed);
  }

  includes(...kinds: FaultKind[]): boolean {
    return this.faults.some(({ kind }) => kinds.includes(kind));
  }

  active(kind: FaultKind): Fault[] {
    const nowMs = this.clock.nowMs();
    return this.faults.filter((fault) => fault.kind === kind && fault.fromMs <= nowMs && nowMs < fault.untilMs);
  }

  /** Decides at random whether an active fault of this kind hits one message or request. */
  triggers(kind: FaultKind): Fault | undefined {
    return this.active(kind).find(({ share }) => this.random() < share);
  }

  get isCutOff(): boolean {
    const outage = Math.floor(this.clock.nowMs() / OUTAGE_MS + hashToUnit(this.seed, -1));
    const isOffline = this.active('offline').some(({ share }) => hashToUnit(this.seed + 1, outage) < share);
    return isOffline || this.active('broker-down').length > 0;
  }

  /** Runs the task whenever a fault of this kind begins or ends. */
  onChange(kind: FaultKind, task: Task): void {
    const nowMs = this.clock.nowMs();
    for (const fault of this.faults) {
      if (fault.kind !== kind || fault.untilMs <= nowMs) continue;
      for (const atMs of [fault.fromMs, fault.untilMs])
        if (atMs < Infinity) this.clock.after(Math.max(0, atMs - nowMs), task);
    }
  }
}
