import type { Clock } from '../../shared/time/clock.ts';
import type { AuditEntry, Store } from '../store/store.ts';

export type Change = Omit<AuditEntry, 'id' | 'timeMs'>;

/** Of one stored setting, such as the tube's edits or the list of feeders. */
export interface Stamp {
  /** When it was last changed; but always later than the value that it replaced, whatever the clock says. */
  readonly changedMs: number;
  /** The latest `changedMs` that the other coordinator is known to have had too. */
  readonly sharedMs: number;
  readonly change?: Change | undefined;
}

/** Dates each of the operator's settings, so that two coordinators can tell whose is the later. */
export class SettingStamps {
  readonly byName: Map<string, Stamp>;

  constructor(
    private readonly store: Store,
    private readonly clock: Pick<Clock, 'nowMs'>,
  ) {
    this.byName = new Map(store.state<{ stamps: [string, Stamp][] }>('stamps')?.stamps);
  }

  /** Dates the settings that an earlier release stored, by the last entry of the audit log. */
  dateEarlier(names: readonly string[]): void {
    const [latest] = this.store.audit(Number.MAX_SAFE_INTEGER, 1);
    const undated = names.filter((name) => !this.byName.has(name) && this.store.state(name) !== undefined);
    if (undated.length > 0)
      this.set(undated.map((name) => [name, { changedMs: Math.max(1, latest?.timeMs ?? 0), sharedMs: 0 }]));
  }

  note(name: string, change: Change): void {
    const { changedMs = 0, sharedMs = 0 } = this.byName.get(name) ?? {};
    // After a clock that was ahead, two coordinators count on from the same stamp, and must not arrive at the same.
    const nextMs = changedMs + 1 + Math.random();
    this.set([[name, { changedMs: Math.max(nextMs, Math.floor(this.clock.nowMs())), sharedMs, change }]]);
  }

  /** Call when the other coordinator has the same settings. */
  markShared(): void {
    const news = [...this.byName].filter(([, { changedMs, sharedMs }]) => sharedMs < changedMs);
    if (news.length > 0) this.set(news.map(([name, stamp]) => [name, { ...stamp, sharedMs: stamp.changedMs }]));
  }

  set(entries: readonly [string, Stamp][]): void {
    for (const [name, stamp] of entries) this.byName.set(name, stamp);
    this.store.putState('stamps', { version: 1, stamps: [...this.byName] });
  }
}
