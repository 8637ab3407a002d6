import { hashToUnit, seededRandom, subSeed } from '../../shared/random.ts';
import type { Clock, Task } from '../../shared/time/clock.ts';
import { MS_PER_HOUR } from '../../shared/time/steps.ts';
import type { Fault, FaultKind } from '../scenario/fault-list.ts';

/** A gateway that is offline for a share of the time is so for about this long at once. */
const OFFLINE_SPELL_MS = 3 * MS_PER_HOUR;

/** The faults that concern one part of a fleet, with dice of its own, so that a seed always plays out alike. */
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
    this.faults = faults.filter(({ homes }) => home === 0 || !homes || homes.includes(home));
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

  /** Throws the dice for one message or request. */
  strikes(kind: FaultKind): Fault | undefined {
    return this.active(kind).find(({ share }) => this.random() < share);
  }

  get isCutOff(): boolean {
    const spell = Math.floor(this.clock.nowMs() / OFFLINE_SPELL_MS + hashToUnit(this.seed, -1));
    const isOffline = this.active('offline').some(({ share }) => hashToUnit(this.seed + 1, spell) < share);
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
